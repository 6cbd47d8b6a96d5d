//! The command line. The comments here are its help.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::analysis::Rule;
use crate::compare::MaxLoss;
use crate::display::Part;
use crate::outcome::FailOn;
use crate::signal::{SampleRate, Time};

const EXIT_CODES: &str = "\
Exit codes (the highest wins):
  0  pass; marginal results and warnings too, unless --fail-on
  1  the driver failed, timing regressed, or a golden differs or is missing
  2  bad usage or input
  3  bench trouble, which is never a pass and never the driver's fault";

/// Hardware-in-the-loop test bench for drivers of OSRAM's serial 5x5 LED displays
#[derive(Parser)]
#[command(name = "dotbench", version, after_help = EXIT_CODES)]
pub struct Cli {
    /// Print only the result, as JSON
    #[arg(long, global = true, display_order = 100)]
    pub json: bool,
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run scenarios on a bench, and write the reports
    Run(Run),
    /// Judge one capture file, with no scenario
    Check(Check),
    /// Show a capture file's format, sample rate and channels
    Inspect(Inspect),
    /// Show each pending golden's diff, and make it the golden
    Accept(Accept),
    /// Find timing regressions between two runs
    Compare(Compare),
    /// Join the shards of one run
    Merge(Reports),
    /// Render the last run again, with trends over all of them, given oldest first
    Report(Reports),
    /// Record LOAD, SDCLK, DATA and RST from the analyzer as a VCD
    Capture(Capture),
    /// Put the analyzer's firmware on a Raspberry Pi Pico
    Flash(Flash),
    /// List debug probes and serial ports
    Devices,
    /// Test each link of a board bench, and say what to do about a broken one
    Doctor(Doctor),
    /// Start a project that passes `dotbench run`; no file is overwritten
    Init(Init),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Print the JSON Schema of a kind of file, for an editor
    Schema { file: FileKind },
}

#[derive(Args)]
pub struct Run {
    /// Scenario files, or folders of them
    #[arg(default_value = "scenarios", value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// A bench, or a pool to take any free member of
    #[arg(long, default_value = "virtual", value_name = "NAME")]
    pub bench: String,
    /// Where the benches are named [default: benches.toml]
    #[arg(long, value_name = "FILE")]
    pub benches: Option<PathBuf>,
    /// The driver's firmware, to flash first
    #[arg(long, value_name = "FILE")]
    pub image: Option<PathBuf>,
    /// Whole words that the agent's answer to `version` must have, as proof that the flash took
    #[arg(long, value_name = "TEXT", value_parser = parse_version)]
    pub expect_version: Option<String>,
    /// How long to wait for a bench that is in use
    #[arg(long, default_value = "10m", value_name = "TIME")]
    pub wait: Time,
    /// How often to try a scenario again after bench trouble; a failure is never tried again
    #[arg(long, default_value_t = 0, value_name = "N")]
    pub retries: u32,
    /// Names this run in the reports, such as a release
    #[arg(long, value_name = "TEXT")]
    pub label: Option<String>,
    /// Where the reports and captures go
    #[arg(long, default_value = "reports/latest", value_name = "DIR")]
    pub out: PathBuf,
    /// Only scenarios with this tag; give it again for more
    #[arg(long, value_name = "TAG")]
    pub tag: Vec<String>,
    /// Only every Nth scenario, starting with the Ith
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    pub shard: Option<(usize, usize)>,
    /// An earlier run's report.json, to compare the timing with
    #[arg(long, value_name = "REPORT")]
    pub baseline: Option<PathBuf>,
    /// How much of a margin may be lost, such as 5% or T_DS=5% [default: 10%]
    #[arg(long, value_name = "[PARAMETER=]SHARE", requires = "baseline")]
    pub max_margin_loss: Vec<MaxLoss>,
    /// Fail on more than failures
    #[arg(long, value_name = "LEVEL")]
    pub fail_on: Option<FailOn>,
}

/// An unset variable in a CI job must not turn the check off.
fn parse_version(text: &str) -> Result<String, &'static str> {
    if text.trim().is_empty() { Err("it is blank, and would prove nothing") } else { Ok(text.to_owned()) }
}

fn parse_shard(text: &str) -> Result<(usize, usize), &'static str> {
    let shard = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    shard.filter(|&(index, count)| (1..=count).contains(&index)).ok_or("a shard is I/N with I from 1 to N, such as 2/4")
}

#[derive(Args)]
pub struct Check {
    /// VCD, CSV or sigrok .sr, gzipped or not; a Saleae binary folder; or - for standard input
    pub capture: PathBuf,
    /// A family or a part number, such as SCD558xA or SCD5583A
    #[arg(long)]
    pub part: Part,
    /// The channel of LOAD; give it again for each further display
    #[arg(long, value_name = "CHANNEL")]
    pub load: Vec<String>,
    /// The channel of SDCLK
    #[arg(long, value_name = "CHANNEL")]
    pub clock: Option<String>,
    /// The channel of DATA
    #[arg(long, value_name = "CHANNEL")]
    pub data: Option<String>,
    /// The channel of RST, or "none"
    #[arg(long, value_name = "CHANNEL")]
    pub reset: Option<String>,
    /// The inputs of a decoder behind LOAD, least significant first
    #[arg(long, value_name = "A0,A1,…", value_delimiter = ',')]
    pub address: Vec<String>,
    /// The channel of the multiplex clock
    #[arg(long, value_name = "CHANNEL")]
    pub mux_clock: Option<String>,
    /// Such as 24MHz, in place of what the file says
    #[arg(long, value_name = "RATE")]
    pub sample_rate: Option<SampleRate>,
    /// Between channels, in the probes and the level shifter
    #[arg(long, default_value = "0ns", value_name = "TIME")]
    pub skew: Time,
    /// Start the capture here, counted from its first instant
    #[arg(long, value_name = "TIME")]
    pub from: Option<Time>,
    /// End the capture here
    #[arg(long, value_name = "TIME")]
    pub to: Option<Time>,
    /// Show this rule's findings, and do not count them
    #[arg(long, value_name = "RULE", value_parser = Rule::parse_allowed)]
    pub allow: Vec<Rule>,
    /// List every byte with its meaning
    #[arg(long)]
    pub opcodes: bool,
    /// Show every settled picture
    #[arg(long)]
    pub pictures: bool,
    /// How long a picture must last to be settled [default: 2ms]
    #[arg(long, value_name = "TIME", requires = "pictures")]
    pub settle: Option<Time>,
    /// Also write the result as a page
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Fail on more than failures
    #[arg(long, value_name = "LEVEL")]
    pub fail_on: Option<FailOn>,
}

#[derive(Args)]
pub struct Inspect {
    /// Any file that `check` takes
    pub capture: PathBuf,
    /// Such as 24MHz, in place of what the file says
    #[arg(long, value_name = "RATE")]
    pub sample_rate: Option<SampleRate>,
}

#[derive(Args)]
pub struct Accept {
    /// Scenario files or goldens, or folders of them [default: scenarios]
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Take the pending goldens from a run's output, such as a CI job's
    #[arg(long, value_name = "DIR")]
    pub from: Option<PathBuf>,
}

#[derive(Args)]
pub struct Compare {
    /// The baseline's report.json
    pub old: PathBuf,
    /// The report.json to judge
    pub new: PathBuf,
    /// How much of a margin may be lost, such as 5% or T_DS=5% [default: 10%]
    #[arg(long, value_name = "[PARAMETER=]SHARE")]
    pub max_margin_loss: Vec<MaxLoss>,
    /// Also write the new run's reports here, with the comparison
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Fail on more than failures
    #[arg(long, value_name = "LEVEL")]
    pub fail_on: Option<FailOn>,
}

#[derive(Args)]
pub struct Reports {
    /// Each run's report.json
    #[arg(required = true, value_name = "REPORT")]
    pub reports: Vec<PathBuf>,
    /// Where the reports go
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
}

/// With neither, the analyzer is the only one that is attached.
#[derive(Args)]
pub struct Analyzer {
    /// The analyzer's serial port [default: that of the only analyzer]
    #[arg(long)]
    pub port: Option<String>,
    /// The analyzer's serial number
    #[arg(long, value_name = "NUMBER")]
    pub serial: Option<String>,
}

#[derive(Args)]
pub struct Capture {
    #[command(flatten)]
    pub analyzer: Analyzer,
    /// In the analyzer's time, such as 20ms
    #[arg(long, value_name = "TIME")]
    pub duration: Time,
    /// The VCD to write
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,
    /// Also record GP4 to GP7, as LOAD1 to LOAD4, at half the sample rate
    #[arg(long)]
    pub eight_lines: bool,
}

#[derive(Args)]
pub struct Flash {
    /// Use no probe: write the image to this file, to copy onto a Pico in BOOTSEL mode
    #[arg(long, value_name = "FILE", conflicts_with_all = ["probe", "port"])]
    pub uf2: Option<PathBuf>,
    /// The debug probe, from `dotbench devices` [default: the only one]
    #[arg(long, value_name = "VID:PID[:SERIAL]")]
    pub probe: Option<String>,
    /// Where the analyzer will answer [default: any port]
    #[arg(long)]
    pub port: Option<String>,
}

#[derive(Args)]
pub struct Doctor {
    /// A board bench, or a pool of them [default: every one, or else the analyzer alone]
    #[arg(long, value_name = "NAME", conflicts_with_all = ["port", "serial"])]
    pub bench: Option<String>,
    /// Where the benches are named [default: benches.toml]
    #[arg(long, value_name = "FILE", conflicts_with_all = ["port", "serial"])]
    pub benches: Option<PathBuf>,
    #[command(flatten)]
    pub analyzer: Analyzer,
    /// Play a pattern on GP8 to GP11, wired back to GP0 to GP3, and measure the skew
    #[arg(long)]
    pub loopback: bool,
    /// How long to watch the lines, where there is no agent to move them
    #[arg(long, default_value = "100ms", value_name = "TIME")]
    pub listen: Time,
    /// How long to wait for a bench that is in use
    #[arg(long, default_value = "10s", value_name = "TIME")]
    pub wait: Time,
}

#[derive(Args)]
pub struct Init {
    /// The project's folder
    #[arg(default_value = ".")]
    pub folder: PathBuf,
    /// Also write an agent for the driver's board
    #[arg(long, value_name = "KIND")]
    pub agent: Option<AgentKind>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum AgentKind {
    /// A sketch with an example driver
    Arduino,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum FileKind {
    /// A scenario
    Scenario,
    /// benches.toml
    Benches,
}
