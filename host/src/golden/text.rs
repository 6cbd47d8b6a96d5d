//! A golden's text, written for a person to review in a diff: no dates, versions or absolute times.

use std::time::Duration;

use crate::analysis::Parameter;
use crate::outcome::{DisplayResult, Judgement, State, explain_grouped};
use crate::scenario::GoldenKind;
use crate::signal::Time;
use crate::text::trimmed;

/// Stored goldens are compared as text, so any change to what [`render`] writes is a new format.
pub const FORMAT: u32 = 1;
const FIRST_LINE: &str = "dotbench golden, format ";
const TIMING_HEADING: &str = "minimum times";
const MAX_DIFF_LINES: usize = 300;

pub fn format_of(text: &str) -> Option<u32> {
    text.lines().next()?.strip_prefix(FIRST_LINE)?.trim().parse().ok()
}

/// False for one that was cut short on its way.
pub fn is_whole(text: &str) -> bool {
    let last = text.lines().last().unwrap_or("").trim();
    last.starts_with(Parameter::ResetPulse.name()) && (last.ends_with(" ns") || last.ends_with("measured"))
}

pub fn render(judgement: &Judgement, kind: GoldenKind) -> String {
    let mut lines = vec![format!("{FIRST_LINE}{FORMAT}"), format!("part {}", judgement.part)];
    let part = (kind == GoldenKind::Full).then_some(judgement.part.as_str());
    let mut before: &[DisplayResult] = &[];
    for (number, step) in (1..).zip(&judgement.steps) {
        lines.extend([String::new(), format!("step {number}: {}", step.line).trim_end().to_owned()]);
        describe(&mut lines, &step.displays, before, part);
        before = &step.displays;
    }
    match &judgement.pictures {
        Some(pictures) if kind == GoldenKind::Pictures && judgement.steps.is_empty() => {
            for picture in pictures {
                lines.extend([String::new(), "picture".into()]);
                picture.displays.iter().enumerate().for_each(|(number, state)| draw(&mut lines, number, state));
            }
        }
        _ if before.is_empty() => {
            lines.extend([String::new(), "whole capture".into()]);
            describe(&mut lines, &judgement.displays, &[], part);
        }
        // Bytes that came after the last answer are in no step.
        _ => {
            let late = |(number, whole): (usize, &DisplayResult)| {
                let in_steps = judgement
                    .steps
                    .iter()
                    .filter_map(|step| step.displays.get(number))
                    .map(DisplayResult::byte_count)
                    .sum();
                DisplayResult {
                    bytes: whole.bytes.split_ascii_whitespace().skip(in_steps).collect::<Vec<_>>().join(" "),
                    ..whole.clone()
                }
            };
            let late: Vec<DisplayResult> = judgement.displays.iter().enumerate().map(late).collect();
            if late.iter().any(|display| !display.bytes.is_empty()) {
                lines.extend([String::new(), "after the last step".into()]);
                describe(&mut lines, &late, before, part);
            }
        }
    }
    lines.extend([String::new(), TIMING_HEADING.into()]);
    for (parameter, measurement) in &judgement.timing {
        let min = measurement.min_ns.map_or("not measured".into(), |min| format!("{} ns", trimmed(min.ns(), 3)));
        lines.push(format!("  {parameter:9}  {min}"));
    }
    lines.join("\n")
}

/// Without `part`, the opcodes are left out. Of several displays, those that nothing happened to are left out.
fn describe(lines: &mut Vec<String>, displays: &[DisplayResult], before: &[DisplayResult], part: Option<&str>) {
    for (number, display) in displays.iter().enumerate() {
        let opcodes = part.into_iter().flat_map(|part| explain_grouped(&display.bytes, part));
        let length = lines.len();
        lines.extend(opcodes.map(|(bytes, meaning)| format!("  {bytes:17}  {meaning}")));
        if displays.len() == 1
            || lines.len() > length
            || before.get(number).is_none_or(|before| before.state != display.state)
        {
            draw(lines, number, &display.state);
        }
    }
}

fn draw(lines: &mut Vec<String>, number: usize, state: &State) {
    lines.push(format!("  display {number}: {}", state.control()));
    lines.extend(state.ram.iter().map(|row| format!("    {row}")));
}

fn parse_timing(line: &str) -> Option<(Parameter, Time)> {
    let (name, time) = line.trim().split_once(' ')?;
    Some((name.parse().ok()?, time.parse().ok()?))
}

/// `new`, with the old line in place of each timing that is within tolerance of it. What then
/// differs is a real difference, and the diff shows nothing else.
pub fn with_old_timings(new: &str, old: &str, judgement: &Judgement, tolerance: f64) -> String {
    let old_timings: Vec<_> = old
        .lines()
        .rev()
        .take_while(|&line| line != TIMING_HEADING)
        .filter_map(|line| Some((parse_timing(line)?, line)))
        .collect();
    let old_line = |line: &str| {
        let (parameter, now) = parse_timing(line)?;
        let &((_, then), old_line) = old_timings.iter().find(|((old, _), _)| *old == parameter)?;
        let uncertainty = judgement.timing.get(&parameter)?.uncertainty_ns.unwrap_or_default();
        ((now - then).ps().abs() <= (then.ps() * tolerance).max(2.0 * uncertainty.ps())).then_some(old_line)
    };
    let (rest, timings) = new.split_at(new.rfind(TIMING_HEADING).unwrap_or(new.len()));
    rest.to_owned() + &timings.lines().map(|line| old_line(line).unwrap_or(line)).collect::<Vec<_>>().join("\n")
}

pub fn diff(old: &str, new: &str) -> String {
    let (old, new) = (if old.is_empty() { String::new() } else { format!("{old}\n") }, format!("{new}\n"));
    // Past the deadline the diff is still right, only longer.
    let diff = similar::TextDiff::configure().timeout(Duration::from_secs(2)).diff_lines(&old, &new);
    let diff = diff.unified_diff().context_radius(6).to_string();
    let mut lines: Vec<String> =
        diff.lines().take(MAX_DIFF_LINES).map(|line| line.chars().take(300).collect()).collect();
    let more = diff.lines().count() - lines.len();
    lines.extend((more > 0).then(|| format!("… and {more} more lines")));
    lines.join("\n")
}
