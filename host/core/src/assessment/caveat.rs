//! Doubts about a result: what was assumed, and what it cannot show.

use serde::{Deserialize, Serialize};

use crate::text::Open;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum CaveatKind {
    /// Only a stretch of the capture was judged.
    Window,
    /// Only the state after the last step was judged.
    NoMarks,
    EstimatedRate,
    AssumedExact,
    GuessedChannel,
    /// The board may have started with what the run before left.
    NotReset,
    /// An earlier attempt went wrong in a way that may be the driver's fault.
    Flaky,
    /// The source made its times up, so no timing was judged.
    InventedTimes,
    /// The baseline shares no scenario with the run.
    NothingCompared,
    /// Pulses shorter than a sample may have been missed.
    Sampled,
    /// Some limits are within the uncertainty, so that they could not have failed.
    CannotFail,
    /// An expected duration was met or missed by less than the uncertainty.
    TooClose,
    /// Some of the file's columns or channels were not read.
    LeftAside,
    /// The supply is one that the datasheet gives no limits for.
    UnratedSupply,
    /// The file is a copy that has only the midpoints of a scope's edges.
    VoltsLeftOut,
    /// Short pulses were taken out before the capture was judged.
    Deglitched,
    /// A channel was turned upside down before the capture was judged.
    Inverted,
    /// A remark from a report that is older than these kinds.
    Note,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Caveat {
    pub kind: Open<CaveatKind>,
    pub message: String,
}

impl Caveat {
    /// Whether the user has had the capture changed, which can hide a fault as a waiver does.
    pub fn is_waiver(&self) -> bool {
        self.kind == CaveatKind::Deglitched || self.kind == CaveatKind::Inverted
    }

    pub fn new(kind: CaveatKind, message: impl Into<String>) -> Self {
        Self {
            kind: Open::Known(kind),
            message: message.into(),
        }
    }
}
