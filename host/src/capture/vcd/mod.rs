//! Value change dumps, as analyzers and simulators write them.

mod body;
mod header;
mod kept;
mod writer;

pub use kept::{Spool, is_from_a_run};
pub use writer::{Heading, Tick, Writer};

use super::text::Pieces;
use super::{Batcher, Edges, Extent, Header, Input, Opened, Problem, Reader, Tap, Timebase};
use crate::signal::{Level, Levels, SampleRate, Time};
use body::Listener;
use header::Definitions;

struct Dump {
    input: Input,
    definitions: Definitions,
}

pub(super) fn is_keyword(word: &[u8]) -> bool {
    [
        "$date",
        "$version",
        "$comment",
        "$timescale",
        "$scope",
        "$var",
    ]
    .iter()
    .any(|known| known.as_bytes().eq_ignore_ascii_case(word))
}

pub(super) fn open(input: Input) -> Result<Opened, Problem> {
    let (definitions, channels) = header::parse(Pieces::of_words(input.text()?))?;
    let timebase = if definitions.tick_fs.is_some() {
        Timebase::ExactTimes
    } else {
        Timebase::TicksOfNoUnit
    };
    let header = Header {
        format: "VCD",
        channels,
        sample_rate: definitions.sample_rate,
        timebase,
        own: definitions.own,
    };
    Ok((header, Box::new(Dump { input, definitions })))
}

impl Dump {
    fn play(&self, listener: &mut impl Listener) -> Result<Extent, Problem> {
        body::parse(
            Pieces::of_words(self.input.text()?),
            &self.definitions,
            listener,
        )
    }

    /// For each signal, the bits of it that are wanted, each with something that says where it goes.
    fn by_signal<T: Clone>(
        &self,
        wanted: impl Iterator<Item = (usize, T)>,
    ) -> Vec<Vec<(usize, T)>> {
        let mut lists = vec![Vec::new(); self.definitions.ids.count()];
        for (channel, destination) in wanted {
            let (signal, bit) = self.definitions.bits[channel];
            lists[signal].push((bit, destination));
        }
        lists
    }
}

impl Reader for Dump {
    fn read(&self, taps: &[Tap], _: SampleRate, out: &mut Batcher<'_>) -> Result<Extent, Problem> {
        let taps = self.by_signal(taps.iter().map(|tap| (tap.channel, tap.line)));
        self.play(&mut Tapped {
            taps,
            levels: Levels::default(),
            out,
        })
    }

    fn count_edges(&self) -> Option<Result<(Vec<Edges>, Extent), Problem>> {
        let count = self.definitions.bits.len();
        let mut counter = Counter {
            channels: self.by_signal((0..count).map(|channel| (channel, channel))),
            levels: vec![[Level::Undriven; 2]; count],
            touched: Vec::new(),
            is_touched: vec![false; count],
            edges: vec![Edges::default(); count],
        };
        Some(
            self.play(&mut counter)
                .map(|extent| (counter.edges, extent)),
        )
    }
}

struct Tapped<'a, 'b> {
    taps: Vec<Vec<(usize, u32)>>,
    levels: Levels,
    out: &'a mut Batcher<'b>,
}

impl Listener for Tapped<'_, '_> {
    #[inline(always)]
    fn value(&mut self, signal: usize, digits: &[u8]) {
        for &(bit, line) in &self.taps[signal] {
            self.levels.set(line, body::level_of_bit(digits, bit));
        }
    }

    #[inline(always)]
    fn end_instant(&mut self, at: Time) {
        self.out.change(at, self.levels);
    }

    fn lost(&mut self, at: Time) {
        self.out.lost(at);
    }

    fn is_listening(&self) -> bool {
        self.out.is_wanted()
    }
}

struct Counter {
    channels: Vec<Vec<(usize, usize)>>,
    /// Before this instant, and in it.
    levels: Vec<[Level; 2]>,
    touched: Vec<usize>,
    is_touched: Vec<bool>,
    edges: Vec<Edges>,
}

impl Listener for Counter {
    fn value(&mut self, signal: usize, digits: &[u8]) {
        for &(bit, channel) in &self.channels[signal] {
            self.levels[channel][1] = body::level_of_bit(digits, bit);
            if !std::mem::replace(&mut self.is_touched[channel], true) {
                self.touched.push(channel);
            }
        }
    }

    fn end_instant(&mut self, _: Time) {
        for channel in self.touched.drain(..) {
            let levels = self.levels[channel];
            self.edges[channel].rising += u64::from(levels == [Level::Low, Level::High]);
            self.edges[channel].falling += u64::from(levels == [Level::High, Level::Low]);
            (self.levels[channel][0], self.is_touched[channel]) = (levels[1], false);
        }
    }
}
