//! What every report says first, worked out once so that no two disagree.

use std::collections::{BTreeMap, BTreeSet};

use crate::analysis::{Finding, Measurement, Parameter, Rule, Severity, Status};
use crate::outcome::{
    Equipment, FailOn, Golden, Judgement, MarginChange, Outcome, Provenance, Report, ScenarioChange, ScenarioResult,
    Trend, Verdict,
};
use crate::signal::Time;
use crate::text::{counted, listed, trimmed};

/// One parameter, in the scenario where it is worst.
pub struct Margin<'a> {
    pub parameter: Parameter,
    pub worst: Option<(&'a str, &'a Measurement)>,
    pub change: Option<&'a MarginChange>,
    is_allowed: bool,
}

pub fn signed(time: Option<Time>) -> String {
    time.map_or("-".into(), |time| format!("{}{time}", if time > Time::ZERO { "+" } else { "" }))
}

pub fn plain(time: Option<Time>) -> String {
    time.map_or("-".into(), |time| time.to_string())
}

impl Margin<'_> {
    pub fn now(&self) -> Option<Time> {
        self.worst?.1.margin()
    }

    pub fn limit(&self) -> String {
        plain(self.worst.map(|(_, measurement)| measurement.limit_ns))
    }

    pub fn before(&self) -> String {
        signed(self.change.and_then(|change| change.old_margin_ns))
    }

    pub fn percent(&self) -> String {
        let gain = self.change.and_then(|change| change.loss_percent).map(|loss| -loss);
        gain.map_or("-".into(), |gain| format!("{}{}%", if gain > 0.0 { "+" } else { "" }, trimmed(gain, 1)))
    }

    pub fn scenario(&self) -> &str {
        self.worst.filter(|(_, measurement)| measurement.min_ns.is_some()).map_or("", |(name, _)| name)
    }

    /// A word, and how grave it is. `None` is neither good nor bad.
    pub fn status(&self) -> (&'static str, Option<Verdict>) {
        match (
            self.worst.map_or(Status::Unmeasured, |(_, measurement)| measurement.status),
            self.change.map(|change| change.trend),
        ) {
            (Status::Fail, _) if !self.is_allowed => ("fail", Some(Verdict::Fail)),
            (_, Some(Trend::Regressed)) => ("regressed", Some(Verdict::Fail)),
            (Status::Fail | Status::Marginal, _) if self.is_allowed => ("waived", Some(Verdict::Marginal)),
            (_, Some(Trend::Unresolved)) => ("unresolved", Some(Verdict::Marginal)),
            (Status::Fail | Status::Marginal, _) => ("marginal", Some(Verdict::Marginal)),
            (Status::Pass, _) => ("pass", Some(Verdict::Pass)),
            (Status::Unmeasured, _) => ("unmeasured", None),
        }
    }
}

fn judged(report: &Report) -> impl Iterator<Item = (&ScenarioResult, &Judgement)> {
    report.scenarios.iter().filter_map(|scenario| Some((scenario, scenario.outcome.judgement()?)))
}

pub fn change_of<'a>(report: &'a Report, scenario: &ScenarioResult) -> Option<&'a ScenarioChange> {
    report.comparison()?.of(&scenario.name)
}

pub fn margin_in<'a>(
    name: &'a str,
    judgement: &'a Judgement,
    change: Option<&'a ScenarioChange>,
    parameter: Parameter,
) -> Margin<'a> {
    Margin {
        parameter,
        worst: judgement.timing.get(&parameter).map(|measurement| (name, measurement)),
        change: change.and_then(|change| change.margins.iter().find(|margin| margin.parameter == parameter)),
        is_allowed: judgement.allowed.contains(&Rule::Timing(parameter)),
    }
}

pub fn margins(report: &Report) -> [Margin<'_>; 10] {
    let scenarios: Vec<_> =
        judged(report).map(|(scenario, judgement)| (scenario, judgement, change_of(report, scenario))).collect();
    Parameter::all().map(|parameter| {
        let each = scenarios
            .iter()
            .map(|&(scenario, judgement, change)| margin_in(&scenario.name, judgement, change, parameter));
        let worst = each.min_by_key(|margin| (std::cmp::Reverse(margin.status().1), margin.now()));
        worst.unwrap_or(Margin { parameter, worst: None, change: None, is_allowed: false })
    })
}

/// Whether the results come from boards, and if that is in doubt, false.
pub fn is_all_hardware(report: &Report) -> bool {
    judged(report).next().is_some() && judged(report).all(|(scenario, _)| !scenario.simulated)
}

pub fn realism(report: &Report) -> String {
    let (simulated, hardware): (Vec<_>, Vec<_>) = judged(report).partition(|(scenario, _)| scenario.simulated);
    match (simulated.len(), hardware.len()) {
        (0, 0) => "nothing was measured".into(),
        (_, 0) => "simulated, not on hardware".into(),
        (0, _) => "on hardware".into(),
        (simulated, hardware) => format!("{hardware} on hardware, {simulated} simulated"),
    }
}

/// "11 passed, 2 failed".
pub fn tally(report: &Report) -> String {
    let words = [
        (Verdict::Pass, "passed"),
        (Verdict::Marginal, "marginal"),
        (Verdict::Fail, "failed"),
        (Verdict::Error, "not judged"),
    ];
    let verdicts: Vec<Verdict> = report.scenarios.iter().map(|scenario| report.verdict_of(scenario)).collect();
    let counts = words.map(|(verdict, word)| (verdicts.iter().filter(|&&own| own == verdict).count(), word));
    let counts = counts.into_iter().chain([(gone(report).count(), "gone")]).filter(|&(count, _)| count > 0);
    let shard =
        report.shard.as_ref().map_or(String::new(), |shard| format!(" in shard {}/{}", shard.index, shard.count));
    let counts = listed(counts.map(|(count, word)| format!("{count} {word}")));
    format!(
        "{}{shard}{}{counts}",
        counted(report.scenarios.len(), "scenario"),
        if counts.is_empty() { "" } else { ": " }
    )
}

pub fn headline(report: &Report) -> &'static str {
    let has_failed = judged(report).any(|(_, judgement)| judgement.verdict == Verdict::Fail);
    let has_regressed = report.comparison().is_some_and(|comparison| comparison.verdict == Verdict::Fail);
    let has_golden = |golden| report.scenarios.iter().any(|scenario| scenario.golden == golden);
    match report.verdict() {
        Verdict::Error if has_failed => "Do not ship: the driver fails, and some scenarios could not even be judged.",
        Verdict::Error => "Do not sign: not every scenario could be judged. That is not the driver's fault.",
        Verdict::Fail if has_failed => "Do not ship: the driver breaks a rule or shows a wrong picture.",
        Verdict::Fail if has_regressed => "Do not ship: this run has regressed from the baseline.",
        Verdict::Fail if has_golden(Golden::Differs) => "Do not ship yet: a golden differs, and needs a review.",
        Verdict::Fail if has_golden(Golden::New) => "Do not ship yet: a golden is missing, and needs a review.",
        Verdict::Fail => "Do not ship: this run was set to fail on marginal results or warnings, and has some.",
        Verdict::Marginal => "Review before shipping: something is too close to call with this analyzer.",
        Verdict::Pass if report.scenarios.is_empty() => "This shard had no scenario to run.",
        Verdict::Pass if !waivers(report).is_empty() => "Every check passed, but for the findings that were waived.",
        Verdict::Pass if report.comparison().is_some() => {
            "Every check passed, and no margin has regressed from the baseline."
        }
        Verdict::Pass => "Every check passed. No baseline was compared.",
    }
}

/// The baseline's scenarios that this run lacks.
pub fn gone(report: &Report) -> impl Iterator<Item = &ScenarioChange> {
    let names: BTreeSet<&str> = report.scenarios.iter().map(|scenario| scenario.name.as_str()).collect();
    report
        .comparison()
        .into_iter()
        .flat_map(|comparison| &comparison.scenarios)
        .filter(move |change| !names.contains(change.name.as_str()))
}

pub fn describe_finding(finding: &Finding) -> String {
    let times = if finding.count > 1 { format!(" ({} times)", finding.count) } else { String::new() };
    format!("{}{times}: {}", finding.rule, finding.message)
}

/// Nothing for one that needs no attention.
pub fn describe_golden(golden: Golden) -> Option<&'static str> {
    match golden {
        Golden::Differs => Some("The golden differs. If the change is meant, `dotbench accept` takes it."),
        Golden::New => Some("The golden is missing. `dotbench accept` shows the new one and takes it."),
        Golden::Match | Golden::None => None,
    }
}

pub fn describe_changes(scenario: &ScenarioChange) -> impl Iterator<Item = String> {
    let worse = scenario.changes.iter().filter(|change| change.verdict > Verdict::Pass);
    worse.map(|change| format!("Against the baseline, {}.", change.message))
}

pub fn describe_sampling(judgement: &Judgement) -> String {
    judgement.sample_rate_hz.map_or("exact times".into(), |rate| format!("sampled at {rate}"))
}

/// Why a scenario is not a plain pass, the gravest first. What the baseline adds is in its changes.
pub fn reasons(scenario: &ScenarioResult, fail_on: Option<FailOn>) -> Vec<String> {
    let judgement = match &scenario.outcome {
        Outcome::NotRun(not_run) => return vec![not_run.error.clone()],
        Outcome::Judged(judgement) => judgement,
    };
    let matters = |finding: &&Finding| {
        finding.severity > Severity::Warning || fail_on == Some(FailOn::Warning) || finding.rule == Rule::UncertainBit
    };
    let marginal = judgement
        .parameters_with(Status::Marginal)
        .filter(|&parameter| !judgement.allowed.contains(&Rule::Timing(parameter)))
        .map(|parameter| {
            let Measurement { min_ns, limit_ns, uncertainty_ns, .. } = judgement.timing[&parameter];
            format!(
                "{parameter} is marginal: {} ± {} against a limit of {limit_ns}.",
                plain(min_ns),
                plain(uncertainty_ns)
            )
        });
    let golden = describe_golden(scenario.golden).map(str::to_owned);
    judgement.counted().filter(matters).map(describe_finding).chain(golden).chain(marginal).collect()
}

pub fn reasons_with_changes(report: &Report, scenario: &ScenarioResult) -> Vec<String> {
    let changes = change_of(report, scenario).into_iter().flat_map(describe_changes);
    let (own, changes): (Vec<_>, Vec<_>) = (reasons(scenario, report.fail_on), changes.collect());
    // A lost margin says more than the golden that it changes.
    if scenario.outcome.verdict() == Verdict::Pass { [changes, own].concat() } else { [own, changes].concat() }
}

/// Each scenario that is not a plain pass with its first reason, the gravest first.
pub fn problems(report: &Report) -> Vec<(Verdict, &str, String)> {
    let present = report
        .scenarios
        .iter()
        .map(|scenario| (report.verdict_of(scenario), scenario))
        .filter(|&(verdict, _)| verdict > Verdict::Pass);
    let present = present.map(|(verdict, scenario)| {
        (verdict, scenario.name.as_str(), reasons_with_changes(report, scenario).into_iter().next().unwrap_or_default())
    });
    let mut problems: Vec<_> = present
        .chain(gone(report).map(|change| {
            (Verdict::Fail, change.name.as_str(), "It is in the baseline, and gone from this run.".to_owned())
        }))
        .collect();
    problems.sort_by_key(|&(verdict, ..)| std::cmp::Reverse(verdict));
    problems
}

fn few(names: &[&str]) -> String {
    if names.len() <= 3 { listed(names) } else { counted(names.len(), "scenario") }
}

/// The allowed rules that would have counted, and where.
pub fn waivers(report: &Report) -> Vec<String> {
    let mut by_rule: BTreeMap<_, Vec<&str>> = BTreeMap::new();
    for (scenario, judgement) in judged(report) {
        let raised = judgement
            .findings
            .iter()
            .map(|finding| finding.rule)
            .chain(judgement.parameters_with(Status::Marginal).map(Rule::Timing));
        for rule in raised.filter(|rule| judgement.allowed.contains(rule)) {
            by_rule.entry(rule).or_default().push(&scenario.name);
        }
    }
    by_rule.into_iter().map(|(rule, names)| format!("{rule}, in {}", few(&names))).collect()
}

/// What a reader must not take this run to show.
pub fn not_measured(report: &Report) -> Vec<String> {
    let is_unmeasured = |parameter: &Parameter| {
        judged(report).all(|(_, judgement)| judgement.timing.get(parameter).is_none_or(|one| one.min_ns.is_none()))
    };
    let unmeasured: Vec<Parameter> = Parameter::all().into_iter().filter(is_unmeasured).collect();
    let unjudged: Vec<&str> = report
        .scenarios
        .iter()
        .filter(|scenario| scenario.outcome.verdict() == Verdict::Error)
        .map(|scenario| scenario.name.as_str())
        .collect();
    let notes: BTreeSet<&String> = judged(report).flat_map(|(_, judgement)| &judgement.notes).collect();
    let own = [
        (!unjudged.is_empty()).then(|| format!("Not judged: {}.", few(&unjudged))),
        (!unmeasured.is_empty()).then(|| format!("{}: no such interval was seen.", listed(unmeasured))),
        Some("Voltage levels, slow edges and temperature: a logic analyzer sees none of them.".to_owned()),
    ];
    own.into_iter().flatten().chain(notes.into_iter().take(8).cloned()).collect()
}

/// A short name for a run.
pub fn name_of(provenance: &Provenance) -> String {
    let commit = provenance.git_commit.as_ref().map(|commit| commit.chars().take(10).collect());
    provenance.label.clone().or(commit).or(provenance.time.clone()).unwrap_or_else(|| "unnamed".into())
}

/// Where the run came from, as names and values.
pub fn facts(report: &Report) -> Vec<(&'static str, String)> {
    let Provenance { time, label, git_commit, git_has_changes, tool_version, image, image_sha256, equipment } =
        report.provenance.clone();
    let joined = |values: BTreeSet<&String>| (!values.is_empty()).then(|| listed(values));
    let of_equipment = |field: fn(&Equipment) -> &Option<String>| joined(equipment.iter().flat_map(field).collect());
    let retries = report.scenarios.iter().map(|scenario| scenario.retried.len()).sum::<usize>();
    let facts = [
        ("label", label),
        ("baseline", report.comparison().map(|comparison| name_of(&comparison.baseline))),
        ("commit", git_commit.map(|commit| if git_has_changes { format!("{commit}, with changes") } else { commit })),
        ("image", image),
        ("image_sha256", image_sha256),
        ("driver", of_equipment(|one| &one.driver_version)),
        ("bench", joined(report.scenarios.iter().map(|scenario| &scenario.bench).collect())),
        ("board", of_equipment(|one| &one.board_serial)),
        ("analyzer", of_equipment(|one| &one.analyzer_serial)),
        ("firmware", of_equipment(|one| &one.firmware_version)),
        ("retries", (retries > 0).then(|| format!("{retries}, after bench trouble"))),
        ("time", time),
        ("dotbench", tool_version),
    ];
    facts.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}
