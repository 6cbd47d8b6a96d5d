//! The shipped analyzer image, running in the emulator.

#![allow(dead_code)]

use std::io::{BufRead, BufReader, Lines};
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::project::{BINARY, Project, Ran, repository};
use crate::wave::{FULL_SPEED, Pace, Wave};

pub struct Emulator {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

pub fn tool(project: &Project, name: &str) -> Command {
    let mut command = project.program(repository().join("bench-firmware/emulator").join(name));
    command.env("DOTBENCH", BINARY);
    command
}

impl Emulator {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        Self {
            lines: BufReader::new(child.stdout.take().unwrap()).lines(),
            child,
        }
    }

    /// Also gives the analyzer's port.
    pub fn playing(project: &Project, wave: &Wave, flags: &[&str]) -> (Self, String) {
        project.write("stimulus.vcd", wave.vcd());
        let mut emulator = Self::start(tool(project, "run").arg("stimulus.vcd").args(flags));
        let port = emulator.next_line();
        (emulator, port)
    }

    /// Ends it.
    pub fn rest_of_output(&mut self) -> String {
        self.child.kill().unwrap();
        self.lines.by_ref().map(Result::unwrap).collect()
    }

    pub fn next_line(&mut self) -> String {
        self.lines.next().expect("the emulator has ended").unwrap()
    }
}

impl Drop for Emulator {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Records the whole wave into capture.vcd.
pub fn capture(project: &Project, port: &str, wave: &Wave, flags: &str) -> Ran {
    project.run(&format!(
        "capture --port {port} --duration {}ns --out capture.vcd --json {flags}",
        wave.now_ns
    ))
}

/// Back to back at 5 MHz, in bits that move DATA at nearly every clock.
pub fn burst(bytes: usize) -> Wave {
    Wave::idle().paced(FULL_SPEED).send(&"55 ".repeat(bytes))
}

/// Evenly spread, which costs the analyzer the most for each edge.
pub fn steady(edges_per_second: u64, duration_ns: u64) -> Wave {
    // A byte of 55 is 26 edges, and takes 26 of these gaps.
    let gap = 1_000_000_000 / edges_per_second;
    let pace = Pace {
        load_setup: 2 * gap,
        setup: gap,
        high: gap,
        low: 2 * gap,
        load_hold: gap,
        between: gap,
    };
    Wave::idle()
        .paced(pace)
        .send(&"55 ".repeat((duration_ns / (26 * gap)) as usize))
}
