//! Keeps the edges around the shortest interval of each parameter, for the report to draw.

use std::fmt::Write;

use serde::{Deserialize, Serialize};

use super::Parameter;
use crate::signal::{Levels, Time, line};

const CHANGES_KEPT: usize = 128;
/// How many changes after an interval its picture is taken.
const CHANGES_AFTER: usize = 24;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Waveform {
    pub from_ns: Time,
    pub to_ns: Time,
    pub lines: Vec<Trace>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trace {
    pub name: String,
    /// "0:1 120:0 250.5:z": nanoseconds after `from_ns`, and the level from then on.
    pub levels: String,
}

impl Trace {
    pub fn points(&self) -> impl Iterator<Item = (f64, char)> {
        self.levels.split(' ').filter_map(|point| {
            let (ns, level) = point.split_once(':')?;
            Some((ns.parse().ok().filter(|ns: &f64| ns.is_finite())?, level.parse().ok()?))
        })
    }
}

#[derive(Default)]
struct Worst {
    start: Time,
    end: Time,
    display: usize,
    due: Option<usize>,
    changes: Vec<(Time, Levels)>,
    known_until: Time,
}

pub struct Recorder {
    recent: [(Time, Levels); CHANGES_KEPT],
    seen: usize,
    next_due: usize,
    worst: [Worst; 10],
}

impl Recorder {
    pub fn new() -> Self {
        Self { recent: [Default::default(); CHANGES_KEPT], seen: 0, next_due: usize::MAX, worst: Default::default() }
    }

    #[inline(always)]
    pub fn push(&mut self, at: Time, levels: Levels) {
        self.recent[self.seen % CHANGES_KEPT] = (at, levels);
        self.seen += 1;
        if self.seen == self.next_due {
            self.take_pictures(self.seen, at);
        }
    }

    pub fn note_worst(&mut self, parameter: Parameter, start: Time, end: Time, display: usize) {
        let due = self.seen + CHANGES_AFTER;
        let worst = &mut self.worst[parameter as usize];
        (worst.start, worst.end, worst.display, worst.due) = (start, end, display, Some(due));
        self.next_due = self.next_due.min(due);
    }

    pub fn end(&mut self, at: Time) {
        self.take_pictures(usize::MAX, at);
    }

    #[cold]
    fn take_pictures(&mut self, due_by: usize, now: Time) {
        for worst in self.worst.iter_mut().filter(|worst| worst.due.is_some_and(|due| due <= due_by)) {
            worst.changes.clear();
            worst
                .changes
                .extend((self.seen.saturating_sub(CHANGES_KEPT)..self.seen).map(|n| self.recent[n % CHANGES_KEPT]));
            (worst.due, worst.known_until) = (None, now);
        }
        self.next_due = self.worst.iter().filter_map(|worst| worst.due).min().unwrap_or(usize::MAX);
    }

    pub fn waveform(&self, parameter: Parameter) -> Option<Waveform> {
        let worst = &self.worst[parameter as usize];
        let length = worst.end - worst.start;
        let around = match parameter {
            Parameter::WriteCycle | Parameter::ResetPulse => Time(length.0 / 4),
            Parameter::BetweenLoads | Parameter::ClockPeriod => length,
            _ => Time(length.0 * 2),
        };
        let around = around.max(Time::from_ns(250));
        let from_ns = (worst.start - around).max(worst.changes.first()?.0);
        let to_ns = (worst.end + around).min(worst.known_until);
        let first = worst.changes.partition_point(|&(at, _)| at <= from_ns) - 1;

        let lines =
            [("LOAD", line::load(worst.display)), ("SDCLK", line::CLOCK), ("DATA", line::DATA), ("RST", line::RESET)];
        let shown = if parameter == Parameter::ResetPulse { 4 } else { 3 };
        let trace = |&(name, line): &(&str, u32)| {
            let (mut levels, mut last) = (String::new(), None);
            for &(at, now) in worst.changes[first..].iter().take_while(|&&(at, _)| at <= to_ns) {
                let level = now.get(line);
                if last.replace(level) != Some(level) {
                    let _ = write!(levels, "{}:{} ", (at.max(from_ns) - from_ns).ns(), level.symbol());
                }
            }
            Trace { name: name.to_owned(), levels: levels.trim_end().to_owned() }
        };
        Some(Waveform { from_ns, to_ns, lines: lines[..shown].iter().map(trace).collect() })
    }
}
