//! What the sampling hardware provides.
//!
//! It packs samples into 32-bit words and drops each word that equals the one before, so idle time
//! costs nothing. The others go into a ring, which it overwrites whether or not they were read.

use crate::protocol::{Options, Settings};

/// [`Progress::words`] wraps here, after 0.67 s at the least. That is longer than the watchdog allows between
/// two polls, and short enough for a test in the emulator to cross.
pub const WORD_COUNT_MODULUS: u32 = 1 << 24;

/// More than the words that can be in the hardware's queues, on either side of where they are counted.
pub const PIPELINE_WORDS: u32 = 64;

/// A word that differs from the one before it. The word before the first counts as 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Record {
    /// How many times the previous word repeated. PIO can only count down, and this wraps after some minutes.
    pub negated_repeats: u32,
    pub word: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// Words sampled, modulo [`WORD_COUNT_MODULUS`]. Must be read before `write_index`.
    pub words: u32,
    /// Where in the ring the next whole record goes.
    pub write_index: usize,
    /// Sticky: samples were dropped on their way to the ring.
    pub stalled: bool,
}

pub trait Sampler {
    /// The size of the ring.
    const RECORDS: usize;

    /// The name of the board and its chip.
    fn board(&self) -> &'static str;
    fn start(&mut self, settings: Settings, options: Options);
    /// Stops sampling and releases the loopback pins. The ring and the progress stay readable.
    fn stop(&mut self);
    fn progress(&mut self) -> Progress;
    /// Fills `records` from the ring, starting at `index` and not going round its end.
    fn copy(&self, index: usize, records: &mut [Record]);
    fn drive_loopback(&mut self, levels: u8);
}
