//! `report.json`: a run's results, and where they came from.

use std::collections::BTreeSet;
use std::path::Path;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::{Blame, Comparison, FailOn, Outcome, SCHEMA, Verdict};
use crate::files::{self, FileError};
use crate::text::{printable, quoted};

const MAX_REPORT_MEBIBYTES: u64 = 64;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Report {
    schema: u32,
    /// Over everything: the waveforms, the goldens, the baseline and `fail_on`.
    #[serde(skip_deserializing)]
    verdict: Verdict,
    #[serde(default)]
    pub fail_on: Option<FailOn>,
    #[serde(flatten)]
    pub provenance: Provenance,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shard: Option<Shard>,
    pub scenarios: Vec<ScenarioResult>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    comparison: Option<Comparison>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Provenance {
    /// RFC 3339, in UTC.
    pub time: Option<String>,
    pub label: Option<String>,
    pub git_commit: Option<String>,
    pub git_has_changes: bool,
    pub tool_version: Option<String>,
    pub image: Option<String>,
    pub image_sha256: Option<String>,
    /// One for each bench that took part.
    pub equipment: Vec<Equipment>,
}

impl Provenance {
    pub fn now() -> Self {
        let (time, tool_version) = (format!("{:.0}", jiff::Timestamp::now()), env!("CARGO_PKG_VERSION").to_owned());
        Self { time: Some(time), tool_version: Some(tool_version), ..Self::default() }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Equipment {
    pub bench: String,
    pub analyzer_serial: Option<String>,
    pub firmware_version: Option<String>,
    /// The debug probe or USB serial number of the driver's board.
    pub board_serial: Option<String>,
    /// The agent's answer to `version`.
    pub driver_version: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shard {
    /// From 1.
    pub index: usize,
    pub count: usize,
    /// The names of the scenarios of all shards, in order.
    pub all_scenarios: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Golden {
    Match,
    Differs,
    New,
    #[default]
    None,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ScenarioResult {
    pub name: String,
    pub bench: String,
    pub simulated: bool,
    #[serde(default)]
    pub tags: Vec<String>,
    #[serde(default)]
    pub golden: Golden,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub golden_diff: Option<String>,
    /// The trouble that ended each earlier attempt.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub retried: Vec<String>,
    /// The VCD beside the report.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub capture: Option<String>,
    #[serde(default)]
    pub schema: u32,
    #[serde(flatten)]
    pub outcome: Outcome,
}

/// By hand, since serde would only say that neither variant fits.
impl<'de> Deserialize<'de> for Outcome {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let keys = serde_json::Value::deserialize(deserializer)?;
        let has_error = keys.get("error").is_some_and(|error| !error.is_null());
        if has_error {
            serde_json::from_value(keys).map(Self::NotRun)
        } else {
            serde_json::from_value(keys).map(Self::Judged)
        }
        .map_err(D::Error::custom)
    }
}

impl ScenarioResult {
    pub fn new(name: &str, bench: &str, simulated: bool, outcome: Outcome) -> Self {
        let (name, bench, tags, retried) = (name.to_owned(), bench.to_owned(), Vec::new(), Vec::new());
        Self {
            name,
            bench,
            simulated,
            tags,
            golden: Golden::None,
            golden_diff: None,
            retried,
            capture: None,
            schema: SCHEMA,
            outcome,
        }
    }

    /// The waveform's verdict, with the golden and `fail_on` taken in.
    pub fn gated(&self, fail_on: Option<FailOn>) -> Verdict {
        let golden = if matches!(self.golden, Golden::Differs | Golden::New) { Verdict::Fail } else { Verdict::Pass };
        self.outcome.judgement().map_or(Verdict::Error, |judgement| judgement.gated(fail_on)).max(golden)
    }

    pub fn has_bad_input(&self) -> bool {
        matches!(&self.outcome, Outcome::NotRun(not_run) if not_run.blame == Blame::Input)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum ReportError {
    #[error(transparent)]
    File(#[from] FileError),
    #[error("{file} is not a report of `dotbench run`: {}", printable(.cause))]
    Malformed { file: String, cause: String },
    #[error("{file} has schema {schema}, from a newer dotbench; this one reads schema {SCHEMA}")]
    Newer { file: String, schema: u64 },
}

impl Report {
    pub fn new(provenance: Provenance, scenarios: Vec<ScenarioResult>, fail_on: Option<FailOn>) -> Self {
        Self { schema: SCHEMA, verdict: Verdict::Error, fail_on, provenance, shard: None, scenarios, comparison: None }
            .concluded()
    }

    pub fn load(path: &Path) -> Result<Self, ReportError> {
        #[derive(Deserialize)]
        struct Version {
            schema: u64,
        }
        let (text, file) = (files::read_text(path, MAX_REPORT_MEBIBYTES)?, files::shown(path));
        let malformed = |cause: String| ReportError::Malformed { file: file.clone(), cause };
        let Version { schema } = serde_json::from_str(&text).map_err(|error| malformed(error.to_string()))?;
        if schema > SCHEMA.into() {
            return Err(ReportError::Newer { file, schema });
        }
        let report: Self = serde_json::from_str(&text).map_err(|error| malformed(error.to_string()))?;
        let mut names = BTreeSet::new();
        if let Some(twice) = report.scenarios.iter().find(|scenario| !names.insert(&scenario.name)) {
            return Err(malformed(format!("it has the scenario {} twice", quoted(&twice.name))));
        }
        if report.scenarios.is_empty() && report.shard.is_none() {
            return Err(malformed("it has no scenarios".into()));
        }
        Ok(report.concluded())
    }

    pub fn with_comparison(self, comparison: Option<Comparison>) -> Self {
        Self { comparison, ..self }.concluded()
    }

    pub fn comparison(&self) -> Option<&Comparison> {
        self.comparison.as_ref()
    }

    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// One scenario's share in the verdict.
    pub fn verdict_of(&self, scenario: &ScenarioResult) -> Verdict {
        let change = self.comparison().and_then(|comparison| comparison.of(&scenario.name));
        scenario.gated(self.fail_on).max(change.map_or(Verdict::Pass, |change| change.verdict().gated(self.fail_on)))
    }

    fn concluded(mut self) -> Self {
        let compared = self.comparison().map(|comparison| comparison.verdict.gated(self.fail_on));
        self.verdict = self
            .scenarios
            .iter()
            .map(|scenario| scenario.gated(self.fail_on))
            .chain(compared)
            .max()
            .unwrap_or(Verdict::Pass);
        self
    }
}
