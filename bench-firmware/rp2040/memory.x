MEMORY {
    BOOT2 : ORIGIN = 0x10000000, LENGTH = 0x100
    FLASH : ORIGIN = 0x10000100, LENGTH = 2048K - 0x100
    /* The striped 256K and the two 4K banks above it, where the stack is out of the DMA's way. */
    RAM   : ORIGIN = 0x20000000, LENGTH = 264K
}

EXTERN(BOOT2)

SECTIONS {
    .boot2 ORIGIN(BOOT2) : { KEEP(*(.boot2)); } > BOOT2
} INSERT BEFORE .text;

ASSERT(ORIGIN(RAM) + LENGTH(RAM) - __sheap >= 20K, "the ring leaves too little room for the stack");
