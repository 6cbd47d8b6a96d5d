//! The gate: the one place where facts become a verdict and an exit code.
//!
//! Everything that keeps a run from being a plain pass is a [`Reason`], and the conclusion is the
//! gravest of them. So a verdict cannot be had without its reasons, and no two outputs can disagree.

use std::collections::BTreeMap;
use std::ops::Deref;

use crate::analysis::{Finding, Rule, Severity, Status};
use crate::assessment::{Assessment, CaveatKind, ExpectationStatus};
use crate::record::{
    Blame, Comparison, FailOn, Golden, Judged, Policy, Report, ScenarioResult, Verdict, Weight,
};

/// With several, the highest wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Pass = 0,
    Fail = 1,
    BadInput = 2,
    Trouble = 3,
}

impl From<Blame> for Exit {
    fn from(blame: Blame) -> Self {
        if blame == Blame::Input {
            Self::BadInput
        } else {
            Self::Trouble
        }
    }
}

/// Why something is not a plain pass. Among those of one verdict, the earlier says more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// It could not be judged, and either the bench or the driver is why.
    Silence,
    BenchTrouble,
    BadInput,
    /// The driver broke a rule, or showed a wrong picture.
    Breach,
    Regression,
    GoldenDiffers,
    GoldenMissing,
    /// A result that is too close to call, or that leaves a doubt.
    Doubt,
    Warning,
}

impl Cause {
    /// The table that every verdict and exit code comes from.
    fn weigh(self, policy: &Policy) -> (Verdict, Exit) {
        match (self, policy.fail_on) {
            (Self::Silence | Self::BenchTrouble, _) => (Verdict::Error, Exit::Trouble),
            (Self::BadInput, _) => (Verdict::Error, Exit::BadInput),
            (Self::Breach | Self::Regression | Self::GoldenDiffers | Self::GoldenMissing, _)
            | (Self::Doubt, Some(_))
            | (Self::Warning, Some(FailOn::Warning)) => (Verdict::Fail, Exit::Fail),
            (Self::Doubt, None) => (Verdict::Marginal, Exit::Pass),
            (Self::Warning, _) => (Verdict::Pass, Exit::Pass),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Reason {
    pub verdict: Verdict,
    pub cause: Cause,
    pub message: String,
}

/// The reasons against one scenario, the gravest first.
#[derive(Clone, Debug, Default)]
pub struct Reasons(Vec<Reason>);

impl Deref for Reasons {
    type Target = [Reason];

    fn deref(&self) -> &[Reason] {
        &self.0
    }
}

impl Reasons {
    fn weigh(causes: Vec<(Cause, String)>, policy: &Policy) -> Self {
        let weighed = causes.into_iter().map(|(cause, message)| Reason {
            verdict: cause.weigh(policy).0,
            cause,
            message,
        });
        let mut reasons: Vec<Reason> = weighed
            .filter(|reason| reason.verdict > Verdict::Pass)
            .collect();
        reasons.sort_by_key(|reason| reason.cause);
        Self(reasons)
    }

    pub fn verdict(&self) -> Verdict {
        self.iter()
            .map(|reason| reason.verdict)
            .max()
            .unwrap_or(Verdict::Pass)
    }
}

/// A report, and what the gate makes of it. Every output is drawn from one of these.
#[derive(Clone, Debug)]
pub struct Concluded {
    report: Report,
    pub verdict: Verdict,
    pub exit: Exit,
    /// For each of the report's scenarios, in order.
    pub by_scenario: Vec<Reasons>,
    /// For each of a baseline's scenarios that the run lacks.
    pub gone: BTreeMap<String, Reasons>,
    /// Those that are about no one scenario.
    pub of_the_run: Reasons,
}

impl Deref for Concluded {
    type Target = Report;

    fn deref(&self) -> &Report {
        &self.report
    }
}

impl Concluded {
    pub fn into_report(self) -> Report {
        self.report
    }

    pub fn results(&self) -> impl Iterator<Item = (&ScenarioResult, &Reasons)> {
        self.scenarios.iter().zip(&self.by_scenario)
    }

    /// Every reason with the name of its scenario, the gravest first.
    pub fn reasons(&self) -> Vec<(Option<&str>, &Reason)> {
        let present = self
            .results()
            .map(|(result, reasons)| (Some(result.name.as_str()), reasons));
        let gone = self
            .gone
            .iter()
            .map(|(name, reasons)| (Some(name.as_str()), reasons));
        let groups = present.chain(gone).chain([(None, &self.of_the_run)]);
        let mut all: Vec<_> = groups
            .flat_map(|(name, reasons)| reasons.iter().map(move |reason| (name, reason)))
            .collect();
        all.sort_by_key(|(_, reason)| reason.cause);
        all
    }
}

/// Draws the conclusion from a run's results, its comparisons and its policy.
pub fn conclude(report: Report) -> Concluded {
    let policy = &report.policy;
    let mut changes: BTreeMap<&str, Vec<(Cause, String)>> = BTreeMap::new();
    for comparison in &report.comparisons {
        let baseline = match report.comparisons.len() {
            1 => "the baseline".to_owned(),
            _ => format!("the baseline {}", comparison.baseline.name()),
        };
        for scenario in &comparison.scenarios {
            let causes = scenario.changes.iter().filter_map(|change| {
                Some((
                    cause_of_change(change.weight)?,
                    format!("Against {baseline}, {}.", change.message),
                ))
            });
            changes.entry(&scenario.name).or_default().extend(causes);
        }
    }
    let with_changes = |result: &ScenarioResult| {
        let mut causes = causes_in_result(result);
        causes.extend(changes.remove(result.name.as_str()).into_iter().flatten());
        Reasons::weigh(causes, policy)
    };
    let by_scenario: Vec<Reasons> = report.scenarios.iter().map(with_changes).collect();
    let gone = changes
        .into_iter()
        .map(|(name, causes)| (name.to_owned(), Reasons::weigh(causes, policy)))
        .collect();
    let of_the_run = Reasons::weigh(causes_in_run(&report), policy);

    let mut concluded = Concluded {
        report,
        verdict: Verdict::Error,
        exit: Exit::Trouble,
        by_scenario,
        gone,
        of_the_run,
    };
    let gravest = concluded
        .reasons()
        .iter()
        .map(|(_, reason)| reason.cause.weigh(&concluded.policy))
        .max();
    (concluded.verdict, concluded.exit) = gravest.unwrap_or((Verdict::Pass, Exit::Pass));
    concluded
}

/// The reasons against one result before any baseline is compared, for showing it as soon as it is known.
pub fn reasons_against(result: &ScenarioResult, policy: &Policy) -> Reasons {
    Reasons::weigh(causes_in_result(result), policy)
}

/// The verdict of a waveform alone: with no golden, no baseline and no `--fail-on`.
pub fn verdict_of(assessment: &Assessment) -> Verdict {
    Reasons::weigh(causes_in_assessment(assessment), &Policy::default()).verdict()
}

/// The same for a result, which may not have been judged.
pub fn waveform_verdict(result: &ScenarioResult) -> Verdict {
    Reasons::weigh(causes_in_waveform(result), &Policy::default()).verdict()
}

/// The assessment of a result that says something of the driver.
pub fn sound_assessment(result: &ScenarioResult) -> Option<&Assessment> {
    result
        .assessment()
        .filter(|_| waveform_verdict(result) != Verdict::Error)
}

/// The verdict of a comparison's changes alone.
pub fn comparison_verdict(comparison: &Comparison) -> Verdict {
    let changes = comparison
        .scenarios
        .iter()
        .flat_map(|scenario| &scenario.changes);
    changes
        .map(|change| change_verdict(change.weight))
        .max()
        .unwrap_or(Verdict::Pass)
}

pub fn change_verdict(weight: Weight) -> Verdict {
    cause_of_change(weight).map_or(Verdict::Pass, |cause| cause.weigh(&Policy::default()).0)
}

fn cause_of_change(weight: Weight) -> Option<Cause> {
    match weight {
        Weight::Remark => None,
        Weight::Doubt => Some(Cause::Doubt),
        Weight::Regression => Some(Cause::Regression),
        Weight::Incomparable => Some(Cause::BadInput),
    }
}

fn causes_in_run(report: &Report) -> Vec<(Cause, String)> {
    let mut causes = Vec::new();
    if report.scenarios.is_empty() && report.shard.is_none() {
        causes.push((Cause::BadInput, "No scenario was run.".to_owned()));
    }
    if report.has_idle_baseline() {
        causes.push((
            Cause::Doubt,
            "The baseline shares no scenario with this run, so nothing was compared.".to_owned(),
        ));
    }
    causes
}

fn causes_in_result(result: &ScenarioResult) -> Vec<(Cause, String)> {
    let mut causes = causes_in_waveform(result);
    causes.extend(match result.golden {
        Golden::Differs => Some((
            Cause::GoldenDiffers,
            "The golden differs. If the change is meant, `dotbench accept` takes it.".into(),
        )),
        Golden::New => Some((
            Cause::GoldenMissing,
            "The golden is missing, as it is for any new scenario. `dotbench accept` shows the new one and takes it."
                .into(),
        )),
        Golden::Match | Golden::None => None,
    });
    causes
}

fn causes_in_waveform(result: &ScenarioResult) -> Vec<(Cause, String)> {
    let not_judged = match &result.judged {
        Judged::No(not_judged) => not_judged,
        Judged::Yes(assessment) => {
            let mut causes = causes_in_assessment(assessment);
            let cause = match result
                .stored_verdict
                .filter(|&stored| stored > verdict_of(assessment))
            {
                None | Some(Verdict::Pass) => return causes,
                Some(Verdict::Marginal) => Cause::Doubt,
                Some(Verdict::Fail) => Cause::Breach,
                Some(Verdict::Error) => Cause::BenchTrouble,
            };
            causes.push((
                cause,
                "The stored report gives this verdict for a reason that this dotbench does not know.".into(),
            ));
            return causes;
        }
    };
    let cause = match not_judged.blame {
        Blame::Input => Cause::BadInput,
        Blame::Bench => Cause::BenchTrouble,
        Blame::Unknown => Cause::Silence,
    };
    let sound_parts = result
        .attempts
        .iter()
        .flat_map(|attempt| &attempt.sound_part);
    let proven = sound_parts
        .flat_map(Assessment::proven_errors)
        .map(|finding| (Cause::Breach, finding.describe()));
    [(cause, not_judged.error.clone())]
        .into_iter()
        .chain(proven)
        .collect()
}

fn causes_in_assessment(assessment: &Assessment) -> Vec<(Cause, String)> {
    let cause_of_finding = |finding: &Finding| match finding.severity {
        Severity::Trouble => Some(Cause::BenchTrouble),
        // An error that the sampling may have made is covered by the trouble, and is not held against the driver.
        Severity::Error => assessment
            .proven_errors()
            .any(|proven| proven.rule == finding.rule)
            .then_some(Cause::Breach),
        Severity::Warning if finding.rule == Rule::UncertainBit => Some(Cause::Doubt),
        Severity::Warning => Some(Cause::Warning),
    };
    let mut causes: Vec<_> = assessment
        .counted()
        .filter_map(|finding| Some((cause_of_finding(finding)?, finding.describe())))
        .collect();

    let advice = match assessment.has_caveat(CaveatKind::EstimatedRate) {
        true => " The sample rate is only an estimate, so --sample-rate may settle this.",
        false => "",
    };
    for parameter in assessment
        .parameters_with(Status::Marginal)
        .filter(|&one| !assessment.allows(Rule::Timing(one)))
    {
        let measurement = &assessment.timing[&parameter];
        let shortest = format!(
            "{} ± {}",
            measurement.min_ns.unwrap_or_default(),
            measurement.uncertainty_ns.unwrap_or_default()
        );
        causes.push((
            Cause::Doubt,
            format!(
                "{parameter} is marginal: {shortest} against a limit of {}.{advice}",
                measurement.limit_ns
            ),
        ));
    }
    for caveat in &assessment.caveats {
        if caveat.kind.known().is_some_and(leaves_a_doubt) {
            causes.push((Cause::Doubt, caveat.message.clone()));
        }
    }
    // The judge gives a finding for each of these. This holds even if it should not.
    let is_explained = causes.iter().any(|(cause, _)| *cause <= Cause::Breach);
    if !is_explained
        && assessment
            .expectations
            .iter()
            .any(|one| one.status == ExpectationStatus::Unchecked)
    {
        causes.push((
            Cause::BenchTrouble,
            "An expectation was not checked.".into(),
        ));
    }
    causes
}

/// Whether a caveat makes its result marginal. Every kind is named, so that a new one must be decided on.
fn leaves_a_doubt(kind: CaveatKind) -> bool {
    match kind {
        CaveatKind::Flaky | CaveatKind::TooClose | CaveatKind::VoltsLeftOut => true,
        // This is a doubt about the whole run, and counts there.
        CaveatKind::NothingCompared => false,
        CaveatKind::Window
        | CaveatKind::NoMarks
        | CaveatKind::EstimatedRate
        | CaveatKind::AssumedExact
        | CaveatKind::GuessedChannel
        | CaveatKind::NotReset
        | CaveatKind::InventedTimes
        | CaveatKind::Sampled
        | CaveatKind::CannotFail
        | CaveatKind::LeftAside
        | CaveatKind::UnratedSupply
        | CaveatKind::Deglitched
        | CaveatKind::Inverted
        | CaveatKind::Note => false,
    }
}

#[cfg(test)]
mod tests;
