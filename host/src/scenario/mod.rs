//! Scenarios: the file format, and what the display should hold after each step.
//!
//! Nothing here is shared with the reference driver, so that one mistake cannot be in both.

mod action;
mod expect;
mod file;
mod judge;
mod load;
mod model;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

pub use action::Action;
pub use file::ScenarioFile;
pub use judge::judge;

use crate::analysis::channels::Wishes;
use crate::analysis::{Parameter, Rule};
use crate::display::Part;
use crate::signal::{SampleRate, Time};
use expect::Expect;

pub const DEFAULT_SETTLE: Time = Time::from_ns(2_000_000);

#[derive(Clone, Debug)]
pub struct Scenario {
    pub name: String,
    pub path: PathBuf,
    pub part: Part,
    /// `None` takes as many as the capture has LOAD lines for.
    pub displays: Option<usize>,
    pub tags: Vec<String>,
    pub allow: BTreeSet<Rule>,
    pub limits: BTreeMap<Parameter, Time>,
    pub golden: GoldenKind,
    /// The share by which a timing may differ from the golden.
    pub tolerance: f64,
    pub source: Source,
    /// Puts the pictures that last this long into the result.
    pub list_pictures: Option<Time>,
    expect: Expect,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GoldenKind {
    Full,
    Pictures,
    None,
}

/// Where the edges come from.
#[derive(Clone, Debug)]
pub enum Source {
    Steps(Vec<Step>),
    /// What the board sends by itself after a reset.
    Recording {
        length: Time,
        start_timeout: Time,
    },
    File {
        path: PathBuf,
        reading: Box<Reading>,
        simulated: Option<bool>,
    },
}

#[derive(Clone, Debug)]
pub struct Step {
    /// As it is sent to the agent.
    pub line: String,
    pub action: Action,
    expect: Expect,
}

/// How to read a capture file.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub channels: Wishes,
    pub sample_rate: Option<SampleRate>,
    pub skew: Time,
    pub from: Option<Time>,
    pub to: Option<Time>,
}

impl Scenario {
    /// One that expects nothing but the datasheet's rules.
    pub fn bare(path: PathBuf, part: Part, source: Source) -> Self {
        Self {
            name: path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            path,
            part,
            displays: None,
            tags: Vec::new(),
            allow: BTreeSet::new(),
            limits: BTreeMap::new(),
            golden: GoldenKind::Full,
            tolerance: 0.1,
            source,
            list_pictures: None,
            expect: Expect::default(),
        }
    }

    pub fn steps(&self) -> &[Step] {
        if let Source::Steps(steps) = &self.source { steps } else { &[] }
    }

    /// The shortest time for which a picture is of interest, if any is.
    pub fn shortest_settle(&self) -> Option<Time> {
        let expects = self.steps().iter().map(|step| &step.expect).chain([&self.expect]);
        expects.filter(|expect| !expect.shows.is_empty()).map(|expect| expect.settle).chain(self.list_pictures).min()
    }
}
