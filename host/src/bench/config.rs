//! `benches.toml`. The comments on its fields are what an editor shows.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::Deserialize;
use toml::Spanned;
use toml::de::DeValue;

use crate::analysis::channels::Wishes;
use crate::config::{At, ConfigError, OneOrMore, Share, Text, TomlFile, suggest};
use crate::scenario::Reading;
use crate::signal::{SampleRate, Time, Wiring};
use crate::sim::Fault;
use crate::text::quoted;

const ANALYZER_PINS: u8 = 8;
const MAX_BENCH_NAME_CHARACTERS: usize = 100;

/// The benches that dotbench can run scenarios on.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BenchesFile {
    /// The version of this format: 1.
    #[serde(rename = "schema")]
    _schema: Option<u32>,
    /// Where the locks are. Share it between containers that share boards.
    lock_dir: Option<PathBuf>,
    /// Read one by one, since serde would lose the places of errors inside a tagged enum.
    #[serde(rename = "bench")]
    #[schemars(with = "Option<BTreeMap<String, Kind>>", description = "Each bench, by its name.")]
    _bench: Option<()>,
}

#[derive(Clone, JsonSchema)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[schemars(inline)]
pub enum Kind {
    Virtual(Virtual),
    Board(Box<Board>),
    Command(Box<Command>),
}

/// The reference driver on simulated pins.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(inline)]
pub struct Virtual {
    /// `--bench POOL` takes any free member.
    pool: Option<String>,
    #[serde(default)]
    pub(super) timing: Knobs,
    /// A mistake for the driver to make.
    pub(super) fault: Option<Text<Fault>>,
    /// The most by which each of the driver's delays is off, at random.
    pub(super) jitter: Option<Text<Share>>,
    /// How much faster the analyzer's clock is than the driver's: 37 unless given.
    pub(super) drift_ppm: Option<i16>,
    /// For the jitter, and for the phase between the two clocks.
    #[serde(default)]
    pub(super) seed: u64,
}

/// The reference driver's time between edges.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Knobs {
    pub load_setup: Option<Text<Time>>,
    pub setup: Option<Text<Time>>,
    pub hold: Option<Text<Time>>,
    pub clock_high: Option<Text<Time>>,
    pub clock_low: Option<Text<Time>>,
    pub load_hold: Option<Text<Time>>,
    pub between_loads: Option<Text<Time>>,
    pub reset: Option<Text<Time>>,
}

/// The driver's board, and the analyzer on its pins.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(inline)]
pub struct Board {
    /// `--bench POOL` takes any free member.
    pool: Option<String>,
    pub analyzer: Port,
    /// The analyzer's pins, 0 to 7. Unless given: load 0, clock 1, data 2, reset 3.
    pins: Option<Pins>,
    /// Between channels, in the level shifter. `doctor --loopback` measures it.
    skew: Option<Text<Time>>,
    pub(super) agent: Option<Port>,
    /// A command that flashes {image}.
    pub(super) flash: Option<Argv>,
    /// "dtr", or a command.
    pub(super) reset: Option<At<Reset>>,
    /// A command that stops the board until `reset`, so that a recording starts from silence.
    pub(super) hold: Option<Argv>,
    /// To flash and reset with probe-rs: the chip's name.
    pub(super) chip: Option<At<String>>,
    /// VID:PID or VID:PID:SERIAL, if more than one probe is attached.
    pub(super) probe: Option<At<String>>,
    /// For each command: 2m unless given.
    pub(super) timeout: Option<Text<Time>>,
    /// Set it if the board is an emulator's. An emulated analyzer says so itself.
    #[serde(default)]
    pub(super) simulated: bool,
}

/// A serial port: give `port` or `serial`.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Port {
    /// Its path, or COM name.
    pub port: Option<String>,
    /// Its USB serial number, from `dotbench devices`.
    pub serial: Option<String>,
    /// 115200 unless given.
    pub baud: Option<u32>,
    /// For an agent's answer, 2s unless given. For the analyzer's heartbeat, 5s.
    pub timeout: Option<Text<Time>>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Pins {
    /// One for each display, or the one that goes to a decoder.
    load: PinList,
    clock: u8,
    data: u8,
    reset: Option<u8>,
    /// The decoder's inputs, least significant first.
    #[serde(default)]
    address: Vec<u8>,
    mux_clock: Option<u8>,
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a pin, or a list of pins")]
enum PinList {
    One(u8),
    More(Vec<u8>),
}

/// A program and its arguments. No shell sees them.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(try_from = "OneOrMore")]
#[schemars(with = "Vec<String>")]
pub(super) struct Argv(pub Vec<String>);

impl TryFrom<OneOrMore> for Argv {
    type Error = &'static str;

    fn try_from(written: OneOrMore) -> Result<Self, Self::Error> {
        match written {
            OneOrMore::More(words) if !words.is_empty() => Ok(Self(words)),
            _ => Err(
                "a command is a list of its program and arguments, never a shell string: [\"program\", \"argument\"]",
            ),
        }
    }
}

impl Argv {
    pub fn uses(&self, placeholder: &str) -> bool {
        self.0.iter().any(|word| word.contains(placeholder))
    }
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(try_from = "OneOrMore")]
pub(super) enum Reset {
    Dtr,
    Command(Argv),
}

impl TryFrom<OneOrMore> for Reset {
    type Error = &'static str;

    fn try_from(written: OneOrMore) -> Result<Self, Self::Error> {
        match written {
            OneOrMore::One(word) if word.eq_ignore_ascii_case("dtr") => Ok(Self::Dtr),
            other => other
                .try_into()
                .map(Self::Command)
                .map_err(|_| "`reset` is \"dtr\", or a list of a program and its arguments"),
        }
    }
}

/// A simulator, or another analyzer's program.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(inline)]
pub struct Command {
    /// `--bench POOL` takes any free member.
    pool: Option<String>,
    /// Run in this file's folder, with {image}, {steps} and {capture} replaced by paths.
    pub(super) run: At<Argv>,
    /// The ending of {capture}: "vcd" unless given. The content decides how it is read.
    pub(super) format: Option<At<String>>,
    #[serde(default)]
    pub(super) simulated: bool,
    /// 1m unless given.
    pub(super) timeout: Option<Text<Time>>,
    /// The channel of each display's LOAD.
    load: Option<OneOrMore>,
    clock: Option<String>,
    data: Option<String>,
    reset: Option<String>,
    address: Option<Vec<String>>,
    mux_clock: Option<String>,
    sample_rate: Option<Text<SampleRate>>,
    skew: Option<Text<Time>>,
}

suggest!(Fault, Fault::all());

pub fn default_pins() -> Wiring<u8> {
    Wiring { load: vec![0], clock: 1, data: 2, reset: Some(3), ..Wiring::default() }
}

impl Board {
    /// An analyzer with the usual wiring, and nothing else.
    pub fn of_analyzer(port: Option<String>, serial: Option<String>) -> Self {
        let analyzer = Port { port, serial, ..Port::default() };
        let (pool, pins, skew, agent, flash, reset, hold, chip, probe, timeout) = Default::default();
        Self { pool, analyzer, pins, skew, agent, flash, reset, hold, chip, probe, timeout, simulated: false }
    }

    pub fn pins(&self) -> Wiring<u8> {
        self.pins.clone().map_or_else(default_pins, |Pins { load, clock, data, reset, address, mux_clock }| {
            let load = match load {
                PinList::One(pin) => vec![pin],
                PinList::More(pins) => pins,
            };
            Wiring { load, clock, data, reset, address, mux_clock }
        })
    }

    pub(super) fn skew(&self) -> Time {
        self.skew.map_or(Time::ZERO, |time| time.0)
    }

    fn check(&self, file: &TomlFile, bad: impl Fn(&str, &str) -> ConfigError) -> Result<(), ConfigError> {
        for (key, port) in [("analyzer", Some(&self.analyzer)), ("agent", self.agent.as_ref())] {
            if port.is_some_and(|port| port.port.is_none() && port.serial.is_none()) {
                return Err(bad(key, "give `port` or `serial`"));
            }
        }
        let pins = self.pins();
        pins.check().map_err(|error| bad("pins", &error.to_string()))?;
        if pins.lines().iter().any(|&(.., &pin)| pin >= ANALYZER_PINS) {
            return Err(bad("pins", "the analyzer has pins 0 to 7"));
        }
        match (&self.flash, &self.chip, &self.probe, &self.reset) {
            (Some(_), Some(chip), ..) => Err(file.error(chip, "give `flash` or `chip`, not both")),
            (Some(flash), ..) if !flash.uses("{image}") => {
                Err(bad("flash", "this command must name {image}, or it would flash something else"))
            }
            (_, None, Some(probe), _) => Err(file.error(probe, "`probe` needs `chip`")),
            (.., Some(reset)) if matches!(**reset, Reset::Dtr) && self.agent.is_none() => {
                Err(file.error(reset, "\"dtr\" needs the `agent`'s port"))
            }
            _ => Ok(()),
        }
    }
}

impl Command {
    pub(super) fn reading(&self) -> Reading {
        let Self { clock, data, reset, mux_clock, .. } = self.clone();
        let (load, address) =
            (self.load.as_ref().map_or(Vec::new(), OneOrMore::to_vec), self.address.clone().unwrap_or_default());
        let (sample_rate, skew) = (self.sample_rate.map(|rate| rate.0), self.skew.map_or(Time::ZERO, |time| time.0));
        Reading {
            channels: Wishes { load, clock, data, reset, address, mux_clock },
            sample_rate,
            skew,
            from: None,
            to: None,
        }
    }

    fn check(&self, file: &TomlFile) -> Result<(), ConfigError> {
        match &self.format {
            _ if !self.run.uses("{capture}") => {
                Err(file.error(&self.run, "this command must name {capture}, the file for it to write"))
            }
            Some(format)
                if format.len() > 16 || !format.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'.') =>
            {
                Err(file.error(format, "`format` is a file's ending, such as \"vcd\", \"csv\" or \"sr\""))
            }
            _ => Ok(()),
        }
    }
}

#[derive(Clone)]
pub struct Definition {
    pub name: String,
    pub pool: Option<String>,
    pub kind: Kind,
    /// Where its commands run.
    pub folder: PathBuf,
}

impl BenchesFile {
    /// Gives the benches, and the folder for their locks if the file names one.
    pub fn parse(file: &TomlFile) -> Result<(Vec<Definition>, Option<PathBuf>), ConfigError> {
        let mut root = file.root()?.into_inner();
        let key = root.keys().find(|key| key.get_ref().eq_ignore_ascii_case("bench")).cloned();
        let benches = key.and_then(|key| root.remove(&key));
        let Self { lock_dir, .. } = file.deserialize(Spanned::new(0..0, DeValue::Table(root)))?;
        let folder = crate::files::absolute(&Path::new(".").join(file.folder()));

        let tables = match benches.map(|benches| (benches.span(), benches.into_inner())) {
            None => Default::default(),
            Some((_, DeValue::Table(tables))) => tables,
            Some((span, _)) => return Err(file.error_at(span, "benches are tables, such as [bench.uno]")),
        };
        let mut definitions = Vec::new();
        for (name, table) in tables {
            if !(1..=MAX_BENCH_NAME_CHARACTERS).contains(&name.get_ref().chars().count()) {
                return Err(file
                    .error_at(name.span(), format!("a bench's name has 1 to {MAX_BENCH_NAME_CHARACTERS} characters")));
            }
            let (pool, kind) = parse_bench(file, table)?;
            definitions.push(Definition { name: name.into_inner().into_owned(), pool, kind, folder: folder.clone() });
        }
        Ok((definitions, lock_dir.map(|lock_dir| folder.join(lock_dir))))
    }
}

fn parse_bench(file: &TomlFile, value: Spanned<DeValue<'_>>) -> Result<(Option<String>, Kind), ConfigError> {
    let span = value.span();
    let DeValue::Table(mut table) = value.into_inner() else { return Err(file.error_at(span, "a bench is a table")) };
    let keys: Vec<_> = table.keys().cloned().collect();
    let find = |name: &str| keys.iter().find(|key| key.get_ref().eq_ignore_ascii_case(name));
    let bad = |name: &str, cause: &str| file.error_at(find(name).map_or(span.clone(), Spanned::span), cause);
    let kind = find("kind")
        .and_then(|key| table.remove(key))
        .ok_or_else(|| bad("kind", "missing key `kind`: \"virtual\", \"board\" or \"command\""))?;
    let kind: String = file.deserialize(kind)?;
    let table = Spanned::new(span.clone(), DeValue::Table(table));
    match kind.to_lowercase().as_str() {
        "virtual" => {
            file.deserialize::<Virtual>(table).map(|settings| (settings.pool.clone(), Kind::Virtual(settings)))
        }
        "board" => {
            let settings: Box<Board> = file.deserialize(table)?;
            settings.check(file, bad).map(|()| (settings.pool.clone(), Kind::Board(settings)))
        }
        "command" => {
            let settings: Box<Command> = file.deserialize(table)?;
            settings.check(file).map(|()| (settings.pool.clone(), Kind::Command(settings)))
        }
        _ => Err(bad("kind", &format!("{} is not \"virtual\", \"board\" or \"command\"", quoted(kind)))),
    }
}
