//! `junit.xml`: a driver's failure is a failure, and bench trouble is an error.

use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use super::overview;
use crate::outcome::{Report, ScenarioResult, Verdict};
use crate::text::printable;

/// One control character would void the whole file.
fn lines(lines: impl IntoIterator<Item = String>) -> String {
    lines.into_iter().map(|line| printable(&line).into_owned()).collect::<Vec<_>>().join("\n")
}

fn not_a_success(kind: NonSuccessKind, reasons: Vec<String>, details: Option<&str>) -> TestCaseStatus {
    let mut status = TestCaseStatus::non_success(kind);
    status.set_message(lines(reasons.first().cloned()));
    // Some viewers show only the body, so it repeats the message.
    status
        .set_description(lines(reasons.into_iter().chain(details.into_iter().flat_map(str::lines).map(str::to_owned))));
    status
}

fn test_case(report: &Report, scenario: &ScenarioResult) -> TestCase {
    let (verdict, reasons) = (report.verdict_of(scenario), overview::reasons_with_changes(report, scenario));
    let retried = scenario.retried.iter().map(|trouble| format!("Retried after: {trouble}"));
    let findings = scenario.outcome.judgement().into_iter().flat_map(|judgement| &judgement.findings);
    let findings = findings.map(|finding| {
        format!(
            "{} {}",
            if finding.allowed { "allowed".into() } else { finding.severity.to_string() },
            overview::describe_finding(finding)
        )
    });
    let remarks = if verdict == Verdict::Marginal { reasons.clone() } else { Vec::new() };
    let status = match verdict {
        Verdict::Pass | Verdict::Marginal => TestCaseStatus::success(),
        Verdict::Fail => not_a_success(NonSuccessKind::Failure, reasons, scenario.golden_diff.as_deref()),
        Verdict::Error => not_a_success(NonSuccessKind::Error, reasons, None),
    };
    let mut case = TestCase::new(printable(&scenario.name).into_owned(), status);
    case.set_classname(format!(
        "dotbench.{}.{}",
        if scenario.simulated { "simulated" } else { "hardware" },
        printable(&scenario.bench)
    ));
    case.set_system_out(lines(
        [format!("verdict: {verdict}")].into_iter().chain(remarks).chain(findings).chain(retried),
    ));
    case
}

pub fn render(report: &Report) -> quick_junit::Report {
    let mut suite = TestSuite::new("dotbench");
    let simulated = ("simulated", report.scenarios.iter().any(|scenario| scenario.simulated).to_string());
    for (name, value) in overview::facts(report).into_iter().chain([simulated]) {
        suite.add_property((name, &*printable(&value)));
    }
    suite.add_test_cases(report.scenarios.iter().map(|scenario| test_case(report, scenario)));
    for gone in overview::gone(report) {
        let reasons = overview::describe_changes(gone).collect();
        let mut case =
            TestCase::new(printable(&gone.name).into_owned(), not_a_success(NonSuccessKind::Failure, reasons, None));
        case.set_classname("dotbench.baseline");
        suite.add_test_case(case);
    }
    let mut junit = quick_junit::Report::new("dotbench");
    junit.add_test_suite(suite);
    junit
}
