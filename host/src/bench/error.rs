//! What goes wrong on a bench. None of it is the driver's doing.

use std::time::Duration;

use crate::analysis::channels::ChannelError;
use crate::capture::CaptureError;
use crate::files::FileError;
use crate::signal::Time;
use crate::text::quoted;

#[derive(Debug, thiserror::Error)]
pub enum BenchError {
    #[error(transparent)]
    Trouble(#[from] Trouble),
    #[error(transparent)]
    Misuse(#[from] Misuse),
}

/// Exit code 3.
#[derive(Debug, thiserror::Error)]
pub enum Trouble {
    #[error("{0} is not there")]
    NoPort(String),
    #[error("{0} cannot be opened: permission denied")]
    PortDenied(String),
    #[error("{0} cannot be opened: another program has it")]
    PortBusy(String),
    #[error("{what} is there more than once: {ports}")]
    AmbiguousPort { what: String, ports: String },
    #[error("the port {port} failed: {cause}")]
    PortFailed { port: String, cause: String },
    #[error("no dotbench analyzer answers on {0}")]
    NoAnalyzer(String),
    #[error("the analyzer speaks version {0} of the protocol, and this dotbench version {ours}", ours = dotbench_firmware::protocol::VERSION)]
    OtherProtocol(u8),
    #[error("the analyzer on {port} has the serial number {found}, not {wanted}")]
    WrongAnalyzer { port: String, found: String, wanted: String },
    #[error("data was lost at {}: {cause}", .at.place())]
    Lost { at: Time, cause: &'static str },
    #[error("the agent on {port} did not answer {} within {timeout:?}", quoted(.line))]
    AgentSilent { port: String, line: String, timeout: Duration },
    #[error("the agent did not carry out {}: it answered {}", quoted(.line), quoted(.reply))]
    AgentRefused { line: String, reply: String },
    #[error("the agent said {}, {when}; it must answer each line once, with `ok` or `error REASON`", quoted(.said))]
    AgentConfused { said: String, when: String },
    #[error("the agent's version is {}, and {} was expected: the board does not run the image under test", quoted(.found), quoted(.wanted))]
    WrongDriver { found: String, wanted: String },
    #[error("the image {0} changed during the run, so the report could not say which one was tested")]
    ImageChanged(String),
    #[error("no frame came within the start timeout of {0}")]
    NeverStarted(Time),
    #[error("the capture ends {short} before the {length} to be recorded")]
    RecordingCutShort { short: Time, length: Time },
    #[error("the capture has {marks} marks for {steps} steps")]
    MarkCount { marks: usize, steps: usize },
    #[error("the command {program} {what}")]
    Command { program: String, what: String },
    #[error("the command's capture cannot be used: {0}")]
    CommandCapture(String),
    #[error("the debug probe {0}")]
    Probe(String),
    #[error("the bench is still in use after {waited:?}: {holders}")]
    Locked { waited: Duration, holders: String },
    #[error(transparent)]
    File(#[from] FileError),
    #[error("interrupted")]
    Interrupted,
}

/// Exit code 2.
#[derive(Debug, thiserror::Error)]
pub enum Misuse {
    #[error(transparent)]
    Capture(#[from] CaptureError),
    #[error(transparent)]
    Channels(#[from] ChannelError),
    #[error("{0}")]
    Mismatch(String),
}
