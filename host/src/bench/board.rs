//! A bench with boards attached: the driver's, and the analyzer on its pins.
//!
//! Ports are opened anew for each scenario. That frees them for the flash and reset commands, and
//! lets a scenario run after the one before lost its board.

use std::path::Path;
use std::time::Duration;

use super::agent::Agent;
use super::config::{Argv, Board, Port, Reset};
use super::link::{Link, Stream, silence_of};
use super::port::Serial;
use super::process::Process;
use super::session::{self, Recording};
use super::{Bench, BenchError, Consumer, Image, Subject, Trouble, flash};
use crate::outcome::Equipment;
use crate::scenario::{Scenario, Source};
use crate::signal::Sink;

const DEFAULT_AGENT_TIMEOUT: Duration = Duration::from_secs(2);
const DEFAULT_COMMAND_TIMEOUT: Duration = Duration::from_secs(120);

pub struct BoardBench<'a> {
    settings: &'a Board,
    folder: &'a Path,
    subject: &'a Subject,
    equipment: Equipment,
    is_emulated: bool,
    /// After a board was not there at all, the next scenarios do not wait as long for it.
    was_absent: bool,
}

impl<'a> BoardBench<'a> {
    pub fn new(settings: &'a Board, folder: &'a Path, subject: &'a Subject) -> Self {
        let equipment = Equipment { board_serial: settings.probe.as_deref().cloned(), ..Equipment::default() };
        Self { settings, folder, subject, equipment, is_emulated: false, was_absent: false }
    }

    fn patience(&self, usual: Duration) -> Duration {
        if self.was_absent { usual / 10 } else { usual }
    }

    pub fn connect(&mut self) -> Result<Link, Trouble> {
        let link = Link::open(&self.settings.analyzer, self.patience(silence_of(&self.settings.analyzer)))?;
        let identity = &link.identity;
        self.equipment.analyzer_serial = Some(identity.serial.clone());
        self.equipment.firmware_version = Some(format!("{} ({})", identity.version, identity.build));
        self.is_emulated |= identity.is_emulated;
        Ok(link)
    }

    fn start(&self, argv: &Argv) -> Result<Process, Trouble> {
        Process::start(
            argv,
            self.subject.placeholder().as_slice(),
            self.folder,
            self.settings.timeout.map_or(DEFAULT_COMMAND_TIMEOUT, |time| time.0.duration()),
        )
    }

    fn attach_probe(&self) -> Result<Option<probe_rs::Session>, Trouble> {
        let probe = self.settings.probe.as_deref().map(String::as_str);
        self.settings.chip.as_ref().map(|chip| flash::attach(chip, probe)).transpose()
    }

    fn flash(&self, image: &Image) -> Result<(), Trouble> {
        let bytes = image.read()?;
        if let Some(argv) = &self.settings.flash {
            self.start(argv)?.wait()?;
            self.subject.check_image()?;
        } else if let Some(mut session) = self.attach_probe()? {
            flash::program(&mut session, &bytes, false)?;
            flash::reset(&mut session)?;
        }
        Ok(())
    }

    fn agent_timeout(port: &Port) -> Duration {
        port.timeout.map_or(DEFAULT_AGENT_TIMEOUT, |time| time.0.duration())
    }

    /// Resets the board, and waits until its agent answers.
    pub fn restart_agent(&mut self, port: &Port) -> Result<Agent, Trouble> {
        match self.settings.reset.as_deref() {
            Some(Reset::Command(argv)) => self.start(argv)?.wait()?,
            Some(Reset::Dtr) => {}
            None => self.attach_probe()?.map_or(Ok(()), |mut session| flash::reset(&mut session))?,
        }
        self.greet(port, matches!(self.settings.reset.as_deref(), Some(Reset::Dtr)))
    }

    fn greet(&mut self, port: &Port, pulses_dtr: bool) -> Result<Agent, Trouble> {
        let timeout = Self::agent_timeout(port);
        // USB takes a while to come back after a reset, and a boot loader waits for an upload.
        let boot_time = self.patience(timeout.max(Duration::from_millis(500)).min(DEFAULT_AGENT_TIMEOUT) * 3);
        let mut serial = Serial::open(port, boot_time)?;
        if pulses_dtr {
            serial.pulse_dtr()?;
        }
        self.equipment.board_serial = self.equipment.board_serial.take().or_else(|| serial.usb_serial_number());
        let agent = Agent::greet(Box::new(serial), timeout, boot_time)?;
        self.equipment.driver_version = agent.version();
        self.subject.check_version(&agent.version().unwrap_or_default())?;
        Ok(agent)
    }

    /// The board must be quiet before the capture starts, and start after it.
    fn record(&mut self, link: &mut Link, recording: Recording<'_>) -> Result<(), Trouble> {
        let pins = self.settings.pins();
        if let Some(hold) = &self.settings.hold {
            self.start(hold)?.wait()?;
        }
        match (self.settings.reset.as_deref(), &self.settings.agent) {
            (Some(Reset::Command(argv)), _) => session::record(link, &pins, recording, |stream: &mut Stream<'_>| {
                let mut reset = self.start(argv)?;
                while !reset.poll()? {
                    stream.pump()?;
                }
                Ok(())
            }),
            // DTR cannot hold a board, but its boot loader then waits far longer than the start takes.
            (Some(Reset::Dtr), Some(port)) => {
                let mut serial = Serial::open(port, Self::agent_timeout(port))?;
                serial.pulse_dtr()?;
                session::record(link, &pins, recording, |_| Ok(()))
            }
            _ => {
                let mut probe = self.attach_probe()?;
                probe.as_mut().map_or(Ok(()), flash::reset_and_halt)?;
                session::record(link, &pins, recording, |_| probe.as_mut().map_or(Ok(()), flash::resume))
            }
        }
    }

    fn doubt_about_the_start(&self, scenario: &Scenario) -> Option<&'static str> {
        let Board { reset, chip, hold, .. } = self.settings;
        match reset.as_deref() {
            None if chip.is_none() => {
                Some("The bench has no way to reset the board, so this scenario started where the last one ended.")
            }
            Some(Reset::Command(_)) if hold.is_none() && scenario.steps().is_empty() => {
                Some("The bench has no `hold` command, so this recording may start with bytes from before the reset.")
            }
            _ => None,
        }
    }

    fn play(&mut self, scenario: &Scenario, consumer: &mut dyn Consumer) -> Result<(), Trouble> {
        let (pins, mut link) = (self.settings.pins(), self.connect()?);
        let mut feed = session::feed(&pins, self.settings.skew(), !scenario.steps().is_empty(), self.is_simulated());
        feed.notes.extend(self.doubt_about_the_start(scenario).map(str::to_owned));
        let sink: &mut dyn Sink = consumer.begin(feed);
        match (&scenario.source, &self.settings.agent) {
            (&Source::Recording { length, start_timeout }, _) => {
                self.record(&mut link, Recording::new(sink, length, start_timeout))
            }
            (_, port) => {
                let mut agent = self.restart_agent(port.as_ref().ok_or_else(|| Trouble::NoPort("an agent".into()))?)?;
                session::run_steps(&mut link, &mut agent, &pins, session::lines_of(scenario.steps()), sink)
            }
        }
    }
}

impl Bench for BoardBench<'_> {
    fn install(&mut self, has_steps: bool) -> Result<(), Trouble> {
        self.subject.image.as_ref().map_or(Ok(()), |image| self.flash(image))?;
        // A flash is done when the new firmware answers. And a recording never asks for the version itself.
        let must_answer = self.subject.image.is_some() && has_steps || self.subject.version.is_some();
        let agent = self.settings.agent.as_ref().filter(|_| must_answer);
        agent.map_or(Ok(()), |port| self.restart_agent(port).map(drop))
    }

    fn run(&mut self, scenario: &Scenario, consumer: &mut dyn Consumer) -> Result<(), BenchError> {
        let result = self.play(scenario, consumer);
        self.was_absent = matches!(
            result,
            Err(Trouble::NoPort(_) | Trouble::NoAnalyzer(_) | Trouble::PortDenied(_) | Trouble::PortBusy(_))
        );
        Ok(result?)
    }

    fn equipment(&self) -> Equipment {
        self.equipment.clone()
    }

    fn is_simulated(&self) -> bool {
        self.settings.simulated || self.is_emulated
    }
}
