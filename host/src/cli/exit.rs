//! Exit codes, and for each error its code and what to do next.

use std::fmt::Display;

use super::console::tell;
use crate::analysis::channels::ChannelError;
use crate::bench::{Misuse, PoolError, Trouble};
use crate::capture::CaptureError;
use crate::compare::Incomparable;
use crate::files::FileError;
use crate::golden::GoldenError;
use crate::outcome::{Blame, Report, ReportError, Verdict};
use crate::report::terminal::BAD;
use crate::run::{Failure, RunError};

/// With several, the highest wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Pass = 0,
    Fail = 1,
    BadInput = 2,
    Trouble = 3,
}

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass | Verdict::Marginal => Self::Pass,
            Verdict::Fail => Self::Fail,
            Verdict::Error => Self::Trouble,
        }
    }
}

impl Exit {
    /// `verdict` is the report's own, or that of a comparison with it.
    pub fn of(verdict: Verdict, report: &Report) -> Self {
        let mut unjudged = report.scenarios.iter().filter(|scenario| scenario.outcome.verdict() == Verdict::Error);
        if verdict == Verdict::Error && unjudged.all(|scenario| scenario.has_bad_input()) {
            Self::BadInput
        } else {
            verdict.into()
        }
    }
}

/// An error that ends a command.
pub struct Stop {
    exit: Exit,
    message: String,
    advice: Option<&'static str>,
}

impl Stop {
    pub fn new(exit: Exit, message: impl Display) -> Self {
        Self { exit, message: message.to_string(), advice: None }
    }

    pub fn input(message: impl Display) -> Self {
        Self::new(Exit::BadInput, message)
    }

    pub fn advising(self, advice: impl Into<Option<&'static str>>) -> Self {
        Self { advice: advice.into(), ..self }
    }

    pub fn tell(self) -> Exit {
        let advice = self.advice.map_or(String::new(), |advice| format!("hint: {advice}\n"));
        tell(&format!("{BAD}error{BAD:#}: {}\n{advice}", self.message));
        self.exit
    }
}

pub fn advice_on_trouble(trouble: &Trouble) -> Option<&'static str> {
    Some(match trouble {
        Trouble::NoPort(_) => "check the cable; `dotbench devices` lists what is attached",
        Trouble::PortDenied(_) => "on Linux, install the udev rule (ci/69-dotbench.rules) or join the group `dialout`",
        Trouble::PortBusy(_) => {
            "close the serial monitor or other program that has it; on Linux, the udev rule keeps ModemManager away"
        }
        Trouble::AmbiguousPort { .. } | Trouble::WrongAnalyzer { .. } => {
            "name the port by its path; `dotbench devices` lists paths and serial numbers"
        }
        Trouble::NoAnalyzer(_) => {
            "check that this is the Pico's port, and put the firmware on it with `dotbench flash`"
        }
        Trouble::OtherProtocol(_) => "`dotbench flash` gives the analyzer this version's firmware",
        Trouble::Lost { .. } | Trouble::PortFailed { .. } => {
            "if it happens again, try another USB cable or port, or fewer bytes in one burst; `run --retries N` tries again"
        }
        Trouble::AgentSilent { .. } => {
            "check the agent's port and `baud`, and that the board runs the agent; a slow step needs a longer `timeout`"
        }
        Trouble::AgentConfused { .. } => "start each line that the board prints for debugging with `#`",
        Trouble::WrongDriver { .. } => "check that the flash took; --expect-version matches whole words only",
        Trouble::ImageChanged(_) => "give --image a copy that no build or command writes to",
        Trouble::NeverStarted(_) => {
            "`dotbench doctor` checks the wires; a board that starts slowly needs a longer `start_timeout`"
        }
        Trouble::MarkCount { .. } => {
            "the command must toggle the channel MARK once after each step, from a level that it has at the start"
        }
        Trouble::Probe(_) => {
            "`dotbench devices` lists the probes; the analyzer can do without one, by `dotbench flash --uf2 FILE`"
        }
        Trouble::Locked { .. } => "--wait sets how long to wait",
        _ => return None,
    })
}

fn advice_on_capture(error: &CaptureError) -> Option<&'static str> {
    error.lacks_sample_rate().then_some("give it with --sample-rate, or `sample_rate` in a scenario")
}

pub fn advice_on(failure: &Failure) -> Option<&'static str> {
    match failure {
        Failure::Trouble(trouble) => advice_on_trouble(trouble),
        Failure::Misuse(Misuse::Capture(error) | Misuse::Channels(ChannelError::Capture(error))) => {
            advice_on_capture(error)
        }
        Failure::Misuse(Misuse::Channels(_)) => Some(
            "name the lines with --load, --clock, --data and --reset, or the same keys in a scenario; `dotbench inspect` lists the channels",
        ),
        Failure::Misuse(Misuse::Mismatch(_)) | Failure::Golden(_) => None,
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        let exit = if failure.blame() == Blame::Bench { Exit::Trouble } else { Exit::BadInput };
        Self::new(exit, &failure).advising(advice_on(&failure))
    }
}

impl From<Trouble> for Stop {
    fn from(trouble: Trouble) -> Self {
        Failure::from(trouble).into()
    }
}

impl From<GoldenError> for Stop {
    fn from(error: GoldenError) -> Self {
        Failure::from(error).into()
    }
}

impl From<CaptureError> for Stop {
    fn from(error: CaptureError) -> Self {
        Failure::Misuse(error.into()).into()
    }
}

impl From<FileError> for Stop {
    fn from(error: FileError) -> Self {
        Self::new(if error.is_about_input() { Exit::BadInput } else { Exit::Trouble }, error)
    }
}

impl From<RunError> for Stop {
    fn from(error: RunError) -> Self {
        match error {
            RunError::File(error) => error.into(),
            RunError::NothingMatched => {
                Self::input(error).advising("check the paths and --tag; `dotbench init` starts a project")
            }
            _ => Self::input(error),
        }
    }
}

impl From<PoolError> for Stop {
    fn from(error: PoolError) -> Self {
        Self::input(error)
    }
}

impl From<ReportError> for Stop {
    fn from(error: ReportError) -> Self {
        Self::input(error)
    }
}

impl From<Incomparable> for Stop {
    fn from(error: Incomparable) -> Self {
        Self::input(error).advising("keep a baseline for each kind of bench")
    }
}
