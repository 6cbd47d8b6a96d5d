//! The `dotbench` command: all that needs a file, a port or a process.

use dotbench_core::{
    analysis, assessment, certify, display, gate, json, judge, record, scenario, signal, sim, text,
};

// Each module imports only from those above it, and `tests/architecture.rs` holds it to that.
mod files;

mod config;

mod c_font;

mod trouble;

mod capture;

mod case;

mod process;

mod serial;

mod flash;

mod avr;

mod bench;

mod source;

mod doctor;

mod golden;

mod output;

mod compare;

mod run;

mod report;

mod cli;

#[cfg(any(fuzzing, test))]
pub mod fuzz;

#[cfg(test)]
#[path = "../tests/support/formats.rs"]
mod formats;
#[cfg(test)]
#[path = "../tests/support/wave.rs"]
mod wave;

fn main() -> std::process::ExitCode {
    cli::main()
}
