//! One judgement: the dots, the timing table, then the findings.

use anstyle::Style;

use super::dots::{LEGEND, Look, Panel, side_by_side};
use super::table::Table;
use super::{BAD, BOLD, DIM, WARY, style_of, word};
use crate::analysis::{Parameter, Severity, Status};
use crate::outcome::{DisplayResult, Judgement, State, Verdict, explain_each};
use crate::report::overview::{self, plain, signed};
use crate::signal::hertz;
use crate::text::{counted, listed, printable};

/// After one wrong picture, the later ones mostly show the same mistake.
const WRONG_PICTURES_SHOWN: usize = 2;

pub fn check(name: &str, judgement: &Judgement, verdict: Verdict, lists_opcodes: bool, look: Look) -> String {
    let rate = overview::describe_sampling(judgement);
    let lines = listed(judgement.lines.iter().map(|(line, channel)| format!("{line} = {}", printable(channel))));
    let mut text = format!("{BOLD}{}{BOLD:#}: {}, {rate}\n{DIM}{lines}{DIM:#}\n\n", printable(name), judgement.part);
    if lists_opcodes {
        text.extend(judgement.displays.iter().map(|display| opcodes(display, &judgement.part)));
    }
    for (number, picture) in (1..).zip(judgement.pictures.iter().flatten()) {
        let lasted = picture.lasted_ns.map_or("to the end".into(), |lasted| format!("for {lasted}"));
        let panels: Vec<Panel> = picture
            .displays
            .iter()
            .zip(&judgement.displays)
            .map(|(state, display)| Panel::of_leds(&display.load, state))
            .collect();
        text += &format!(
            "{BOLD}picture {number}{BOLD:#}, from {} {lasted}\n{}",
            picture.at_ns.place(),
            side_by_side(&panels, judgement.colour, look)
        );
    }
    text +=
        &side_by_side(&judgement.displays.iter().flat_map(final_panels).collect::<Vec<_>>(), judgement.colour, look);
    text += &timing(judgement);

    let notes = judgement.notes.iter().map(|note| format!("{DIM}note: {}{DIM:#}\n", printable(note)));
    let remarks = findings(judgement) + &marginal(judgement) + &notes.collect::<String>();
    let gate = if verdict == judgement.verdict { "" } else { ", because of --fail-on" };
    format!("{text}\n{remarks}{}{}{gate}\n", if remarks.is_empty() { "" } else { "\n" }, word(verdict, 0))
}

fn opcodes(display: &DisplayResult, part: &str) -> String {
    let lines = explain_each(&display.bytes, part)
        .zip(1..)
        .map(|((byte, meaning), number): (_, u64)| format!("{number:6}  {byte}  {meaning}\n"));
    format!("{BOLD}opcodes on {}{BOLD:#}\n{}\n", printable(&display.load), lines.collect::<String>())
}

fn final_panels(display: &DisplayResult) -> impl Iterator<Item = Panel> {
    let state = &display.state;
    let hidden =
        (state.leds() != state.dots(None)).then(|| Panel::new("its RAM", "hidden meanwhile", state.dots(None)));
    [Panel::of_leds(&format!("{}: {}", display.load, counted(display.byte_count(), "byte")), state)]
        .into_iter()
        .chain(hidden)
}

fn timing(judgement: &Judgement) -> String {
    let mut table = Table::new("<<>>>>><");
    table.row(["timing", "", "limit", "minimum", "±", "margin", "count", "status"].map(|cell| (cell, BOLD)));
    for (&parameter, one) in &judgement.timing {
        let (status, verdict) = overview::margin_in("", judgement, None, parameter).status();
        let figures = [
            one.limit_ns.to_string(),
            plain(one.min_ns),
            plain(one.min_ns.and(one.uncertainty_ns)),
            signed(one.margin()),
            one.count.to_string(),
        ];
        let cells = [parameter.name(), parameter.meaning()].into_iter().chain(figures.iter().map(String::as_str));
        table.row(cells.map(|cell| (cell, Style::new())).chain([(status, style_of(verdict))]));
    }
    let duty_cycle = judgement
        .duty_cycle_percent
        .map(|percent| format!("SDCLK duty cycle {percent}%; the datasheet's 30 to 50% is not judged\n"));
    let mux_clock = judgement
        .mux_clock_hz
        .map(|hz| format!("multiplex clock {}, a strobe rate of {}\n", hertz(hz, 1), hertz(hz / 320.0, 0)));
    table.to_string() + &duty_cycle.unwrap_or_default() + &mux_clock.unwrap_or_default()
}

pub(super) fn findings(judgement: &Judgement) -> String {
    let mut text = String::new();
    for finding in &judgement.findings {
        let (style, label) = match finding.severity {
            _ if finding.allowed => (DIM, "allowed".into()),
            Severity::Warning => (WARY, finding.severity.to_string()),
            Severity::Error | Severity::Trouble => (BAD, finding.severity.to_string()),
        };
        text += &format!("{style}{label}{style:#} {}\n", printable(&overview::describe_finding(finding)));
    }
    text
}

pub(super) fn marginal(judgement: &Judgement) -> String {
    let parameters: Vec<Parameter> = judgement.parameters_with(Status::Marginal).collect();
    if parameters.is_empty() {
        return String::new();
    }
    format!(
        "{WARY}marginal{WARY:#} {}: nearer to the limit than this capture can tell. A faster analyzer could.\n",
        listed(parameters)
    )
}

/// Expected beside actual, for the first places where they differ.
pub(super) fn wrong_pictures(judgement: &Judgement, look: Look) -> String {
    let in_steps = (1..).zip(&judgement.steps).filter_map(|(number, step): (usize, _)| {
        Some((format!("after step {number}: {}", step.line), &step.displays, step.expected.as_ref()?))
    });
    let at_the_end =
        judgement.expected.as_ref().map(|expected| ("at the end".to_owned(), &judgement.displays, expected));
    let mut text = String::new();
    for (when, displays, expected) in in_steps.chain(at_the_end).take(WRONG_PICTURES_SHOWN) {
        text += &format!("{BOLD}{}{BOLD:#}\n", printable(&when));
        let differs = |(_, (display, expected)): &(usize, (&DisplayResult, &State))| !display.state.matches(expected);
        for (number, (DisplayResult { state, .. }, expected)) in
            displays.iter().zip(expected).enumerate().filter(differs)
        {
            let of_display = if displays.len() > 1 { format!(", display {number}") } else { String::new() };
            let panels = [
                Panel::new(&format!("expected{of_display}"), &expected.expected_control(), expected.dots(None)),
                Panel::new(&format!("actual{of_display}"), &state.control(), state.dots(Some(expected))),
            ];
            text += &side_by_side(&panels, judgement.colour, look);
        }
    }
    if text.is_empty() { text } else { format!("{text}{DIM}{LEGEND}{DIM:#}\n") }
}
