//! Reads the sampler's ring, and never hands on a record that may have been overwritten.

use crate::protocol::Loss;
use crate::sampler::{PIPELINE_WORDS, Progress, Record, Sampler, WORD_COUNT_MODULUS};

const BATCH_RECORDS: usize = 32;

#[derive(Default)]
pub(crate) struct RingReader {
    batch: [Record; BATCH_RECORDS],
    batch_length: usize,
    batch_next: usize,
    read_index: usize,
    write_index: usize,
    unread: usize,
    peak_unread: usize,
    sampled_words: u64,
    loss: Option<Loss>,
}

impl RingReader {
    /// Catches up with the hardware's counters. Once it has found a loss, it always gives that.
    #[inline(always)]
    pub fn update<S: Sampler>(&mut self, sampler: &mut S) -> Result<(), Loss> {
        if self.loss.is_none() {
            self.loss = self.count::<S>(sampler.progress()).err();
        }
        self.loss.map_or(Ok(()), Err)
    }

    #[inline(always)]
    fn count<S: Sampler>(&mut self, progress: Progress) -> Result<(), Loss> {
        let new_words = progress.words.wrapping_sub(self.sampled_words as u32) % WORD_COUNT_MODULUS;
        // A word makes one record at most. After this many, the writer could have gone round unseen.
        if progress.stalled || (new_words + PIPELINE_WORDS) as usize >= S::RECORDS {
            return Err(Loss::Stall);
        }
        self.sampled_words += u64::from(new_words);
        let wrapped = if progress.write_index < self.write_index { S::RECORDS } else { 0 };
        self.unread += progress.write_index + wrapped - self.write_index;
        self.write_index = progress.write_index;
        self.peak_unread = self.peak_unread.max(self.unread);
        // The margin is for writes that are under way, and not yet counted.
        if self.unread + PIPELINE_WORDS as usize >= S::RECORDS {
            return Err(Loss::Overrun);
        }
        Ok(())
    }

    /// Copies the next records out of the ring, if the last batch is used up.
    #[inline(always)]
    pub fn refill<S: Sampler>(&mut self, sampler: &mut S) -> Result<(), Loss> {
        if self.peek().is_some() || self.unread == 0 {
            return Ok(());
        }
        let length = self.unread.min(BATCH_RECORDS).min(S::RECORDS - self.read_index);
        for (offset, slot) in self.batch[..length].iter_mut().enumerate() {
            *slot = sampler.record(self.read_index + offset);
        }
        // The copy is good only if the writer had not reached it by the time it was finished.
        self.update(sampler)?;
        self.read_index = if self.read_index + length == S::RECORDS { 0 } else { self.read_index + length };
        self.unread -= length;
        (self.batch_next, self.batch_length) = (0, length);
        Ok(())
    }

    #[inline(always)]
    pub fn peek(&self) -> Option<Record> {
        (self.batch_next < self.batch_length).then(|| self.batch[self.batch_next % BATCH_RECORDS])
    }

    #[inline(always)]
    pub fn pop(&mut self) {
        self.batch_next += 1;
    }

    pub fn is_drained(&self) -> bool {
        self.unread == 0 && self.peek().is_none()
    }

    pub fn sampled_words(&self) -> u64 {
        self.sampled_words
    }

    /// Every record for a word before this one has reached the ring.
    pub fn settled_words(&self) -> u64 {
        self.sampled_words.saturating_sub(u64::from(PIPELINE_WORDS))
    }

    pub fn peak_percent<S: Sampler>(&self) -> u8 {
        (self.peak_unread * 100 / S::RECORDS) as u8
    }
}
