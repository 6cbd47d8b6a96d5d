//! The edge code: each edge is the varint of `samples since the previous edge << 3 | line`.
//!
//! Lines that change together are edges 0 samples apart. All lines count as low before sample 0, so
//! the edges at sample 0 give the starting levels.

use crate::protocol::Width;

const CAPACITY_BYTES: usize = 248;
/// Every bit of a word may be an edge, and the first of them may take five bytes.
const WORST_WORD_BYTES: usize = 32 + 4;

/// Turns words of samples, earliest in the lowest bits, into the payload of one message.
pub(crate) struct Coder {
    width: Width,
    bytes: [u8; CAPACITY_BYTES],
    length: usize,
    edges: u32,
    levels: u32,
    /// Only the low bits: a payload never spans more than a heartbeat.
    last_edge_sample: u32,
}

impl Coder {
    pub fn new(width: Width) -> Self {
        Self { width, bytes: [0; CAPACITY_BYTES], length: 0, edges: 0, levels: 0, last_edge_sample: 0 }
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

    /// Codes the word with this index. The caller has checked [`Self::is_full`].
    #[inline(always)]
    pub fn push(&mut self, index: u32, word: u32) {
        let mut edges = self.edges_in(word);
        if edges == 0 {
            return;
        }
        let lines = self.width.lines();
        let mut sample = index.wrapping_mul(self.width.samples_per_word());
        while edges != 0 {
            // The Cortex-M0+ has no instruction that finds a set bit.
            let mut now = edges & ((1 << lines) - 1);
            let mut line = 0;
            while now != 0 {
                if now & 1 != 0 {
                    self.push_varint(sample.wrapping_sub(self.last_edge_sample) << 3 | line);
                    self.last_edge_sample = sample;
                }
                now >>= 1;
                line += 1;
            }
            edges >>= lines;
            sample = sample.wrapping_add(1);
        }
        self.levels = word >> (32 - lines);
    }

    #[inline(always)]
    fn push_varint(&mut self, mut value: u32) {
        self.edges += 1;
        while value >= 0x80 {
            self.bytes[self.length] = value as u8 | 0x80;
            self.length += 1;
            value >>= 7;
        }
        self.bytes[self.length] = value as u8;
        self.length += 1;
    }

    /// Gives the payload and its count of edges, and starts the next payload at `from_sample`.
    pub fn take(&mut self, from_sample: u64) -> (&[u8], u32) {
        self.last_edge_sample = from_sample as u32;
        let length = core::mem::take(&mut self.length);
        (&self.bytes[..length], core::mem::take(&mut self.edges))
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
            Some(Edge { sample, line: value as u8 & 7 })
        });
        Some(edge.ok_or(Malformed))
    })
}
