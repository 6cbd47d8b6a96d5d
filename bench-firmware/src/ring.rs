//! Reads the sampler's ring, and never hands on a record that may have been overwritten.

use crate::protocol::Loss;
use crate::sampler::{PIPELINE_WORDS, Progress, Record, Sampler, WORD_COUNT_MODULUS};

const BATCH_RECORDS: usize = 128;
/// Room for all that can come in before the next look at the ring: a record in every word, for 24,000 cycles.
const RESERVE_RECORDS: usize = 3000;

struct Batch([Record; BATCH_RECORDS]);

impl Default for Batch {
    fn default() -> Self {
        Self([Record::default(); BATCH_RECORDS])
    }
}

#[derive(Default)]
pub(crate) struct RingReader {
    batch: Batch,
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
        let wrapped = if progress.write_index < self.write_index {
            S::RECORDS
        } else {
            0
        };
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
        if !self.batch().is_empty() || self.unread == 0 {
            return Ok(());
        }
        let length = self.unread.min(self.room::<S>());
        sampler.copy(self.read_index, &mut self.batch.0[..length]);
        // The copy is good only if the writer had not reached it by the time it was finished.
        self.update(sampler)?;
        self.read_index = if self.read_index + length == S::RECORDS {
            0
        } else {
            self.read_index + length
        };
        self.unread -= length;
        (self.batch_next, self.batch_length) = (0, length);
        Ok(())
    }

    /// The records that have been copied out, and not yet used.
    #[inline(always)]
    pub fn batch(&self) -> &[Record] {
        &self.batch.0[self.batch_next..self.batch_length]
    }

    /// Notes that all of the batch is used but for this many.
    #[inline(always)]
    pub fn keep_last(&mut self, records: usize) {
        self.batch_next = self.batch_length - records;
    }

    #[inline(always)]
    pub fn is_nearly_full<S: Sampler>(&self) -> bool {
        self.unread + RESERVE_RECORDS >= S::RECORDS
    }

    pub fn is_last_batch(&self) -> bool {
        self.unread == 0
    }

    /// Whether the batch, once refilled, will have every record that has been counted.
    #[inline(always)]
    pub fn fits_one_batch<S: Sampler>(&self) -> bool {
        self.unread
            <= if self.batch().is_empty() {
                self.room::<S>()
            } else {
                0
            }
    }

    /// A batch does not go round the end of the ring.
    #[inline(always)]
    fn room<S: Sampler>(&self) -> usize {
        BATCH_RECORDS.min(S::RECORDS - self.read_index)
    }

    pub fn sampled_words(&self) -> u64 {
        self.sampled_words
    }

    /// Every record for a word before this one has reached the ring.
    pub fn settled_words(&self) -> u64 {
        self.sampled_words.saturating_sub(u64::from(PIPELINE_WORDS))
    }

    pub fn peak_percent<S: Sampler>(&self) -> u8 {
        (self.peak_unread * 100 / (S::RECORDS - RESERVE_RECORDS)).min(100) as u8
    }
}
