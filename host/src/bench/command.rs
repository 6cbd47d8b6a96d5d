//! A bench that is a command: a simulator, or the program of another analyzer.

use std::path::Path;
use std::time::Duration;

use super::config::Command;
use super::file::Prepared;
use super::process::Process;
use super::session::{self, Recording};
use super::{Bench, BenchError, Consumer, Feed, Misuse, Subject, Trouble};
use crate::capture::Progress;
use crate::files::{self, cannot};
use crate::outcome::Equipment;
use crate::scenario::{Scenario, Source};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

pub struct CommandBench<'a> {
    pub settings: &'a Command,
    pub folder: &'a Path,
    pub subject: &'a Subject,
    pub progress: Progress,
}

impl Bench for CommandBench<'_> {
    fn run(&mut self, scenario: &Scenario, consumer: &mut dyn Consumer) -> Result<(), BenchError> {
        // A new folder each time, so that no old capture can be taken for this one.
        let scratch = tempfile::Builder::new()
            .prefix("dotbench-")
            .tempdir()
            .map_err(cannot("make a folder in", &std::env::temp_dir()));
        let scratch = scratch.map_err(Trouble::from)?;
        let ending = self.settings.format.as_ref().map_or("vcd", |format| format.as_str());
        let (steps, capture) = (scratch.path().join("steps.txt"), scratch.path().join(format!("capture.{ending}")));
        files::write(&steps, session::lines_of(scenario.steps()).flat_map(|line| [line, "\n"]).collect::<String>())
            .map_err(Trouble::from)?;

        let mut paths = vec![("{steps}", steps.as_path()), ("{capture}", &capture)];
        paths.extend(self.subject.placeholder());
        let timeout = self.settings.timeout.map_or(DEFAULT_TIMEOUT, |time| time.0.duration());
        let mut process = Process::start(&self.settings.run, &paths, self.folder, timeout)?;
        process.wait()?;
        self.subject.check_image()?;
        if !capture.exists() {
            return Err(process.trouble("wrote no capture").into());
        }

        // The user did not give this file, so what is wrong with it is the bench's trouble.
        let unusable = |error: Misuse| Trouble::CommandCapture(error.to_string());
        let file = Prepared::open(&capture, &self.settings.reading(), scenario, &self.progress).map_err(unusable)?;
        let sink = consumer.begin(Feed { is_simulated: self.settings.simulated, ..file.feed.clone() });
        if let Source::Recording { length, start_timeout } = scenario.source {
            let mut recording = Recording::new(sink, length, start_timeout);
            file.play(&mut recording).map_err(unusable)?;
            return Ok(recording.check()?);
        }
        Ok(file.play(sink).map_err(unusable)?)
    }

    fn equipment(&self) -> Equipment {
        Equipment::default()
    }

    fn is_simulated(&self) -> bool {
        self.settings.simulated
    }
}
