//! `report.html`: one file with no script, and nothing to fetch.
//!
//! The template escapes all text. Only the drawings go in as they are, and they escape their own.

mod charts;
mod leds;
mod section;

use std::path::Path;

use askama::Template;

use super::history::{Drift, Release};
use super::overview::{self, Margin, signed};
use crate::files::{self, FileError};
use crate::outcome::{Report, Verdict};
use crate::text::printable;
use section::Section;

/// How every page starts.
const START: &str = "<!DOCTYPE html>\n<!-- dotbench report -->";
const PROBLEMS_ON_FIRST_SCREEN: usize = 3;
const RELEASES_IN_TABLE: usize = 12;

/// A status, told by its symbol and its word as well as by its colour.
#[derive(Template)]
#[template(
    source = r#"<span class="badge {{ class }}"><i aria-hidden="true">{{ symbol }}</i> {{ word }}</span>"#,
    ext = "html"
)]
struct Badge {
    class: &'static str,
    symbol: char,
    word: String,
}

impl Badge {
    fn new(word: impl ToString, verdict: Option<Verdict>) -> Self {
        let (class, symbol) = match verdict {
            Some(Verdict::Pass) => ("pass", '✓'),
            Some(Verdict::Marginal) => ("marginal", '△'),
            Some(Verdict::Fail) => ("fail", '✕'),
            Some(Verdict::Error) => ("error", '!'),
            None => ("none", '–'),
        };
        Self { class, symbol, word: word.to_string() }
    }

    fn of(verdict: Verdict) -> Self {
        Self::new(verdict, Some(verdict))
    }

    fn of_margin(margin: &Margin<'_>) -> Self {
        let (word, verdict) = margin.status();
        Self::new(word, verdict)
    }
}

struct Problem<'a> {
    badge: Badge,
    name: &'a str,
    /// The number of its section. A scenario that is gone has none.
    section: Option<usize>,
    reason: String,
}

#[derive(Template)]
#[template(path = "report/page.html")]
struct Page<'a> {
    name: String,
    verdict: Badge,
    headline: &'static str,
    tally: String,
    realism: String,
    is_all_hardware: bool,
    facts: Vec<(&'static str, String)>,
    has_baseline: bool,
    margins: [Margin<'a>; 10],
    problems: Vec<Problem<'a>>,
    more_problems: usize,
    waivers: Vec<String>,
    not_measured: Vec<String>,
    gone: Vec<&'a str>,
    runs: usize,
    drifts: Vec<(Drift, String)>,
    latest_releases: &'a [Release],
    sections: Vec<Section<'a>>,
}

pub fn render(report: &Report, releases: &[Release]) -> String {
    let section_of = |name: &str| report.scenarios.iter().position(|scenario| scenario.name == name);
    let problems = overview::problems(report);
    let problem =
        |(verdict, name, reason)| Problem { badge: Badge::of(verdict), name, section: section_of(name), reason };
    let with_chart = |drift: Drift| {
        let chart = charts::trend(releases, drift.parameter);
        (drift, chart)
    };
    let page = Page {
        name: overview::name_of(&report.provenance),
        verdict: Badge::of(report.verdict()),
        headline: overview::headline(report),
        tally: overview::tally(report),
        realism: overview::realism(report),
        is_all_hardware: overview::is_all_hardware(report),
        facts: overview::facts(report),
        has_baseline: report.comparison().is_some(),
        margins: overview::margins(report),
        more_problems: problems.len().saturating_sub(PROBLEMS_ON_FIRST_SCREEN),
        problems: problems.into_iter().take(PROBLEMS_ON_FIRST_SCREEN).map(problem).collect(),
        waivers: overview::waivers(report),
        not_measured: overview::not_measured(report),
        gone: overview::gone(report).map(|change| change.name.as_str()).collect(),
        runs: releases.len(),
        drifts: Drift::all(releases).into_iter().map(with_chart).collect(),
        latest_releases: &releases[releases.len().saturating_sub(RELEASES_IN_TABLE)..],
        sections: report.scenarios.iter().map(|scenario| Section::new(report, scenario)).collect(),
    };
    // Line by line, since users' text may hold control characters anywhere.
    format!("{START}\n{page}")
        .lines()
        .map(|line| printable(line.trim_start_matches('\t')).into_owned() + "\n")
        .collect()
}

/// Removes a page that dotbench wrote, and no other file.
pub fn remove_if_ours(path: &Path) -> Result<(), FileError> {
    if files::starts_with(path, START) { files::remove(path) } else { Ok(()) }
}
