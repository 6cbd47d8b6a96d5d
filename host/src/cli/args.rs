//! The command line. The comments here are its help.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::analysis::Rule;
use crate::capture::Reading;
use crate::certify::{DEFAULT_RANDOM_STEPS, DEFAULT_SHRINK_RUNS};
use crate::compare::MaxLoss;
use crate::display::Part;
use crate::record::FailOn;
use crate::signal::line::MAX_DISPLAYS;
use crate::signal::{SampleRate, Time};

pub const DEFAULT_SCENARIOS: &str = "scenarios";
const DEFAULT_OUT: &str = "reports/latest";
const MAX_RANDOM_STEPS: u64 = 250_000;

const EXIT_CODES: &str = "\
Exit codes (the highest wins):
  0  pass; marginal results and warnings too, unless --fail-on
  1  the driver failed, timing regressed, or a golden differs or is missing
  2  bad usage or input
  3  trouble: the driver could not be judged, which is never a pass";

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
    /// Test a driver against the whole datasheet, with no scenario written
    Certify(Certify),
    /// Run scenarios on a bench, and write the reports
    Run(Run),
    /// List the scenarios that `run` would take, with their parts, tags and goldens
    List(List),
    /// Judge one capture file, with no scenario
    Check(Check),
    /// Show a capture file's format, sample rate and channels
    Inspect(Inspect),
    /// From standard input to standard output. The reader of FST files starts it.
    #[command(name = crate::capture::fst::COMMAND, hide = true)]
    FstToVcd,
    /// Show each pending golden's diff, and make it the golden
    Accept(Accept),
    /// Accept, reject or skip each pending golden in turn
    Review(Goldens),
    /// Make a font file from a C array, or from the report of a certification
    Font(Font),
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
    #[command(flatten)]
    pub choice: Choice,
    #[command(flatten)]
    pub place: Place,
    #[command(flatten)]
    pub conduct: Conduct,
}

#[derive(Args)]
pub struct List {
    #[command(flatten)]
    pub choice: Choice,
    #[command(flatten)]
    pub place: Place,
}

#[derive(Args)]
pub struct Certify {
    /// A family or a part number, such as SCD558xA or SCD5583A, or the path of a part file
    #[arg(long)]
    pub part: String,
    /// How many displays the cascade has
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = count_in(1..=MAX_DISPLAYS as u64))]
    pub displays: usize,
    /// What text must look like: as the driver first draws it, as in the datasheet, or as in a font file
    #[arg(long, default_value = "learn", value_name = "learn|datasheet|FILE")]
    pub font: String,
    /// The same seed gives the same steps
    #[arg(long, default_value_t = 0, value_name = "N")]
    pub seed: u64,
    /// How many random steps follow the directed ones
    #[arg(long, default_value_t = DEFAULT_RANDOM_STEPS, value_name = "N", value_parser = count_in(0..=MAX_RANDOM_STEPS))]
    pub random_steps: usize,
    /// How often the driver may be run again, in all, to shorten its failures; each run allows 50 steps
    #[arg(long, default_value_t = DEFAULT_SHRINK_RUNS, value_name = "N")]
    pub shrink_runs: usize,
    /// Show this rule's findings, and do not count them
    #[arg(long, value_name = "RULE[=REASON]", value_parser = parse_waiver)]
    pub allow: Vec<(Rule, Option<String>)>,
    #[command(flatten)]
    pub place: Place,
    #[command(flatten)]
    pub conduct: Conduct,
}

// Which scenarios a command is about.
#[derive(Args)]
#[command(next_help_heading = "Choosing scenarios")]
pub struct Choice {
    /// Scenario files, or folders of them
    #[arg(default_value = DEFAULT_SCENARIOS, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Only scenarios with this tag; give it again for more
    #[arg(long, value_name = "TAG")]
    pub tag: Vec<String>,
    /// No scenario with this tag
    #[arg(long, value_name = "TAG")]
    pub exclude_tag: Vec<String>,
    /// Only scenarios whose name matches, with * and ? as wildcards
    #[arg(long, value_name = "GLOB")]
    pub name: Vec<String>,
    /// Only the runs for this family or part number
    #[arg(long, value_parser = parse_part)]
    pub part: Vec<Part>,
    /// Only the scenarios that did not pass in the last report in --out
    #[arg(long)]
    pub failed: bool,
    /// Only every Nth scenario, starting with the Ith
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    pub shard: Option<(usize, usize)>,
}

// Where a run takes place.
#[derive(Args)]
#[command(next_help_heading = "The bench")]
pub struct Place {
    /// A bench, or a pool to take any free member of
    #[arg(long, default_value = "virtual", value_name = "NAME")]
    pub bench: String,
    /// Where the benches are named [default: benches.toml]
    #[arg(long, value_name = "FILE")]
    pub benches: Option<PathBuf>,
    /// Step words that the driver does not offer, such as lamp-test,reset
    #[arg(long, value_name = "WORDS", value_delimiter = ',')]
    pub lacks: Vec<String>,
    /// Where the reports and captures go
    #[arg(long, default_value = DEFAULT_OUT, value_name = "DIR")]
    pub out: PathBuf,
    /// Take no defaults from dotbench.toml
    #[arg(long)]
    pub no_defaults: bool,
}

// How a run is carried out and judged.
#[derive(Args)]
#[command(next_help_heading = "Running and judging")]
pub struct Conduct {
    /// The driver's firmware, to flash first
    #[arg(long, value_name = "FILE")]
    pub image: Option<PathBuf>,
    /// Whole words that the agent's answer to `version` must have, as proof that the flash took
    #[arg(long, value_name = "TEXT", value_parser = parse_version)]
    pub expect_version: Option<String>,
    /// How long to wait for a bench or an output folder that is in use
    #[arg(long, default_value = "10m", value_name = "TIME")]
    pub wait: Time,
    /// How often to try a scenario again after bench trouble; a failure is never tried again
    #[arg(long, default_value_t = 0, value_name = "N")]
    pub retries: u32,
    /// Run each scenario this many times; one failure fails it
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1000))]
    pub repeat: Option<u32>,
    /// Start no further scenario once one has failed
    #[arg(long)]
    pub fail_fast: bool,
    /// Use up to this many members of the pool at once
    #[arg(long, default_value_t = 1, value_name = "N", value_parser = count_in(1..=256))]
    pub jobs: usize,
    /// Names this run in the reports, such as a release
    #[arg(long, value_name = "TEXT")]
    pub label: Option<String>,
    /// An earlier run's report.json, to compare the timing with; give it again for more
    #[arg(long, value_name = "REPORT")]
    pub baseline: Vec<PathBuf>,
    #[command(flatten)]
    pub strictness: Strictness,
}

#[derive(Args)]
pub struct Strictness {
    /// How much of a margin may be lost against a baseline, such as 5% or T_DS=5% [default: 10%]
    #[arg(long, value_name = "[PARAMETER=]SHARE")]
    pub max_margin_loss: Vec<MaxLoss>,
    /// A loss is no regression while the time stays at this many times its limit, such as 5x
    #[arg(long, value_name = "TIMES", value_parser = parse_times)]
    pub enough_margin: Option<f64>,
    /// Fail on marginal results too; or with `warning`, on those and on warnings
    #[arg(long, value_name = "LEVEL", value_parser = fail_on())]
    pub fail_on: Option<FailOn>,
}

fn fail_on() -> impl TypedValueParser<Value = FailOn> {
    PossibleValuesParser::new(["marginal", "warning"]).map(|level| {
        if level == "warning" {
            FailOn::Warning
        } else {
            FailOn::Marginal
        }
    })
}

fn count_in(range: std::ops::RangeInclusive<u64>) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(range)
}

fn parse_part(name: &str) -> Result<Part, String> {
    crate::case::load_part(name, Path::new("")).map_err(|error| error.to_string())
}

fn parse_waiver(text: &str) -> Result<(Rule, Option<String>), String> {
    let (rule, reason) = text.split_once('=').map_or((text, None), |(rule, reason)| {
        (rule, Some(reason.to_owned()))
    });
    Ok((
        Rule::parse_allowed(rule).map_err(|error| error.to_string())?,
        reason,
    ))
}

fn parse_times(text: &str) -> Result<f64, &'static str> {
    let times = text.trim().trim_end_matches(['x', 'X', '×']).parse().ok();
    times
        .filter(|times| (1.0..=1e6).contains(times))
        .ok_or("give a factor of 1 or more, such as 5x")
}

/// An unset variable in a CI job must not turn the check off.
fn parse_version(text: &str) -> Result<String, &'static str> {
    if text.trim().is_empty() {
        Err("it is blank, and would prove nothing")
    } else {
        Ok(text.to_owned())
    }
}

fn parse_shard(text: &str) -> Result<(usize, usize), &'static str> {
    let shard = text
        .split_once('/')
        .and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    shard
        .filter(|&(index, count)| (1..=count).contains(&index))
        .ok_or("a shard is I/N with I from 1 to N, such as 2/4")
}

#[derive(Args)]
pub struct Check {
    /// VCD, CSV or sigrok .sr, gzipped or not; a Saleae binary folder; - for standard input; or AVR firmware as ELF or HEX
    pub capture: PathBuf,
    /// A family or a part number, such as SCD558xA or SCD5583A, or the path of a part file
    #[arg(long)]
    pub part: String,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub simulation: Simulation,
    /// Start the capture here, counted from its first instant
    #[arg(long, value_name = "TIME")]
    pub from: Option<Time>,
    /// End the capture here
    #[arg(long, value_name = "TIME")]
    pub to: Option<Time>,
    /// Show this rule's findings, and do not count them
    #[arg(long, value_name = "RULE[=REASON]", value_parser = parse_waiver)]
    pub allow: Vec<(Rule, Option<String>)>,
    /// List every byte with its time and its meaning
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
    /// Fail on marginal results too; or with `warning`, on those and on warnings
    #[arg(long, value_name = "LEVEL", value_parser = fail_on())]
    pub fail_on: Option<FailOn>,
}

/// The flags of `check` that are only for firmware.
#[derive(Args, Default, PartialEq)]
pub struct Simulation {
    /// For firmware: atmega328p, atmega2560, attiny84 or attiny85 [default: as the ELF file says; atmega328p for HEX]
    #[arg(long)]
    pub mcu: Option<crate::avr::Mcu>,
    /// For firmware: the chip's clock [default: 16MHz]
    #[arg(long, value_name = "RATE")]
    pub cpu_clock: Option<SampleRate>,
    /// For firmware: how long to record from the first frame, or a count such as "500 bytes" [default: 50ms]
    #[arg(long, value_name = "LENGTH")]
    pub record: Option<crate::case::Length>,
    /// For firmware: how long to wait for the first frame [default: 5s]
    #[arg(long, value_name = "TIME")]
    pub start_timeout: Option<Time>,
}

#[derive(Args)]
pub struct Inspect {
    /// Any file that `check` takes
    pub capture: PathBuf,
    /// Such as 24MHz, in place of what the file says
    #[arg(long, value_name = "RATE")]
    pub sample_rate: Option<SampleRate>,
    /// The supply, for a capture in volts: 5V unless given
    #[arg(long, value_name = "VOLTS")]
    pub vcc: Option<crate::signal::Volts>,
}

#[derive(Args)]
pub struct Accept {
    #[command(flatten)]
    pub goldens: Goldens,
    /// Only show what would be accepted
    #[arg(long)]
    pub dry_run: bool,
}

#[derive(Args)]
pub struct Font {
    /// A C or C++ file with the font as an array, or a report.json
    pub source: PathBuf,
    /// The font file to write
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,
    /// The array's name [default: the one that fits a font best]
    #[arg(long, value_name = "NAME")]
    pub array: Option<String>,
    /// The code of the array's first character [default: whichever fits best]
    #[arg(long, value_name = "CODE")]
    pub first: Option<u8>,
}

#[derive(Args)]
pub struct Goldens {
    /// Scenario files or goldens, or folders of them [default: scenarios]
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Take the pending goldens from a run's output, such as a CI job's
    #[arg(long, value_name = "DIR")]
    pub from: Option<PathBuf>,
    /// The last run's output, which tells how each golden's scenario fared
    #[arg(long, default_value = DEFAULT_OUT, value_name = "DIR")]
    pub out: PathBuf,
}

#[derive(Args)]
pub struct Compare {
    /// The baseline's report.json
    pub old: PathBuf,
    /// The report.json to judge
    pub new: PathBuf,
    /// Also write the new run's reports here, with the comparison
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub strictness: Strictness,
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
    /// 125MHz or 200MHz [default: 125MHz]
    #[arg(long, value_name = "RATE", value_parser = analyzer_rate)]
    pub sample_rate: Option<SampleRate>,
}

fn analyzer_rate(text: &str) -> Result<SampleRate, &'static str> {
    use crate::serial::analyzer::{KNOWN_RATES, speed_for};
    text.parse()
        .ok()
        .filter(|&rate| speed_for(rate).is_some())
        .ok_or(KNOWN_RATES)
}

#[derive(Args)]
pub struct Capture {
    #[command(flatten)]
    pub analyzer: Analyzer,
    /// In the analyzer's time, such as 20ms. With --bytes: the longest wait for a byte [default then: 5s]
    #[arg(long, value_name = "TIME", required_unless_present = "bytes")]
    pub duration: Option<Time>,
    /// End after this many frames, however fast the traffic goes on
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(crate::case::MAX_RECORDED_BYTES)))]
    pub bytes: Option<u32>,
    /// The VCD to write
    #[arg(long, value_name = "FILE")]
    pub out: PathBuf,
    /// Also record GP4 to GP7, as LOAD1 to LOAD4, at half the sample rate
    #[arg(long)]
    pub eight_lines: bool,
}

#[derive(Args)]
pub struct Flash {
    /// Only write the image to this file, to copy onto a Pico in BOOTSEL mode
    #[arg(long, value_name = "FILE", conflicts_with_all = ["probe", "port", "drive"])]
    pub uf2: Option<PathBuf>,
    /// The debug probe, from `dotbench devices` [default: none if an analyzer is running, else the only one]
    #[arg(long, value_name = "VID:PID[:SERIAL]")]
    pub probe: Option<String>,
    /// The analyzer's serial port [default: that of the only analyzer]
    #[arg(long)]
    pub port: Option<String>,
    /// Where the Pico's drive RPI-RP2 gets mounted [default: wherever one appears]
    #[arg(long, value_name = "FOLDER", conflicts_with = "probe")]
    pub drive: Option<PathBuf>,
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
    /// Play patterns on GP8, GP9, GP10 and GP11, wired back to GP0, GP1, GP2 and GP3; measure the skew and the rate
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
    /// With `--agent arduino`: the folder of your library, which is built where it is
    #[arg(long, value_name = "PATH", requires = "agent")]
    pub library: Vec<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum AgentKind {
    /// A sketch with an example driver
    Arduino,
    /// Portable C, for any board and for this computer
    C,
    /// A test bench for Icarus Verilog
    Verilog,
    /// A test bench for GHDL
    Vhdl,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum FileKind {
    /// A scenario
    Scenario,
    /// benches.toml
    Benches,
}
