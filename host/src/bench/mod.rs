//! `benches.toml`: what each bench is, and which of them a run may have to itself.

mod avr;
mod board;
mod command;
mod file;
mod labgrid;
mod place;
mod pool;
mod reference;

use std::path::PathBuf;

pub use avr::Avr;
pub use board::{Board, Reset};
pub use command::Command;
pub use file::{BenchesFile, Common, Kind};
pub use labgrid::Labgrid;
pub use place::Place;
pub use pool::{Lock, POLL, Pool, PoolError, Queue};
pub use reference::Virtual;

/// One bench of the file.
#[derive(Clone)]
pub struct Definition {
    pub name: String,
    pub common: Common,
    pub kind: Kind,
    /// Where its commands run.
    pub folder: PathBuf,
}

impl Definition {
    /// Whether its agent is asked which steps the driver lacks.
    pub fn asks_lacks(&self) -> bool {
        self.common
            .ask_lacks
            .unwrap_or(matches!(self.kind, Kind::Avr(_)))
    }

    /// Its keys as a board bench, wherever the boards are.
    pub fn board(&self) -> Option<&Board> {
        match &self.kind {
            Kind::Board(board) => Some(board),
            Kind::Labgrid(labgrid) => Some(&labgrid.board),
            Kind::Virtual(_) | Kind::Avr(_) | Kind::Command(_) => None,
        }
    }

    /// The name that its goldens go by: its pool's, or else its own.
    pub fn pool_name(&self) -> &str {
        self.common.pool.as_ref().unwrap_or(&self.name)
    }
}
