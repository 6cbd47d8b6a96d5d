//! Timing regressions between two runs: a finer gate than the goldens, and one that jitter does not trip.

use std::collections::BTreeMap;
use std::str::FromStr;

use crate::analysis::{Measurement, Parameter, Status};
use crate::config::Share;
use crate::outcome::{
    Change, Comparison, Judgement, MarginChange, Report, ScenarioChange, ScenarioResult, State, Trend, Verdict,
};
use crate::signal::{SampleRate, Time};
use crate::text::{quoted, trimmed};

const DEFAULT_MAX_LOSS: f64 = 0.1;

#[derive(Debug, thiserror::Error)]
#[error("the scenario {} was simulated in one run and on hardware in the other, and those cannot be compared", quoted(.0))]
pub struct Incomparable(pub String);

impl Incomparable {
    /// So that a run's results can still be reported, with a verdict that is no pass.
    pub fn as_comparison(&self, baseline: &Report) -> Comparison {
        let changes = vec![change(Verdict::Error, self.to_string())];
        Comparison::new(
            baseline.provenance.clone(),
            vec![ScenarioChange { name: self.0.clone(), changes, margins: Vec::new() }],
        )
    }
}

/// "10%", or "T_DS=5%".
#[derive(Clone, Copy, Debug)]
pub struct MaxLoss(Option<Parameter>, f64);

impl FromStr for MaxLoss {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, share) = text.split_once('=').map_or((None, text), |(name, share)| (Some(name), share));
        Ok(Self(name.map(str::parse).transpose().map_err(|error| format!("{error}"))?, share.parse::<Share>()?.0))
    }
}

/// One for the parameter wins over one for all, and a later one over an earlier.
fn max_loss_of(parameter: Parameter, limits: &[MaxLoss]) -> f64 {
    let last_for = |wanted| limits.iter().rfind(|limit| limit.0 == wanted).map(|limit| limit.1);
    last_for(Some(parameter)).or(last_for(None)).unwrap_or(DEFAULT_MAX_LOSS)
}

pub fn compare(old: &Report, new: &Report, limits: &[MaxLoss]) -> Result<Comparison, Incomparable> {
    let mut old_by_name: BTreeMap<&str, &ScenarioResult> =
        old.scenarios.iter().map(|scenario| (scenario.name.as_str(), scenario)).collect();
    let mut scenarios = Vec::new();
    for scenario in &new.scenarios {
        scenarios.push(compare_scenario(old_by_name.remove(scenario.name.as_str()), scenario, limits)?);
    }
    let gone = |name: &str| ScenarioChange {
        name: name.to_owned(),
        changes: vec![change(Verdict::Fail, "the scenario is gone")],
        margins: Vec::new(),
    };
    scenarios.extend(old_by_name.into_keys().map(gone));
    Ok(Comparison::new(old.provenance.clone(), scenarios))
}

fn change(verdict: Verdict, message: impl Into<String>) -> Change {
    Change { verdict, message: message.into() }
}

fn compare_scenario(
    old: Option<&ScenarioResult>,
    new: &ScenarioResult,
    limits: &[MaxLoss],
) -> Result<ScenarioChange, Incomparable> {
    let mut result = ScenarioChange { name: new.name.clone(), changes: Vec::new(), margins: Vec::new() };
    let judged = |scenario: &'_ ScenarioResult| scenario.outcome.verdict() != Verdict::Error;
    let (old_verdict, new_verdict) = (old.map(|old| old.outcome.verdict()), new.outcome.verdict());
    // What is wrong with the new run counts whatever the old one was: a comparison that passes reads as "ship it".
    result.changes.extend(match (old_verdict, new_verdict) {
        (_, Verdict::Error) => Some(change(Verdict::Error, "the scenario was not judged, so nothing was compared")),
        (None, _) => Some(change(new_verdict, format!("the scenario is new, and its verdict is {new_verdict}"))),
        (Some(Verdict::Error), _) => Some(change(
            new_verdict.max(Verdict::Marginal),
            "the baseline did not judge this scenario, so nothing was compared",
        )),
        (Some(old), new) if new > old => Some(change(Verdict::Fail, format!("the verdict went from {old} to {new}"))),
        (Some(old), new) if new < old => Some(change(new, format!("the verdict went from {old} to {new}"))),
        (_, Verdict::Pass) => None,
        (_, new) => Some(change(new, format!("the verdict is still {new}"))),
    });
    let Some(old) = old.filter(|old| judged(old) && judged(new)) else { return Ok(result) };
    if old.simulated != new.simulated {
        return Err(Incomparable(new.name.clone()));
    }
    if let (Some(old), Some(new)) = (old.outcome.judgement(), new.outcome.judgement()) {
        for parameter in Parameter::all() {
            let max_loss = max_loss_of(parameter, limits);
            let margin = compare_margin(parameter, old, new, max_loss);
            result.changes.extend(describe(&margin, max_loss));
            result.margins.push(margin);
        }
        result.changes.extend(compare_contents(old, new));
    }
    Ok(result)
}

fn compare_margin(parameter: Parameter, old: &Judgement, new: &Judgement, max_loss: f64) -> MarginChange {
    let (before, after) = (old.timing.get(&parameter), new.timing.get(&parameter));
    let status = |one: Option<&Measurement>| one.map_or(Status::Unmeasured, |one| one.status);
    let (old_status, new_status) = (status(before), status(after));
    // Both against today's limit, so that changing a limit neither makes nor hides a loss.
    let old_margin_ns = before.and_then(|before| Some(before.floor_ns? - after.unwrap_or(before).limit_ns));
    let new_margin_ns = after.and_then(Measurement::margin);

    let period_ps = |judgement: &Judgement| judgement.sample_rate_hz.map_or(0.0, SampleRate::period_ps);
    let sample_ps = period_ps(old).max(period_ps(new));
    let lost =
        old_margin_ns.zip(new_margin_ns).filter(|(margin, _)| *margin > Time::ZERO && margin.ps() >= period_ps(old));
    let loss = lost.map(|(old, new)| ((old - new).ps(), old.ps()));
    // The same interval cannot give floors more than a sample apart, however few the counts.
    let resolution_ps = resolution_ps(before, period_ps(old))
        .hypot(resolution_ps(after, period_ps(new)))
        .min(sample_ps + rounding_ps(sample_ps));

    let trend = match loss {
        _ if old_status != Status::Unmeasured && (new_status > old_status || new_status == Status::Unmeasured) => {
            Trend::Regressed
        }
        Some((lost, margin)) if lost > margin * max_loss && lost > resolution_ps => Trend::Regressed,
        Some((lost, margin)) if lost > margin * max_loss => Trend::Unresolved,
        Some((lost, margin)) if -lost > resolution_ps.max(margin * max_loss) => Trend::Gained,
        _ => Trend::Steady,
    };
    let loss_percent = loss.map(|(lost, margin)| (lost / margin * 1000.0).round() / 10.0);
    MarginChange { parameter, old_status, new_status, old_margin_ns, new_margin_ns, loss_percent, trend }
}

/// Times in a file may be rounded to nanoseconds.
fn rounding_ps(sample_ps: f64) -> f64 {
    if sample_ps % 1000.0 == 0.0 { 0.0 } else { 1000.0 }
}

fn resolution_ps(measurement: Option<&Measurement>, period_ps: f64) -> f64 {
    measurement.map_or(0.0, |one| {
        one.floor_resolution_ns.map_or_else(|| period_ps * (1.5 / (one.count as f64).sqrt()).min(1.0), Time::ps)
    })
}

fn describe(margin: &MarginChange, max_loss: f64) -> Option<Change> {
    let MarginChange { parameter, old_status, new_status, .. } = *margin;
    let statuses = format!("{parameter} went from {old_status} to {new_status}");
    let amounts = || {
        let (old, new, percent) = (margin.old_margin_ns?, margin.new_margin_ns?, trimmed(margin.loss_percent?, 1));
        Some(format!(
            "its margin fell from {old} to {new}, by {percent}%, where {}% is allowed",
            trimmed(max_loss * 100.0, 2)
        ))
    };
    Some(match margin.trend {
        Trend::Regressed if new_status == Status::Unmeasured => {
            change(Verdict::Fail, format!("{parameter} is no longer measured"))
        }
        Trend::Regressed if new_status > old_status => change(Verdict::Fail, statuses),
        Trend::Regressed => change(Verdict::Fail, format!("{parameter} regressed: {}", amounts()?)),
        Trend::Unresolved => change(
            Verdict::Marginal,
            format!(
                "{parameter} may have regressed: {}, but that is too small to resolve with these counts",
                amounts()?
            ),
        ),
        _ if old_status != new_status => change(Verdict::Pass, statuses),
        _ => return None,
    })
}

/// Whether these changes are wanted is for the goldens to say.
fn compare_contents(old: &Judgement, new: &Judgement) -> impl Iterator<Item = Change> {
    fn bytes(judgement: &Judgement) -> Vec<&str> {
        judgement.displays.iter().map(|display| display.bytes.as_str()).collect()
    }
    fn pictures(judgement: &Judgement) -> Vec<&State> {
        let after_steps = judgement.steps.iter().flat_map(|step| &step.displays).map(|display| &display.state);
        after_steps
            .chain(judgement.pictures.iter().flatten().flat_map(|picture| &picture.displays))
            .chain(judgement.states())
            .collect()
    }
    let count = |judgement: &Judgement| judgement.displays.iter().map(|display| display.byte_count()).sum::<usize>();
    let changes = [
        (old.part != new.part).then(|| format!("the part went from {} to {}", old.part, new.part)),
        (bytes(old) != bytes(new))
            .then(|| format!("the opcodes changed ({} bytes before, {} now)", count(old), count(new))),
        (pictures(old) != pictures(new)).then(|| "the pictures changed".to_owned()),
    ];
    changes.into_iter().flatten().map(|message| change(Verdict::Pass, message))
}

#[cfg(test)]
mod tests;
