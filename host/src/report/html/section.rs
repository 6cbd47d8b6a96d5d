//! One scenario's part of the page. Long lists are cut, and the page says by how much.

use super::{Badge, charts, leds};
use crate::analysis::{Finding, Measurement, Severity};
use crate::outcome::{
    DisplayResult, Golden, Judgement, Outcome, Report, ScenarioResult, State, Verdict, explain_grouped,
};
use crate::report::overview::{self, Margin};
use crate::signal::hertz;
use crate::text::{counted, listed};

/// For one scenario. Each takes up to 2 kB.
const MOST_DRAWINGS: usize = 400;
const MOST_OPCODE_LINES: usize = 1000;

pub struct Section<'a> {
    pub result: &'a ScenarioResult,
    pub badge: Badge,
    pub about: String,
    pub golden: &'static str,
    /// Each with its badge, the gravest first.
    pub remarks: Vec<(Badge, String)>,
    pub notes: Vec<String>,
    pub moments: Vec<Moment>,
    pub moments_left_out: usize,
    pub timings: Vec<Timing<'a>>,
    pub opcodes: Vec<Opcodes<'a>>,
    /// Whether its charts are open from the start.
    pub is_of_interest: bool,
}

/// The displays after a step, in a settled picture, or at the end.
pub struct Moment {
    pub title: String,
    pub is_wrong: bool,
    /// Each caption, and its SVG.
    pub drawings: Vec<(String, String)>,
}

pub struct Timing<'a> {
    pub margin: Margin<'a>,
    pub measurement: &'a Measurement,
    pub histogram: String,
    pub waveform: String,
}

pub struct Opcodes<'a> {
    pub load: &'a str,
    pub count: String,
    pub lines: Vec<(String, String)>,
    pub bytes_left_out: usize,
}

impl<'a> Section<'a> {
    pub fn new(report: &'a Report, result: &'a ScenarioResult) -> Self {
        let (verdict, change) = (report.verdict_of(result), overview::change_of(report, result));
        let changes = change.into_iter().flat_map(|change| &change.changes);
        let changes = changes.map(|change| {
            (
                Badge::new("baseline", Some(change.verdict).filter(|&verdict| verdict > Verdict::Pass)),
                change.message.clone(),
            )
        });
        let retried =
            result.retried.iter().map(|trouble| (Badge::new("retried", Some(Verdict::Marginal)), trouble.clone()));
        let mut section = Self {
            result,
            badge: Badge::of(verdict),
            about: format!("bench {}", result.bench),
            golden: match result.golden {
                Golden::Match => "matches",
                Golden::Differs => "differs",
                Golden::New => "missing",
                Golden::None => "none",
            },
            remarks: changes.chain(retried).collect(),
            notes: Vec::new(),
            moments: Vec::new(),
            moments_left_out: 0,
            timings: Vec::new(),
            opcodes: Vec::new(),
            is_of_interest: verdict > Verdict::Pass || report.scenarios.len() == 1,
        };
        let judgement = match &result.outcome {
            Outcome::Judged(judgement) => judgement,
            Outcome::NotRun(not_run) => {
                section.remarks.insert(0, (Badge::new("not run", Some(Verdict::Error)), not_run.error.clone()));
                return section;
            }
        };
        let rate = overview::describe_sampling(judgement);
        section.about = format!(
            "{} · {} · {} · {rate}",
            judgement.part,
            section.about,
            if result.simulated { "simulated" } else { "hardware" }
        );
        section.remarks.splice(..0, judgement.findings.iter().map(remark));
        section.notes = notes(judgement);
        (section.moments, section.moments_left_out) = moments(judgement);
        section.timings = (judgement.timing.iter())
            .map(|(&parameter, measurement)| Timing {
                margin: overview::margin_in(&result.name, judgement, change, parameter),
                measurement,
                histogram: charts::histogram(parameter, measurement),
                waveform: charts::waveform(parameter, measurement),
            })
            .collect();
        let in_use: Vec<_> = judgement.displays.iter().filter(|display| !display.bytes.is_empty()).collect();
        section.opcodes =
            in_use.iter().map(|display| opcodes(display, &judgement.part, MOST_OPCODE_LINES / in_use.len())).collect();
        section
    }
}

fn remark(finding: &Finding) -> (Badge, String) {
    let badge = match finding.severity {
        _ if finding.allowed => Badge::new("waived", None),
        Severity::Warning => Badge::new("warning", Some(Verdict::Marginal)),
        Severity::Error => Badge::of(Verdict::Fail),
        Severity::Trouble => Badge::new("trouble", Some(Verdict::Error)),
    };
    (badge, overview::describe_finding(finding))
}

fn notes(judgement: &Judgement) -> Vec<String> {
    let own = [
        Some(format!(
            "Lines: {}.",
            listed(judgement.lines.iter().map(|(line, channel)| format!("{line} = {channel}")))
        )),
        judgement
            .duty_cycle_percent
            .map(|percent| format!("The SDCLK duty cycle is {percent}%; the datasheet's 30 to 50% is not judged.")),
        judgement.mux_clock_hz.map(|hz| format!("The multiplex clock runs at {}.", hertz(hz, 1))),
    ];
    own.into_iter().flatten().chain(judgement.notes.iter().cloned()).collect()
}

/// Also gives how many were left out. The wrong ones and the last are the first to be kept.
fn moments(judgement: &Judgement) -> (Vec<Moment>, usize) {
    let mut all: Vec<(String, Vec<&State>, _)> = Vec::new();
    for (number, step) in (1..).zip(&judgement.steps).filter(|(_, step): &(usize, _)| !step.displays.is_empty()) {
        all.push((
            format!("{number}. {}", step.line),
            step.displays.iter().map(|display| &display.state).collect(),
            step.expected.as_deref(),
        ));
    }
    for picture in judgement.pictures.iter().flatten() {
        let lasted = picture.lasted_ns.map_or(String::new(), |lasted| format!(", for {lasted}"));
        all.push((format!("From {}{lasted}", picture.at_ns.place()), picture.displays.iter().collect(), None));
    }
    if judgement.expected.is_some() || all.last().is_none_or(|(_, states, _)| *states != judgement.states()) {
        all.push(("At the end".into(), judgement.states(), judgement.expected.as_deref()));
    }

    let mut kept: Vec<usize> = (0..all.len()).collect();
    kept.sort_by_key(|&index| (index + 1 < all.len(), all[index].2.is_none()));
    kept.truncate((MOST_DRAWINGS / (2 * judgement.displays.len()).max(1)).max(1));
    kept.sort_unstable();
    let moment = |&index: &usize| {
        let (title, states, expected) = &all[index];
        let draw = |(number, state): (usize, &&State)| {
            let of_display = if states.len() > 1 { format!("display {number}, ") } else { String::new() };
            let drawing = |caption: String, dots, state: &State| {
                (format!("{of_display}{caption}"), leds::draw(&dots, state.brightness, judgement.colour))
            };
            match expected.and_then(|expected| expected.get(number)).filter(|expected| !state.matches(expected)) {
                Some(expected) => vec![
                    drawing(format!("expected: {}", expected.expected_control()), expected.dots(None), expected),
                    drawing(format!("actual: {}", state.control()), state.dots(Some(expected)), state),
                ],
                // A display that is right would come between expected and actual.
                None if expected.is_some() => Vec::new(),
                None => vec![drawing(state.control(), state.leds(), state)],
            }
        };
        Moment {
            title: title.clone(),
            is_wrong: expected.is_some(),
            drawings: states.iter().enumerate().flat_map(draw).collect(),
        }
    };
    (kept.iter().map(moment).collect(), all.len() - kept.len())
}

fn opcodes<'a>(display: &'a DisplayResult, part: &str, most_lines: usize) -> Opcodes<'a> {
    let lines: Vec<(String, String)> = explain_grouped(&display.bytes, part).take(most_lines).collect();
    let shown: usize = lines.iter().map(|(bytes, _)| bytes.split(' ').count()).sum();
    Opcodes {
        load: &display.load,
        count: counted(display.byte_count(), "byte"),
        lines,
        bytes_left_out: display.byte_count() - shown,
    }
}
