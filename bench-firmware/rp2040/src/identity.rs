//! Who this analyzer is: its build, and a serial number from the flash chip's unique id.

use dotbench_firmware::protocol::Identity;

/// `build-image` sets the variable to `dotbench-build:` and a hash of the sources. The host and CI
/// look for that text in the image.
const BUILD: &str = match option_env!("DOTBENCH_BUILD") {
    Some(build) => build,
    None => "unreleased",
};

/// Call it once, before DMA or interrupts are running: the flash cannot be executed from meanwhile.
pub fn read() -> Identity<'static> {
    let serial = if has_boot_rom() {
        serial_from_flash()
    } else {
        None
    };
    let emulated = !(has_boot_rom() && has_ring_oscillator());
    Identity {
        version: env!("CARGO_PKG_VERSION"),
        build: BUILD,
        serial: serial.unwrap_or("EMULATED"),
        emulated,
    }
}

/// An emulator can be given the real ROM, but has no oscillator that drifts against the crystal (2.17.5).
fn has_ring_oscillator() -> bool {
    // SAFETY: the register is only read.
    let oscillator = unsafe { rp2040_hal::pac::ROSC::steal() };
    let bit = || oscillator.randombit().read().bits() & 1;
    let first = bit();
    (0..10_000).any(|_| bit() != first)
}

pub fn board() -> &'static str {
    // SAFETY: the register is only read.
    match unsafe { rp2040_hal::pac::SYSINFO::steal() }
        .chip_id()
        .read()
        .revision()
        .bits()
    {
        ..2 => "Raspberry Pi Pico, RP2040 B0 or B1",
        _ => "Raspberry Pi Pico, RP2040 B2 or later",
    }
}

fn has_boot_rom() -> bool {
    // SAFETY: the ROM is always mapped, and has the bytes 'M', 'u', 1 here (2.8.3).
    let magic = unsafe { core::ptr::read_volatile(0x10 as *const u32) };
    magic.to_le_bytes().starts_with(b"Mu\x01")
}

fn serial_from_flash() -> Option<&'static str> {
    let mut id = [0; 8];
    // SAFETY: interrupts are off, no DMA runs yet, and the second core has not been started.
    cortex_m::interrupt::free(|_| unsafe { rp2040_flash::flash::flash_unique_id(&mut id, true) });
    let text = cortex_m::singleton!(: [u8; 16] = [0; 16])?;
    for (digits, byte) in text.chunks_exact_mut(2).zip(id) {
        digits.copy_from_slice(
            &[byte >> 4, byte & 15].map(|digit| b"0123456789ABCDEF"[usize::from(digit)]),
        );
    }
    str::from_utf8(text).ok()
}
