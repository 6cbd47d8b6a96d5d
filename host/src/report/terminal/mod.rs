//! What the commands print. The colours are dropped on the way out unless it is to a terminal.

mod dots;
mod judgement;
mod table;

use std::fmt::Display;
use std::path::Path;

use anstyle::{AnsiColor, Style};

pub use dots::Look;
pub use judgement::check;

use super::history::{Drift, Release};
use super::overview::{self, plain, signed};
use crate::capture::Inspection;
use crate::files;
use crate::outcome::{FailOn, Golden, Report, ScenarioResult, Verdict};
use crate::text::{counted, printable, trimmed};
use table::Table;

pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const WARY: Style = AnsiColor::Yellow.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
const BOLD: Style = Style::new().bold();
const DIM: Style = Style::new().dimmed();

fn style_of(verdict: Option<Verdict>) -> Style {
    match verdict {
        Some(Verdict::Pass) => GOOD,
        Some(Verdict::Marginal) => WARY,
        Some(Verdict::Fail | Verdict::Error) => BAD,
        None => DIM,
    }
}

fn word(verdict: Verdict, width: usize) -> String {
    let style = style_of(Some(verdict));
    format!("{style}{:width$}{style:#}", verdict.to_string().to_uppercase())
}

fn indented(text: &str) -> String {
    text.lines().map(|line| if line.is_empty() { "\n".to_owned() } else { format!("    {line}\n") }).collect()
}

pub fn diff(diff: &str) -> String {
    let paint = |line: &str| {
        let style = match line.chars().next() {
            Some('+') => AnsiColor::Green.on_default(),
            Some('-') => AnsiColor::Red.on_default(),
            Some('@') => DIM,
            _ => Style::new(),
        };
        format!("{style}{}{style:#}\n", printable(line.trim_end()))
    };
    diff.lines().map(paint).collect()
}

pub fn error_in(scenario: &str, error: &impl Display) -> String {
    format!("{BAD}error{BAD:#}: {}: {}\n", printable(scenario), printable(&error.to_string()))
}

/// One line for a pass, and what is wrong under any other.
pub fn scenario(result: &ScenarioResult, fail_on: Option<FailOn>, look: Look) -> String {
    let verdict = result.gated(fail_on);
    let mut details: String =
        result.retried.iter().map(|trouble| format!("{WARY}retried{WARY:#} after: {}\n", printable(trouble))).collect();
    let Some(judgement) = result.outcome.judgement() else {
        return format!(
            "{} {}  {DIM}not run{DIM:#}\n{}",
            word(verdict, 8),
            printable(&result.name),
            indented(&details)
        );
    };
    details += &judgement::wrong_pictures(judgement, look);
    details += &judgement::findings(judgement);
    details += &judgement::marginal(judgement);
    if judgement.steps.iter().any(|step| step.displays.is_empty()) {
        details += "The capture has no marks, so only the final state was judged.\n";
    }
    if result.golden == Golden::Differs && judgement.verdict == Verdict::Fail {
        // After a failure, the diff would only say the same again.
        details += "The golden differs too.\n";
    } else if let Some(sentence) = overview::describe_golden(result.golden) {
        details += &format!("{sentence}\n{}", result.golden_diff.as_deref().map_or(String::new(), diff));
    }
    let bytes = counted(judgement.displays.iter().map(|display| display.byte_count()).sum::<usize>(), "byte");
    format!(
        "{} {}  {DIM}{}, {bytes}{DIM:#}\n{}",
        word(verdict, 8),
        printable(&result.name),
        judgement.part,
        indented(&details)
    )
}

fn margins(report: &Report) -> String {
    let has_baseline = report.comparison().is_some();
    let mut table = Table::new(if has_baseline { "<<>>>><<" } else { "<<>><<" });
    let mut add = |style, cells: [&str; 8]| {
        let cells = cells.into_iter().enumerate().filter(|(column, _)| has_baseline || ![3, 5].contains(column));
        table.row(cells.map(|(column, cell)| (cell, if column == 6 || style == BOLD { style } else { Style::new() })));
    };
    add(BOLD, ["timing", "", "limit", "before", "margin", "change", "status", "worst in"]);
    for one in overview::margins(report) {
        let (status, verdict) = one.status();
        add(
            style_of(verdict),
            [
                one.parameter.name(),
                one.parameter.meaning(),
                &one.limit(),
                &one.before(),
                &signed(one.now()),
                &one.percent(),
                status,
                one.scenario(),
            ],
        );
    }
    table.to_string()
}

fn changes(report: &Report) -> String {
    let Some(comparison) = report.comparison() else { return String::new() };
    let mut text = String::new();
    for scenario in &comparison.scenarios {
        for change in &scenario.changes {
            let word =
                if change.verdict == Verdict::Pass { format!("{DIM}changed {DIM:#}") } else { word(change.verdict, 8) };
            text += &format!("{word} {}: {}\n", printable(&scenario.name), printable(&change.message));
        }
    }
    let baseline = overview::name_of(&comparison.baseline);
    format!(
        "\n{BOLD}Against the baseline, {}{BOLD:#}\n{}",
        printable(&baseline),
        if text.is_empty() { "No regression.\n" } else { &text }
    )
}

pub fn comparison(report: &Report, verdict: Verdict) -> String {
    format!("{}{}\n{}\n", margins(report), changes(report), word(verdict, 0))
}

pub fn conclusion(report: &Report, releases: &[Release], page: &Path) -> String {
    let has_figures = report.scenarios.iter().any(|scenario| scenario.outcome.judgement().is_some());
    let mut text = if has_figures { format!("\n{}", margins(report)) } else { String::new() } + &changes(report);
    let drifts = Drift::all(releases);
    if !drifts.is_empty() {
        let mut table = Table::new("<>>>");
        table.row([&format!("over {} runs", releases.len()), "first", "last", "change"].map(|cell| (cell, BOLD)));
        for one in drifts {
            table.plain([one.parameter.name(), &signed(Some(one.first)), &signed(Some(one.last)), &one.percent()]);
        }
        text += &format!("\n{table}");
    }
    text += "\n";
    for waiver in overview::waivers(report) {
        text += &format!("{WARY}waived{WARY:#}: {}\n", printable(&waiver));
    }
    text + &format!(
        "{}  {}; {}\nreport: {}\n",
        word(report.verdict(), 0),
        overview::tally(report),
        overview::realism(report),
        files::shown(page)
    )
}

pub fn inspection(inspection: &Inspection) -> String {
    let rate = match inspection.sample_rate_hz {
        Some(rate) if inspection.sample_rate_is_estimated => {
            format!("{rate}, estimated from the edges; --sample-rate gives the true one")
        }
        Some(rate) => rate.to_string(),
        None => "not stated; --sample-rate gives it".into(),
    };
    let mut facts = Table::new("<<");
    facts.plain(["format", inspection.format]);
    facts.plain(["sample rate", &rate]);
    facts.plain(["duration", &plain(inspection.duration_ns)]);
    if inspection.starts_at_s != 0.0 {
        facts.plain(["starts at", &format!("{} s, which dotbench calls 0", trimmed(inspection.starts_at_s, 6))]);
    }
    let mut channels = Table::new("<>>");
    channels.row(["channel", "rising", "falling"].map(|cell| (cell, BOLD)));
    for channel in &inspection.channels {
        channels.plain(
            [&channel.name, &channel.edges.rising.to_string(), &channel.edges.falling.to_string()].map(String::as_str),
        );
    }
    format!("{facts}\n{channels}")
}
