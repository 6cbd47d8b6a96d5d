//! A hardware-in-the-loop test bench for drivers of OSRAM's serial 5x5 LED displays.
//!
//! Most of it is used through the `dotbench` command. The library's public part is [`sim`], for
//! testing a Rust driver under `cargo test`. With `default-features = false` only that is built.

// Without the command line, much of what it shares with `sim` has no caller.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// Each module imports only from those above it, and `tests/architecture.rs` holds it to that.
mod text;

#[cfg(feature = "cli")]
mod files;

#[cfg(feature = "cli")]
mod config;

mod signal;

mod display;

#[cfg(feature = "cli")]
mod capture;

mod analysis;

mod outcome;

#[cfg(feature = "cli")]
mod scenario;

pub mod sim;

#[cfg(feature = "cli")]
mod bench;

#[cfg(feature = "cli")]
mod golden;

#[cfg(feature = "cli")]
mod run;

#[cfg(feature = "cli")]
mod compare;

#[cfg(feature = "cli")]
mod report;

/// Only for this package's binary.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

#[cfg(test)]
#[path = "../tests/support/wave.rs"]
mod wave;

#[cfg(any(fuzzing, all(test, feature = "cli")))]
#[doc(hidden)]
pub mod fuzz;
