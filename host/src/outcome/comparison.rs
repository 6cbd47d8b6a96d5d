//! How one run differs from another.

use serde::{Deserialize, Serialize};

use super::{Provenance, Verdict};
use crate::analysis::{Parameter, Status};
use crate::signal::Time;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Comparison {
    pub verdict: Verdict,
    pub baseline: Provenance,
    pub scenarios: Vec<ScenarioChange>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ScenarioChange {
    pub name: String,
    pub changes: Vec<Change>,
    pub margins: Vec<MarginChange>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Change {
    /// What it does to the result. `Pass` is only for the reader to know.
    pub verdict: Verdict,
    pub message: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MarginChange {
    pub parameter: Parameter,
    pub old_status: Status,
    pub new_status: Status,
    pub old_margin_ns: Option<Time>,
    pub new_margin_ns: Option<Time>,
    /// Negative for a gain. `None` where only the status is compared.
    pub loss_percent: Option<f64>,
    pub trend: Trend,
}

/// From best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Trend {
    Gained,
    Steady,
    /// More seems lost than is allowed, but it is within what sampling can do by chance.
    Unresolved,
    Regressed,
}

impl Comparison {
    pub fn new(baseline: Provenance, scenarios: Vec<ScenarioChange>) -> Self {
        let verdict = scenarios.iter().map(ScenarioChange::verdict).max().unwrap_or(Verdict::Pass);
        Self { verdict, baseline, scenarios }
    }

    pub fn of(&self, scenario: &str) -> Option<&ScenarioChange> {
        self.scenarios.iter().find(|change| change.name == scenario)
    }
}

impl ScenarioChange {
    pub fn verdict(&self) -> Verdict {
        self.changes.iter().map(|change| change.verdict).max().unwrap_or(Verdict::Pass)
    }
}
