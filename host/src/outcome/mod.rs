//! Plain data: the JSON that every command shares, and that every report is drawn from.
//!
//! Stored reports must open in every later version. So a key is never renamed or removed, and a
//! new one has a default.

#[cfg(feature = "cli")]
mod comparison;
mod opcodes;
#[cfg(feature = "cli")]
mod run;
mod state;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::{Deserialize, Serialize};

#[cfg(feature = "cli")]
pub use comparison::{Change, Comparison, MarginChange, ScenarioChange, Trend};
pub use opcodes::{explain_each, explain_grouped};
#[cfg(feature = "cli")]
pub use run::{Equipment, Golden, Provenance, Report, ReportError, ScenarioResult, Shard};
pub use state::{Dot, State};

use crate::analysis::{Finding, Measurement, Observed, Parameter, Rule, Severity, Status};
use crate::display::{Colour, Part, hex};
use crate::signal::{SampleRate, Time, Wiring};

pub const SCHEMA: u32 = 1;

/// From best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Pass,
    Marginal,
    Fail,
    /// The driver could not be judged.
    #[default]
    Error,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["pass", "marginal", "fail", "error"][*self as usize])
    }
}

/// What fails besides a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum FailOn {
    /// A result that is too near a limit to be sure of
    Marginal,
    /// That, and any warning that is not allowed
    Warning,
}

impl Verdict {
    pub fn gated(self, fail_on: Option<FailOn>) -> Self {
        if self == Self::Marginal && fail_on.is_some() { Self::Fail } else { self }
    }
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Outcome {
    Judged(Box<Judgement>),
    NotRun(NotRun),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct NotRun {
    #[serde(skip_deserializing)]
    verdict: Verdict,
    pub error: String,
    #[serde(default)]
    pub blame: Blame,
}

/// Never the driver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Blame {
    Input,
    #[default]
    Bench,
}

impl Outcome {
    pub fn not_run(blame: Blame, error: impl fmt::Display) -> Self {
        Self::NotRun(NotRun { verdict: Verdict::Error, error: error.to_string(), blame })
    }

    pub fn judgement(&self) -> Option<&Judgement> {
        match self {
            Self::Judged(judgement) => Some(judgement),
            Self::NotRun(_) => None,
        }
    }

    pub fn verdict(&self) -> Verdict {
        self.judgement().map_or(Verdict::Error, |judgement| judgement.verdict)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Judgement {
    pub verdict: Verdict,
    /// The family.
    pub part: String,
    #[serde(default)]
    pub colour: Option<Colour>,
    /// `None` for an exact capture.
    pub sample_rate_hz: Option<SampleRate>,
    /// The channel that was taken for each line.
    #[serde(default)]
    pub lines: BTreeMap<String, String>,
    pub displays: Vec<DisplayResult>,
    pub timing: BTreeMap<Parameter, Measurement>,
    pub findings: Vec<Finding>,
    /// What this result cannot show, and what was assumed.
    #[serde(default)]
    pub notes: Vec<String>,
    /// The rules that were allowed, whether or not they were raised.
    #[serde(default)]
    pub allowed: BTreeSet<Rule>,
    /// Of SDCLK, on the parts whose datasheet asks for one.
    #[serde(default)]
    pub duty_cycle_percent: Option<f64>,
    #[serde(default)]
    pub mux_clock_hz: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<StepResult>,
    /// What each display should have held at the end, if any did not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expected: Option<Vec<State>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pictures: Option<Vec<SettledPicture>>,
    /// As far as the source of the edges tells. A report keeps it beside the judgement.
    #[serde(skip)]
    pub is_simulated: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DisplayResult {
    pub load: String,
    pub bytes: String,
    #[serde(flatten)]
    pub state: State,
}

impl DisplayResult {
    pub fn byte_count(&self) -> usize {
        self.bytes.split_ascii_whitespace().count()
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StepResult {
    #[serde(rename = "do")]
    pub line: String,
    /// What each display got in this step, and held after it. Empty if the capture had no marks.
    pub displays: Vec<DisplayResult>,
    /// What each should have held, if any did not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expected: Option<Vec<State>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SettledPicture {
    pub at_ns: Time,
    /// `None` if it ended a step or the capture.
    pub lasted_ns: Option<Time>,
    pub displays: Vec<State>,
}

/// The name of each display's LOAD.
pub fn load_names(wiring: &Wiring<String>) -> Vec<String> {
    match &wiring.load[..] {
        [load] if !wiring.address.is_empty() => {
            (0..wiring.displays()).map(|address| format!("{load}@{address}")).collect()
        }
        loads => loads.to_vec(),
    }
}

impl Judgement {
    pub fn new(
        observed: Observed,
        part: Part,
        wiring: &Wiring<String>,
        sample_rate: Option<SampleRate>,
        allowed: BTreeSet<Rule>,
    ) -> Self {
        let mut findings = observed.findings.into_sorted();
        for finding in &mut findings {
            finding.allowed = finding.severity != Severity::Trouble && allowed.contains(&finding.rule);
        }
        let counted = || findings.iter().filter(|finding| !finding.allowed);
        let is_marginal = |(&parameter, one): (&Parameter, &Measurement)| {
            one.status == Status::Marginal && !allowed.contains(&Rule::Timing(parameter))
        };
        let verdict = match counted().map(|finding| finding.severity).max() {
            Some(Severity::Trouble) => Verdict::Error,
            Some(Severity::Error) => Verdict::Fail,
            _ if observed.timing.iter().any(is_marginal)
                || counted().any(|finding| finding.rule == Rule::UncertainBit) =>
            {
                Verdict::Marginal
            }
            _ => Verdict::Pass,
        };
        let displays = load_names(wiring).into_iter().zip(observed.bytes).zip(&observed.end.displays);
        Self {
            verdict,
            part: part.family.name.to_owned(),
            colour: part.colour,
            sample_rate_hz: sample_rate,
            lines: wiring.lines().into_iter().map(|(line, _, channel)| (line, channel.clone())).collect(),
            displays: displays
                .map(|((load, bytes), end)| DisplayResult { load, bytes: hex(&bytes), state: State::of(end.picture()) })
                .collect(),
            timing: observed.timing,
            findings,
            notes: Vec::new(),
            allowed,
            duty_cycle_percent: observed.duty_cycle_percent.filter(|_| part.family.states_duty_cycle),
            mux_clock_hz: observed.mux_clock_hz,
            steps: Vec::new(),
            expected: None,
            pictures: None,
            is_simulated: false,
        }
    }

    /// The findings that count.
    pub fn counted(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(|finding| !finding.allowed)
    }

    pub fn gated(&self, fail_on: Option<FailOn>) -> Verdict {
        let has_warning = fail_on == Some(FailOn::Warning) && self.counted().next().is_some();
        self.verdict.gated(fail_on).max(if has_warning { Verdict::Fail } else { Verdict::Pass })
    }

    pub fn parameters_with(&self, status: Status) -> impl Iterator<Item = Parameter> {
        self.timing.iter().filter(move |(_, one)| one.status == status).map(|(&parameter, _)| parameter)
    }

    pub fn states(&self) -> Vec<&State> {
        self.displays.iter().map(|display| &display.state).collect()
    }
}
