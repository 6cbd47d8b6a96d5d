//! Capture files: a reader for each format, chosen by content, each giving the stream of events.

mod batch;
pub mod channels;
mod csv;
mod error;
mod grid;
mod input;
mod reading;
mod saleae;
mod sigrok;
#[cfg(test)]
mod tests;
mod text;
pub mod vcd;

use std::path::Path;

use serde::Serialize;

pub use error::CaptureError;
pub use reading::Reading;

use crate::signal::{Event, Levels, Progress, SampleRate, Sink, Time, set_bits};
use batch::Batcher;
use error::Problem;
use input::Input;

/// How many channels one pass can read.
pub const CHANNELS_PER_PASS: usize = 32;

#[derive(Clone, Debug)]
pub struct Channel {
    pub name: String,
    /// In a VCD, the name with its scopes and without them. Elsewhere both are the name.
    pub path: String,
    pub last_part: String,
    /// The first channel that is the same wire. A VCD can have several names for one.
    pub wire: usize,
}

impl Channel {
    fn all_named(names: impl IntoIterator<Item = String>) -> Vec<Self> {
        let channel = |(wire, name): (usize, String)| Self {
            path: name.clone(),
            last_part: name.clone(),
            name,
            wire,
        };
        names.into_iter().enumerate().map(channel).collect()
    }
}

/// Puts a channel on a bit of [`Levels`].
#[derive(Clone, Copy, Debug)]
pub struct Tap {
    pub channel: usize,
    pub line: u32,
}

impl Tap {
    /// The first channel on bit 0, the next on bit 1, and so on.
    pub fn in_order(channels: impl IntoIterator<Item = usize>) -> Vec<Self> {
        channels
            .into_iter()
            .zip(0..CHANNELS_PER_PASS)
            .map(|(channel, bit)| Self {
                channel,
                line: 1 << bit,
            })
            .collect()
    }
}

/// How a file tells the time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Timebase {
    /// With no rate, these are a simulator's.
    ExactTimes,
    /// An analyzer's, rounded for printing.
    SampledTimes,
    SampleNumbers,
    TicksOfNoUnit,
}

/// What a reader learns from the start of its file.
struct Header {
    format: &'static str,
    channels: Vec<Channel>,
    sample_rate: Option<SampleRate>,
    timebase: Timebase,
    own: Own,
}

/// What a file says of itself if dotbench wrote it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Own {
    /// Its lines have their usual names, and MARK tells its steps apart.
    pub is_from_a_run: bool,
    pub is_simulated: bool,
    pub has_invented_times: bool,
    pub skew: Option<Time>,
}

/// What only a whole pass shows.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    /// Times count from the file's first instant, which the file itself calls this.
    origin_ps: i128,
    pub end: Time,
    /// The last digit that was printed of a time.
    rounding: Time,
    /// Whether that digit is known to be the last, rather than zeros having been left off after it.
    is_rounding_certain: bool,
}

trait Reader: Sync {
    /// `rate` turns sample numbers into times, in the formats that have those.
    fn read(
        &self,
        taps: &[Tap],
        rate: SampleRate,
        out: &mut Batcher<'_>,
    ) -> Result<Extent, Problem>;

    /// For a format that can count all of its many channels in one pass.
    fn count_edges(&self) -> Option<Result<(Vec<Edges>, Extent), Problem>> {
        None
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Edges {
    pub rising: u64,
    pub falling: u64,
}

/// Where a sample rate came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sampling {
    Stated(SampleRate),
    /// From the grid that the edges lie on.
    Estimated(SampleRate),
    Exact,
}

impl Sampling {
    pub fn rate(self) -> Option<SampleRate> {
        match self {
            Self::Stated(rate) | Self::Estimated(rate) => Some(rate),
            Self::Exact => None,
        }
    }
}

/// The result of `inspect`.
#[derive(Debug, Serialize)]
pub struct Inspection {
    pub format: &'static str,
    pub sample_rate_hz: Option<SampleRate>,
    pub sample_rate_is_estimated: bool,
    pub duration_ns: Option<Time>,
    /// The file's own time for its first instant, from which dotbench counts.
    pub starts_at_s: f64,
    pub channels: Vec<InspectedChannel>,
}

#[derive(Debug, Serialize)]
pub struct InspectedChannel {
    pub name: String,
    #[serde(flatten)]
    pub edges: Edges,
}

pub struct Capture {
    name: String,
    header: Header,
    reader: Box<dyn Reader>,
}

impl Capture {
    /// `-` is standard input. `rate` takes the place of the file's own.
    pub fn open(
        path: &Path,
        rate: Option<SampleRate>,
        progress: &Progress,
    ) -> Result<Self, CaptureError> {
        let name = if path == "-" {
            "standard input".to_owned()
        } else {
            path.display().to_string()
        };
        match open_by_content(path, progress) {
            Ok((header, reader)) => Ok(Self {
                name,
                header: Header {
                    sample_rate: rate.or(header.sample_rate),
                    ..header
                },
                reader,
            }),
            Err(problem) => Err(CaptureError::new(&name, problem)),
        }
    }

    pub fn rename(&mut self, name: &str) {
        self.name = name.to_owned();
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn channels(&self) -> &[Channel] {
        &self.header.channels
    }

    pub fn own(&self) -> Own {
        self.header.own
    }

    /// Reads on a thread of its own while this one runs `sink`.
    pub fn read(&self, taps: &[Tap], sink: &mut dyn Sink) -> Result<Extent, CaptureError> {
        // Edges can be counted in a file that gives no way to time them, so any rate will do there.
        let rate = self.header.sample_rate.unwrap_or(SampleRate::ONE_GHZ);
        let reader = &*self.reader;
        batch::pipe(|out| reader.read(taps, rate, out), sink).map_err(|problem| self.error(problem))
    }

    /// Takes a pass over the file if the rate has to be estimated.
    pub fn sampling(&self) -> Result<Sampling, CaptureError> {
        match (self.header.timebase, self.header.sample_rate) {
            (Timebase::TicksOfNoUnit, _) => Err(self.error(Problem::NoTimescale)),
            (_, Some(rate)) => Ok(Sampling::Stated(rate)),
            (Timebase::SampleNumbers, None) => Err(self.error(Problem::NoSampleRate)),
            (Timebase::ExactTimes, None) => Ok(Sampling::Exact),
            (Timebase::SampledTimes, None) => {
                let mut gaps = grid::Gaps::default();
                let extent = self.read(&Tap::in_order(0..self.channels().len()), &mut gaps)?;
                Ok(gaps
                    .coarsest_grid(extent.rounding)
                    .map_or(Sampling::Exact, Sampling::Estimated))
            }
        }
    }

    /// Refuses times that are known less well than the samples were taken.
    pub fn check_rounding(&self, extent: &Extent, rate: SampleRate) -> Result<(), CaptureError> {
        if extent.is_rounding_certain && extent.rounding > rate.period().max(Time::from_ns(1)) {
            return Err(self.error(Problem::Rounded {
                to: extent.rounding,
                rate,
            }));
        }
        Ok(())
    }

    pub fn count_edges(&self) -> Result<(Vec<Edges>, Extent), CaptureError> {
        if let Some(counted) = self.reader.count_edges() {
            return counted.map_err(|problem| self.error(problem));
        }
        let (mut edges, mut extent) = (Vec::new(), Extent::default());
        while edges.len() < self.channels().len() {
            let taps = Tap::in_order(edges.len()..self.channels().len());
            let mut counter = EdgeCounter::default();
            extent = self.read(&taps, &mut counter)?;
            edges.extend(&counter.edges[..taps.len()]);
        }
        Ok((edges, extent))
    }

    pub fn inspect(&self) -> Result<Inspection, CaptureError> {
        let (edges, extent) = self.count_edges()?;
        let sampling = match self.sampling() {
            Err(error) if matches!(error.problem, Problem::NoTimescale | Problem::NoSampleRate) => {
                None
            }
            sampling => Some(sampling?),
        };
        if let Some(rate) = sampling.and_then(Sampling::rate) {
            self.check_rounding(&extent, rate)?;
        }
        let channel = |(channel, edges): (&Channel, Edges)| InspectedChannel {
            name: channel.name.clone(),
            edges,
        };
        Ok(Inspection {
            format: self.header.format,
            sample_rate_hz: sampling.and_then(Sampling::rate),
            sample_rate_is_estimated: matches!(sampling, Some(Sampling::Estimated(_))),
            duration_ns: sampling.map(|_| extent.end),
            starts_at_s: extent.origin_ps as f64 / 1e12,
            channels: self.channels().iter().zip(edges).map(channel).collect(),
        })
    }

    fn error(&self, problem: Problem) -> CaptureError {
        CaptureError::new(&self.name, problem)
    }
}

type Opened = (Header, Box<dyn Reader>);

fn open_by_content(path: &Path, progress: &Progress) -> Result<Opened, Problem> {
    if path.is_dir() {
        return saleae::open_folder(path, progress);
    }
    let input = Input::open(path, progress)?;
    let start = input.start()?;
    if start.starts_with(b"PK") && matches!(start.get(2), Some(3 | 5)) {
        return sigrok::open(input.unzipped()?);
    }
    if start.starts_with(saleae::MAGIC) {
        return saleae::open_one(path, input);
    }
    let start = input.start_of_text()?;
    let mut words = start
        .split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
        .peekable();
    if words.peek().is_none() {
        Err(Problem::Empty)
    } else if start.contains(&0) {
        Err(Problem::UnknownFormat)
    } else if words.any(vcd::is_keyword) {
        vcd::open(input)
    } else {
        csv::open(input)
    }
}

#[derive(Default)]
struct EdgeCounter {
    levels: Levels,
    edges: [Edges; CHANNELS_PER_PASS],
}

impl Sink for EdgeCounter {
    fn take(&mut self, events: &[Event]) {
        for event in events {
            if let Event::Change { levels, .. } = *event {
                set_bits(self.levels.rising(levels)).for_each(|bit| self.edges[bit].rising += 1);
                set_bits(self.levels.falling(levels)).for_each(|bit| self.edges[bit].falling += 1);
                self.levels = levels;
            }
        }
    }
}
