//! What the analyzer can hold, in the emulator. `ci/benchmark analyzer` runs it.

#[path = "../tests/support/emulator.rs"]
mod emulator;
#[path = "../tests/support/project.rs"]
mod project;
#[path = "../tests/support/wave.rs"]
mod wave;

use emulator::{Emulator, burst, capture, steady};
use project::Project;
use wave::Wave;

const SPAN_NS: u64 = 300_000_000;

/// Gives how full the buffer got, unless it overran, and the emulator's word on the CPU.
fn play(wave: &Wave) -> (Option<u64>, String) {
    let project = Project::new();
    let (mut emulator, port) = Emulator::playing(&project, wave, &["--stats"]);
    let ran = capture(&project, &port, wave, "");
    assert!(ran.code == 0 || ran.err.contains("overran"), "{ran:?}");
    (
        if ran.code == 0 {
            ran.json()["peak_buffer_percent"].as_u64()
        } else {
            None
        },
        emulator.next_line(),
    )
}

/// The most multiples of `step` that hold, below `too_many`.
fn most(step: u64, mut too_many: u64, holds: impl Fn(u64) -> bool) -> u64 {
    let mut enough = 0;
    while too_many - enough > 1 {
        let middle = (enough + too_many) / 2;
        *(if holds(middle * step) {
            &mut enough
        } else {
            &mut too_many
        }) = middle;
    }
    enough * step
}

fn main() {
    println!(
        "burst at 5 MHz: {} bytes",
        most(10, 256, |bytes| play(&burst(bytes as usize)).0.is_some())
    );
    // A backlog under 2% of the ring after this long is no backlog.
    let sustained = most(10_000, 64, |rate| {
        play(&steady(rate, SPAN_NS))
            .0
            .is_some_and(|peak_percent| peak_percent < 2)
    });
    println!("sustained: {sustained} edges a second");
    println!("idle: {}", play(&Wave::idle().wait(SPAN_NS)).1);
    for rate in [100_000, 200_000] {
        println!("{rate} edges a second: {}", play(&steady(rate, SPAN_NS)).1);
    }
}
