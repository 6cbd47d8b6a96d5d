//! The sampling hardware in software, for the virtual bench and for tests.
//!
//! It writes what the two PIO programs write, and like them it overwrites records that were not read.

use crate::protocol::{BUSY_PATTERN, Options, Settings, Width};
use crate::sampler::{Progress, Record, Sampler, WORD_COUNT_MODULUS};

const RECORDS: usize = 8192;

/// The most samples to [`Model::hold`] between two polls of the analyzer.
pub const SAMPLES_PER_POLL: u64 = RECORDS as u64 * 2;

pub struct Model {
    ring: [Record; RECORDS],
    running: Option<Width>,
    options: Options,
    samples: u64,
    words: u32,
    write_index: usize,
    partial_word: u32,
    previous_word: u32,
    negated_repeats: u32,
    /// What the analyzer drives on its loopback pins, while it does.
    loopback: Option<u8>,
    /// Set it to stand for a DMA channel that was held up.
    pub stalled: bool,
}

impl Default for Model {
    fn default() -> Self {
        Self {
            ring: [Record::default(); RECORDS],
            running: None,
            options: Options::default(),
            samples: 0,
            words: 0,
            write_index: 0,
            partial_word: 0,
            previous_word: 0,
            negated_repeats: 0,
            loopback: None,
            stalled: false,
        }
    }
}

impl Model {
    /// The sample rate in hertz, while a capture runs.
    pub fn running(&self) -> Option<u32> {
        Some(self.running?.sample_rate_hz(self.options.speed))
    }

    /// Lets time pass with the loopback pins wired to the first four, over these levels.
    pub fn hold_with_loopback(&mut self, levels: u8, samples: u64) {
        let Some(gap) = self
            .options
            .busy_gap_cycles
            .map(|gap| u64::from(gap.max(1)))
        else {
            return self.hold(self.loopback.unwrap_or(levels), samples);
        };
        let end = self.samples + samples;
        while self.running.is_some() && self.samples < end {
            let levels = BUSY_PATTERN >> (self.samples / gap % 8 * 4) & 15;
            self.hold(
                levels as u8,
                (gap - self.samples % gap).min(end - self.samples),
            );
        }
    }

    /// Samples taken since the start.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// Lets time pass with these levels on the pins.
    pub fn hold(&mut self, levels: u8, samples: u64) {
        let Some(width) = self.running else { return };
        let (lines, per_word) = (width.lines(), u64::from(width.samples_per_word()));
        let line_mask = (1 << lines) - 1;
        let levels = u32::from(levels) & line_mask;
        let steady_word = levels * (u32::MAX / line_mask);
        let end = self.samples + samples;
        while self.samples < end {
            let whole_words = (end - self.samples) / per_word;
            if self.samples.is_multiple_of(per_word)
                && self.previous_word == steady_word
                && whole_words > 0
            {
                self.negated_repeats = self.negated_repeats.wrapping_sub(whole_words as u32);
                self.words = self.words.wrapping_add(whole_words as u32);
                self.samples += whole_words * per_word;
                continue;
            }
            self.partial_word = self.partial_word >> lines | levels << (32 - lines);
            self.samples += 1;
            if self.samples.is_multiple_of(per_word) {
                self.filter(self.partial_word);
            }
        }
    }

    fn filter(&mut self, word: u32) {
        self.words = self.words.wrapping_add(1);
        if word == self.previous_word {
            self.negated_repeats = self.negated_repeats.wrapping_sub(1);
            return;
        }
        self.ring[self.write_index] = Record {
            negated_repeats: core::mem::take(&mut self.negated_repeats),
            word,
        };
        self.write_index = (self.write_index + 1) % RECORDS;
        self.previous_word = word;
    }
}

impl Sampler for Model {
    const RECORDS: usize = RECORDS;

    fn board(&self) -> &'static str {
        "a model in software"
    }

    fn start(&mut self, settings: Settings, options: Options) {
        *self = Self {
            options,
            running: Some(settings.width),
            loopback: settings.loopback.then_some(0),
            ..Self::default()
        };
    }

    fn stop(&mut self) {
        (self.running, self.loopback) = (None, None);
    }

    fn progress(&mut self) -> Progress {
        Progress {
            words: self.words % WORD_COUNT_MODULUS,
            write_index: self.write_index,
            stalled: self.stalled,
        }
    }

    fn copy(&self, index: usize, records: &mut [Record]) {
        records.copy_from_slice(&self.ring[index..][..records.len()]);
    }

    fn drive_loopback(&mut self, levels: u8) {
        self.loopback = Some(levels);
    }
}
