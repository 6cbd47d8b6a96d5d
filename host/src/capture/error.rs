//! Why a capture file cannot be read.

use std::io;

use crate::signal::{SampleRate, Time};
use crate::text::printable;

#[derive(Debug, thiserror::Error)]
#[error("{file}: {problem}")]
pub struct CaptureError {
    file: String,
    pub(super) problem: Problem,
}

impl CaptureError {
    pub(super) fn new(file: &str, problem: Problem) -> Self {
        Self {
            file: printable(file).into_owned(),
            problem,
        }
    }

    pub fn lacks_sample_rate(&self) -> bool {
        matches!(self.problem, Problem::NoSampleRate)
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Problem {
    #[error("{0}")]
    Io(#[from] io::Error),
    #[error("the file is empty")]
    Empty,
    #[error(
        "this is not a logic capture that dotbench knows: it reads VCD, CSV, sigrok's .sr and Saleae Logic 2's binary export"
    )]
    UnknownFormat,
    #[error("line {line}: {cause}")]
    AtLine { line: u64, cause: String },
    #[error("{0}")]
    Malformed(String),
    #[error("the file numbers its samples but does not state their rate")]
    NoSampleRate,
    #[error(
        "there is no $timescale, so the times have no unit; add one, such as `$timescale 1ns $end`"
    )]
    NoTimescale,
    #[error(
        "its times are rounded to {to}, too coarse for samples at {rate}; a spreadsheet does that, so use the analyzer's own export"
    )]
    Rounded { to: Time, rate: SampleRate },
}

pub(super) const TOO_LATE: &str = "the time is too large: a capture may last 10 days at most";

impl Problem {
    pub fn malformed(cause: impl Into<String>) -> Self {
        Self::Malformed(cause.into())
    }
}
