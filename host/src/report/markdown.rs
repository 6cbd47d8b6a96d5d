//! `summary.md`, for a job summary or a merge request.

use super::history::{Drift, Release};
use super::overview::{self, signed};
use crate::outcome::Report;
use crate::text::printable;

/// Hosts cut a summary off somewhere, and the page has the rest.
const MOST_ROWS: usize = 50;

fn escaped(text: &str) -> String {
    let characters: Vec<char> = printable(text).chars().collect();
    let is_letter =
        |index: Option<usize>| index.and_then(|index| characters.get(index)).is_some_and(|c| c.is_alphanumeric());
    let escape = |(index, &c): (usize, &char)| match c {
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        '&' => "&amp;".to_owned(),
        // Inside a word, as in T_DS, it is no emphasis.
        '_' if is_letter(index.checked_sub(1)) && is_letter(Some(index + 1)) => c.to_string(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '#' | '!' | '$' | '@' => format!("\\{c}"),
        // So that an address is not made a link.
        ':' if characters.get(index + 1) == Some(&'/') => "\\:".to_owned(),
        _ => c.to_string(),
    };
    characters.iter().enumerate().map(escape).collect()
}

fn table<const N: usize>(heading: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> String {
    let mut rows = rows.into_iter();
    let row = |cells: [String; N]| format!("| {} |\n", cells.map(|cell| escaped(&cell)).join(" | "));
    let body: String = rows.by_ref().take(MOST_ROWS).map(row).collect();
    let more = match rows.count() {
        0 => String::new(),
        count => format!("\nThe page has {count} more.\n"),
    };
    if body.is_empty() { body } else { format!("\n| {} |\n|{}\n{body}{more}", heading.join(" | "), "---|".repeat(N)) }
}

pub fn render(report: &Report, releases: &[Release]) -> String {
    let verdict = report.verdict().to_string().to_uppercase();
    let mut text = format!(
        "## dotbench: {verdict}\n\n{}\n\n{}; **{}**.\n",
        overview::headline(report),
        overview::tally(report),
        overview::realism(report)
    );
    let problems = overview::problems(report)
        .into_iter()
        .map(|(verdict, name, reason)| [name.to_owned(), verdict.to_string(), reason]);
    text += &table(["Scenario", "Result", "Why"], problems);

    let margins = overview::margins(report);
    let rows = margins.iter().map(|one| {
        [
            one.parameter.to_string(),
            one.limit(),
            one.before(),
            signed(one.now()),
            one.percent(),
            one.status().0.into(),
            one.scenario().into(),
        ]
    });
    text += &if report.comparison().is_some() {
        table(["Parameter", "Limit", "Margin before", "Margin now", "Change", "Status", "Worst in"], rows)
    } else {
        table(
            ["Parameter", "Limit", "Margin", "Status", "Worst in"],
            rows.map(|[name, limit, _, now, _, status, scenario]| [name, limit, now, status, scenario]),
        )
    };
    let drifts = Drift::all(releases)
        .into_iter()
        .map(|one| [one.parameter.to_string(), signed(Some(one.first)), signed(Some(one.last)), one.percent()]);
    text += &table([&format!("Margin over {} runs", releases.len()), "First", "Last", "Change"], drifts);
    text += &table(["Waived"], overview::waivers(report).into_iter().map(|waiver| [waiver]));
    text += &table(["Not measured"], overview::not_measured(report).into_iter().map(|note| [note]));
    text + &table(["Run", ""], overview::facts(report).into_iter().map(|(name, value)| [name.to_owned(), value]))
}
