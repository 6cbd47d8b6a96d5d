//! The edge code: each edge is the varint of `samples since the previous edge << 3 | line`.
//!
//! Lines that change together are edges 0 samples apart. All lines count as low before sample 0, so
//! the edges at sample 0 give the starting levels.

use crate::protocol::Width;
use crate::sampler::Record;

const CAPACITY_BYTES: usize = 248;
/// Every bit of a word may be an edge, and the first of them may take five bytes.
const WORST_WORD_BYTES: usize = 32 + 4;

/// Indexed by a `u8`, which saves the hot loop a bounds check.
pub(crate) type Payload = [u8; 256];

/// Turns words of samples, earliest in the lowest bits, into the payload of one message.
///
/// The payload is kept apart, so that the hot loop can work on a copy of this in registers.
#[derive(Clone, Copy)]
pub(crate) struct Coder {
    width: Width,
    length: usize,
    edges: u32,
    levels: u32,
    /// Only the low bits: a payload never spans more than a heartbeat.
    last_edge_sample: u32,
}

/// How far [`Coder::push_run`] came.
pub(crate) struct Run {
    pub words: u32,
    pub last_word: u32,
    pub records_left: usize,
}

impl Coder {
    pub fn new(width: Width) -> Self {
        Self {
            width,
            length: 0,
            edges: 0,
            levels: 0,
            last_edge_sample: 0,
        }
    }

    pub fn levels(&self) -> u8 {
        self.levels as u8
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.length > CAPACITY_BYTES - WORST_WORD_BYTES
    }

    /// The bits of `word` that differ from the same line one sample earlier.
    #[inline(always)]
    pub fn edges_in(&self, word: u32) -> u32 {
        word ^ (word << self.width.lines() | self.levels)
    }

    /// Codes the word with this index, and then the records that follow it for as long as they are
    /// of the usual kind and lie within `room` words. The caller has checked [`Self::is_full`].
    #[inline(always)]
    pub fn push_run(
        &mut self,
        index: u32,
        word: u32,
        records: &[Record],
        room: u32,
        payload: &mut Payload,
    ) -> Run {
        // With the width known in each arm, its shifts are constants.
        let run;
        (*self, run) = match self.width {
            Width::Four => Self {
                width: Width::Four,
                ..*self
            }
            .hot_loop(index, word, records, room, payload),
            Width::Eight => Self {
                width: Width::Eight,
                ..*self
            }
            .hot_loop(index, word, records, room, payload),
        };
        run
    }

    #[inline(always)]
    fn hot_loop(
        mut self,
        index: u32,
        mut word: u32,
        mut records: &[Record],
        room: u32,
        payload: &mut Payload,
    ) -> (Self, Run) {
        let (end, mut room_left) = (index.wrapping_add(room), room);
        loop {
            let edges = self.edges_in(word);
            if edges != 0 {
                self.push_edges(end.wrapping_sub(room_left), edges, payload);
                self.levels = word >> (32 - self.width.lines());
                // Repeats of this word might hold edges too, which is for the caller to deal with.
                if self.is_full()
                    || records
                        .first()
                        .is_some_and(|next| next.negated_repeats != 0 && self.edges_in(word) != 0)
                {
                    break;
                }
            }
            let [record, rest @ ..] = records else { break };
            let repeats = record.negated_repeats.wrapping_neg();
            if repeats >= room_left - 1 {
                break;
            }
            (word, records, room_left) = (record.word, rest, room_left - 1 - repeats);
        }
        (
            self,
            Run {
                words: room - room_left + 1,
                last_word: word,
                records_left: records.len(),
            },
        )
    }

    #[inline(always)]
    fn push_edges(&mut self, index: u32, mut edges: u32, payload: &mut Payload) {
        let lines = self.width.lines();
        while edges != 0 {
            let bit = edges.trailing_zeros();
            edges &= edges - 1;
            let sample = index.wrapping_mul(self.width.samples_per_word()) | (bit / lines);
            let mut value = sample.wrapping_sub(self.last_edge_sample) << 3 | (bit % lines);
            while value >= 0x80 {
                self.push_byte(value as u8 | 0x80, payload);
                value >>= 7;
            }
            self.push_byte(value as u8, payload);
            (self.last_edge_sample, self.edges) = (sample, self.edges + 1);
        }
    }

    #[inline(always)]
    fn push_byte(&mut self, byte: u8, payload: &mut Payload) {
        payload[usize::from(self.length as u8)] = byte;
        self.length += 1;
    }

    /// Gives the payload's length and its count of edges, and starts the next at `from_sample`.
    pub fn take(&mut self, from_sample: u64) -> (usize, u32) {
        self.last_edge_sample = from_sample as u32;
        (
            core::mem::take(&mut self.length),
            core::mem::take(&mut self.edges),
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub sample: u64,
    pub line: u8,
}

/// A payload that ends inside an edge, or whose time overflows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Malformed;

pub fn decode(from_sample: u64, mut coded: &[u8]) -> impl Iterator<Item = Result<Edge, Malformed>> {
    let mut sample = from_sample;
    core::iter::from_fn(move || {
        if coded.is_empty() {
            return None;
        }
        let taken = postcard::take_from_bytes::<u32>(core::mem::take(&mut coded));
        let edge = taken.ok().and_then(|(value, rest)| {
            sample = sample.checked_add(u64::from(value >> 3))?;
            coded = rest;
            Some(Edge {
                sample,
                line: value as u8 & 7,
            })
        });
        Some(edge.ok_or(Malformed))
    })
}
