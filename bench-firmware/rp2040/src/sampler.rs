//! Sampling with PIO and DMA, with no work for the CPU while the lines are idle.
//!
//! ```text
//! GP0-7 -> SAMPLE machine -> FEED channel -> FILTER machine -> STORE channel -> ring
//! ```
//!
//! A DMA channel stops when its count runs out, so each of the two chains to a helper that starts it
//! again. The registers are written directly: the HAL's types cannot express such a loop.

use core::mem::MaybeUninit;

use dotbench_firmware::protocol::{BUSY_PATTERN, Options, Settings, Speed, Width};
use dotbench_firmware::sampler::{Progress, Record, Sampler, WORD_COUNT_MODULUS};
use rp2040_hal::pac;

const SAMPLE: usize = 0;
const FILTER: usize = 1;
const PATTERN: usize = 2;
/// Where the pattern's program goes, behind the other two.
const PATTERN_ORIGIN: u8 = 16;

const FEED: usize = 0;
const FEED_AGAIN: usize = 1;
const STORE: usize = 2;
const STORE_AGAIN: usize = 3;

/// DREQ_PIO0_RX0 is 4, and the other machines follow (2.5.3.1).
const DREQ_PIO0_RX: u8 = 4;
const DREQ_UNPACED: u8 = 0x3F;

const INPUT_PINS: core::ops::Range<usize> = 0..8;
const LOOPBACK_PINS: core::ops::Range<usize> = 8..12;
const LOOPBACK_MASK: u32 = 0xF << LOOPBACK_PINS.start;

const RING_RECORDS: usize = 232 * 1024 / size_of::<Record>();

#[unsafe(link_section = ".uninit.ring")]
static mut RING: MaybeUninit<[Record; RING_RECORDS]> = MaybeUninit::uninit();

/// What the two helper channels write. In RAM, because a read from flash could stall them.
static mut RESTART_WORDS: [u32; 2] = [0; 2];

pub struct PioSampler {
    pio: pac::PIO0,
    dma: pac::DMA,
    sio: pac::SIO,
    io: pac::IO_BANK0,
    speed: Speed,
}

impl PioSampler {
    pub fn new(
        pio: pac::PIO0,
        dma: pac::DMA,
        sio: pac::SIO,
        io: pac::IO_BANK0,
        pads: &pac::PADS_BANK0,
        bus: &pac::BUSCTRL,
    ) -> Self {
        // PIO reads a pin whatever function it has (2.19.2). The pull-up keeps an unwired one quiet.
        for pin in INPUT_PINS {
            pads.gpio(pin).write(|w| {
                w.ie()
                    .set_bit()
                    .schmitt()
                    .set_bit()
                    .pue()
                    .set_bit()
                    .pde()
                    .clear_bit()
            });
        }
        // The DMA goes before the CPU at the bus (2.1.1.1): it has eight cycles for three transfers.
        bus.bus_priority()
            .write(|w| w.dma_r().set_bit().dma_w().set_bit());
        Self {
            pio,
            dma,
            sio,
            io,
            speed: Speed::Usual,
        }
    }

    /// Clears the queues, the sticky flags and the channels, and avoids the DMA's abort (erratum E13).
    fn reset_blocks(&self) {
        // SAFETY: after the start, only this function touches the resets.
        let resets = unsafe { pac::RESETS::steal() };
        resets
            .reset()
            .modify(|_, w| w.dma().set_bit().pio0().set_bit());
        resets
            .reset()
            .modify(|_, w| w.dma().clear_bit().pio0().clear_bit());
        let done = || resets.reset_done().read();
        while !(done().dma().bit() && done().pio0().bit()) {}
    }

    fn load_machines(&self, width: Width) {
        // The word that differs goes out behind the count of those that did not, kept in the ISR.
        // Either path takes five of the eight cycles between two words.
        let filter = pio::pio_asm!(
            "differs:",
            "    mov y, x",
            "    push",
            "    in y, 32",
            ".wrap_target",
            "    out x, 32",
            "    jmp x!=y differs",
            "    mov x, isr",
            "    jmp x-- counted",
            "counted:",
            "    mov isr, x",
            ".wrap",
        )
        .program;
        // The filter's jumps are absolute, so it goes first. The samplers have none.
        let after_filter = filter.code.len() as u8;
        // A `nop` halves the rate; the emulator would ignore a divider or a delay.
        let sample = match width {
            Width::Four => pio::pio_asm!("in pins, 4").program,
            Width::Eight => pio::pio_asm!("in pins, 8", "nop").program,
        };

        for (machine, program, origin) in [(FILTER, filter, 0), (SAMPLE, sample, after_filter)] {
            for (offset, &instruction) in program.code.iter().enumerate() {
                // SAFETY: any instruction is a valid value.
                self.pio
                    .instr_mem(usize::from(origin) + offset)
                    .write(|w| unsafe { w.bits(instruction.into()) });
            }
            let sm = self.pio.sm(machine);
            let (bottom, top) = (origin + program.wrap.target, origin + program.wrap.source);
            // SAFETY: both addresses are inside the program.
            sm.sm_execctrl()
                .write(|w| unsafe { w.wrap_bottom().bits(bottom).wrap_top().bits(top) });
            // Shifting out 32 bits leaves the OSR empty, so that the first `out` waits for real samples.
            // An unconditional `jmp` is encoded as its address alone (3.4.2).
            let prelude = pio::pio_asm!("set y, 0", "out null, 32").program.code;
            for instruction in prelude.into_iter().chain([bottom.into()]) {
                // SAFETY: any instruction is a valid value.
                sm.sm_instr()
                    .write(|w| unsafe { w.bits(instruction.into()) });
            }
            // The reset values do the rest: thresholds of 32, shifts to the right so that the earliest
            // sample ends in the lowest bits, inputs from GP0, and a divider of 1.
            sm.sm_shiftctrl().write(|w| {
                w.autopush()
                    .set_bit()
                    .autopull()
                    .bit(machine == FILTER)
                    .fjoin_rx()
                    .bit(machine == SAMPLE)
            });
        }
    }

    /// The third machine turns the pattern round in its ISR, and shows the lowest nibble.
    fn load_pattern(&self, gap_cycles: u16) {
        let program = pio::pio_asm!(
            "mov pins, isr",
            "in isr, 4",
            "mov x, y",
            "pause:",
            "jmp x-- pause"
        )
        .program;
        let prelude = pio::pio_asm!(
            "pull",
            "mov isr, osr",
            "pull",
            "mov y, osr",
            "set pindirs, 15"
        )
        .program;
        let last = PATTERN_ORIGIN + program.code.len() as u8 - 1;
        let first_pin = LOOPBACK_PINS.start as u8;
        let sm = self.pio.sm(PATTERN);
        // SAFETY: any instruction is a valid value, and the addresses and pins are this machine's own.
        unsafe {
            for (address, &instruction) in (PATTERN_ORIGIN..).zip(&program.code) {
                // The only jump is the last instruction, and its address is absolute.
                let moved = instruction
                    + if address == last {
                        PATTERN_ORIGIN.into()
                    } else {
                        0
                    };
                self.pio
                    .instr_mem(address.into())
                    .write(|w| w.bits(moved.into()));
            }
            sm.sm_execctrl()
                .write(|w| w.wrap_bottom().bits(PATTERN_ORIGIN).wrap_top().bits(last));
            sm.sm_pinctrl().write(|w| {
                w.out_base()
                    .bits(first_pin)
                    .out_count()
                    .bits(4)
                    .set_base()
                    .bits(first_pin)
                    .set_count()
                    .bits(4)
            });
            // One round takes four cycles more than it counts.
            for word in [BUSY_PATTERN, gap_cycles.saturating_sub(4).into()] {
                self.pio.txf(PATTERN).write(|w| w.bits(word));
            }
            for instruction in prelude.code.into_iter().chain([PATTERN_ORIGIN.into()]) {
                sm.sm_instr().write(|w| w.bits(instruction.into()));
            }
        }
        for pin in LOOPBACK_PINS {
            self.io.gpio(pin).gpio_ctrl().write(|w| w.funcsel().pio0());
        }
    }

    fn give_loopback_pins_to_cpu(&self) {
        for pin in LOOPBACK_PINS {
            self.io.gpio(pin).gpio_ctrl().write(|w| w.funcsel().sio());
        }
    }

    fn start_channels(&self) {
        let ring = &raw mut RING as u32;
        let restart_words = &raw mut RESTART_WORDS;
        // SAFETY: only the DMA reads these, and it has just been reset.
        unsafe { restart_words.write_volatile([WORD_COUNT_MODULUS, ring]) };
        let restart_words = restart_words as u32;

        let feed_trigger = self.dma.ch(FEED).ch_al1_trans_count_trig().as_ptr() as u32;
        let store_trigger = self.dma.ch(STORE).ch_al2_write_addr_trig().as_ptr() as u32;
        let (samples, records) = (
            self.pio.rxf(SAMPLE).as_ptr() as u32,
            self.pio.rxf(FILTER).as_ptr() as u32,
        );
        let to_filter = self.pio.txf(FILTER).as_ptr() as u32;
        let ring_words = 2 * RING_RECORDS as u32;

        // A channel that chains to itself chains to none (2.5.2.2).
        for (channel, from, to, count, dreq, chain_to) in [
            (
                FEED_AGAIN,
                restart_words,
                feed_trigger,
                1,
                DREQ_UNPACED,
                FEED_AGAIN,
            ),
            (
                STORE_AGAIN,
                restart_words + 4,
                store_trigger,
                1,
                DREQ_UNPACED,
                STORE_AGAIN,
            ),
            (
                FEED,
                samples,
                to_filter,
                WORD_COUNT_MODULUS,
                DREQ_PIO0_RX + SAMPLE as u8,
                FEED_AGAIN,
            ),
            (
                STORE,
                records,
                ring,
                ring_words,
                DREQ_PIO0_RX + FILTER as u8,
                STORE_AGAIN,
            ),
        ] {
            let registers = self.dma.ch(channel);
            // SAFETY: every address is a register or a static of this module, and STORE's count is
            // the size of the ring. The alias of CTRL does not start the channel.
            unsafe {
                registers.ch_read_addr().write(|w| w.bits(from));
                registers.ch_write_addr().write(|w| w.bits(to));
                registers.ch_trans_count().write(|w| w.bits(count));
                registers.ch_al1_ctrl().write(|w| {
                    w.data_size().size_word().incr_write().bit(channel == STORE);
                    w.treq_sel()
                        .bits(dreq)
                        .chain_to()
                        .bits(chain_to as u8)
                        .en()
                        .set_bit()
                });
            }
        }
        // SAFETY: both channels are set up, and wait for their machines.
        self.dma
            .multi_chan_trigger()
            .write(|w| unsafe { w.bits(1 << FEED | 1 << STORE) });
    }

    fn enable_machines(&self, machines: u8) {
        // SAFETY: the field has one bit for each machine.
        self.pio
            .ctrl()
            .write(|w| unsafe { w.sm_enable().bits(machines) });
    }
}

impl Sampler for PioSampler {
    const RECORDS: usize = RING_RECORDS;

    fn board(&self) -> &'static str {
        crate::identity::board()
    }

    fn start(&mut self, settings: Settings, options: Options) {
        if core::mem::replace(&mut self.speed, options.speed) != options.speed {
            crate::clock::set(options.speed);
        }
        if settings.loopback {
            self.give_loopback_pins_to_cpu();
            self.drive_loopback(0);
            // SAFETY: the mask holds only the loopback pins.
            self.sio
                .gpio_oe_set()
                .write(|w| unsafe { w.bits(LOOPBACK_MASK) });
        }
        self.reset_blocks();
        self.load_machines(settings.width);
        self.start_channels();
        let mut machines = 1 << SAMPLE | 1 << FILTER;
        if let Some(gap_cycles) = options.busy_gap_cycles {
            self.load_pattern(gap_cycles);
            machines |= 1 << PATTERN;
        }
        self.enable_machines(machines);
    }

    fn stop(&mut self) {
        self.enable_machines(1 << FILTER);
        self.give_loopback_pins_to_cpu();
        // SAFETY: the mask holds only the loopback pins.
        self.sio
            .gpio_oe_clr()
            .write(|w| unsafe { w.bits(LOOPBACK_MASK) });
    }

    #[inline(always)]
    fn progress(&mut self) -> Progress {
        let words = (WORD_COUNT_MODULUS - self.dma.ch(FEED).ch_trans_count().read().bits())
            % WORD_COUNT_MODULUS;
        // The count goes down only when a write is complete, so what it covers is in the RAM.
        let words_left = self.dma.ch(STORE).ch_trans_count().read().bits() as usize;
        let write_index = if words_left == 0 {
            0
        } else {
            (2 * RING_RECORDS - words_left) / 2
        };
        let flags = self.pio.fdebug().read();
        let stalled = flags.rxstall().bits() & (1 << SAMPLE) != 0
            || flags.txover().bits() & (1 << FILTER) != 0;
        Progress {
            words,
            write_index,
            stalled,
        }
    }

    #[inline(always)]
    fn copy(&self, index: usize, records: &mut [Record]) {
        assert!(index + records.len() <= RING_RECORDS);
        let mut next = (&raw const RING).cast::<Record>().wrapping_add(index);
        // Four at a time spares most of the loop's own cost.
        let (fours, rest) = records.as_chunks_mut::<4>();
        // SAFETY: inside the ring, and the reader asks only for records that the DMA has written.
        unsafe {
            for [first, second, third, fourth] in fours {
                *first = next.read_volatile();
                *second = next.add(1).read_volatile();
                *third = next.add(2).read_volatile();
                *fourth = next.add(3).read_volatile();
                next = next.add(4);
            }
            for record in rest {
                *record = next.read_volatile();
                next = next.add(1);
            }
        }
    }

    fn drive_loopback(&mut self, levels: u8) {
        // SAFETY: no other pin is an output. One write moves all four in the same cycle.
        self.sio
            .gpio_out()
            .write(|w| unsafe { w.bits(u32::from(levels) << LOOPBACK_PINS.start & LOOPBACK_MASK) });
    }
}
