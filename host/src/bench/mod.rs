//! Benches: what runs a scenario's steps, and turns the pins into the stream of events.

mod agent;
mod board;
mod command;
mod config;
pub mod doctor;
mod error;
pub mod file;
pub mod flash;
pub mod link;
mod pool;
pub mod port;
mod process;
mod recorder;
mod session;
mod simulated;
mod subject;
#[cfg(all(test, unix))]
mod tests;

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

pub use config::{BenchesFile, Board, Definition, Kind, default_pins};
pub use error::{BenchError, Misuse, Trouble};
pub use pool::{Pool, PoolError};
pub use recorder::record_to_file;
pub use subject::{Image, Subject};

use crate::analysis::Precision;
use crate::capture::Progress;
use crate::files::shown;
use crate::outcome::Equipment;
use crate::scenario::{Action, Scenario};
use crate::signal::{Sink, Wiring};
use crate::text::quoted;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Makes whatever a bench is waiting for end as trouble, and its commands end with it.
pub fn interrupt() {
    IS_INTERRUPTED.store(true, Ordering::Relaxed);
}

pub fn check_interrupt() -> Result<(), Trouble> {
    if IS_INTERRUPTED.load(Ordering::Relaxed) { Err(Trouble::Interrupted) } else { Ok(()) }
}

/// What is known of a stream before it starts.
#[derive(Clone, Debug)]
pub struct Feed {
    pub wiring: Wiring<String>,
    pub precision: Precision,
    pub has_marks: bool,
    pub is_in_whole_ns: bool,
    pub is_simulated: bool,
    pub notes: Vec<String>,
}

/// Takes one capture.
pub trait Consumer {
    fn begin(&mut self, feed: Feed) -> &mut dyn Sink;
}

pub trait Bench {
    /// Puts the driver's image where the scenarios will run it. One that is only recorded needs no agent.
    fn install(&mut self, _has_steps: bool) -> Result<(), Trouble> {
        Ok(())
    }

    /// Runs the steps, or makes the recording, from a reset board.
    fn run(&mut self, scenario: &Scenario, consumer: &mut dyn Consumer) -> Result<(), BenchError>;

    /// As far as they are known by now.
    fn equipment(&self) -> Equipment;
    fn is_simulated(&self) -> bool;
}

impl Definition {
    /// Touches no hardware yet.
    pub fn bench<'a>(&'a self, subject: &'a Subject, progress: &Progress) -> Box<dyn Bench + 'a> {
        match &self.kind {
            Kind::Virtual(settings) => Box::new(simulated::VirtualBench::new(settings)),
            Kind::Board(settings) => Box::new(board::BoardBench::new(settings, &self.folder, subject)),
            Kind::Command(settings) => {
                Box::new(command::CommandBench { settings, folder: &self.folder, subject, progress: progress.clone() })
            }
        }
    }

    /// Refuses what would make the report name a driver that was not the one tested.
    pub fn check_subject(
        &self,
        image: Option<&Path>,
        version: Option<&str>,
        runs_anything: bool,
    ) -> Result<(), Misuse> {
        let cause = match (&self.kind, image) {
            (Kind::Virtual(_), Some(_)) => "is virtual: it runs the reference driver, and takes no --image",
            (Kind::Board(board), Some(_)) if board.flash.is_none() && board.chip.is_none() => {
                "has neither `flash` nor `chip` to flash --image with"
            }
            (Kind::Command(command), Some(_)) if !command.run.uses("{image}") => {
                "has no {image} in its command for --image to go to"
            }
            (Kind::Command(command), None) if runs_anything && command.run.uses("{image}") => "needs --image",
            (Kind::Board(board), _) if board.agent.is_some() => return Ok(()),
            _ if version.is_some() => "has no agent to ask for --expect-version",
            _ => return Ok(()),
        };
        Err(Misuse::Mismatch(format!("the bench {} {cause}", quoted(&self.name))))
    }

    /// Refuses a scenario that this bench would fail for what it cannot do or see.
    pub fn check_scenario(&self, scenario: &Scenario) -> Result<(), Misuse> {
        let (steps, displays) = (scenario.steps(), scenario.displays.unwrap_or(1));
        let cause = match &self.kind {
            Kind::Virtual(_) if steps.is_empty() => "has no steps, and the reference driver sends nothing by itself",
            Kind::Board(board) if !steps.is_empty() && board.agent.is_none() => {
                "has steps, and the bench has no `agent`"
            }
            Kind::Board(board) if displays > board.pins().displays() => {
                "has more displays than the bench's `pins` have LOAD lines"
            }
            Kind::Board(board)
                if board.pins().reset.is_none() && steps.iter().any(|step| step.action == Action::Reset) =>
            {
                "has a `reset` step, and the bench's `pins` have no `reset`"
            }
            _ => return Ok(()),
        };
        Err(Misuse::Mismatch(format!(
            "{} cannot run on the bench {}: it {cause}",
            shown(&scenario.path),
            quoted(&self.name)
        )))
    }
}
