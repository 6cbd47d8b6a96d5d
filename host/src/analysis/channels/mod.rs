//! Which channel of a file is which line: as the user says, else by name, else by behaviour.

mod behaviour;

use crate::capture::{Capture, CaptureError, Channel};
use crate::signal::{BadWiring, Wiring};
use crate::text::{listed, printable, quoted};
use behaviour::Behaviour;

const LOAD_NAMES: &[&str] = &["LOAD", "/LOAD", "LD", "CS", "CS#", "LOAD#", "LOAD_N", "NLOAD", "/CS", "CS_N", "NCS"];
const CLOCK_NAMES: &[&str] = &["SDCLK", "SCK", "CLK", "SCLK", "CLOCK"];
const DATA_NAMES: &[&str] = &["DATA", "SDATA", "MOSI", "SDI", "DIN"];
const RESET_NAMES: &[&str] =
    &["RST", "RESET", "/RST", "RST#", "RST_N", "NRST", "/RESET", "RESET#", "RESET_N", "NRESET"];

/// The names that the user gave. `reset` may be "none".
#[derive(Clone, Debug, Default)]
pub struct Wishes {
    pub load: Vec<String>,
    pub clock: Option<String>,
    pub data: Option<String>,
    pub reset: Option<String>,
    pub address: Vec<String>,
    pub mux_clock: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum ChannelError {
    #[error(transparent)]
    Capture(#[from] CaptureError),
    #[error("{file}: there is no channel {name}; the channels are {channels}")]
    Unknown { file: String, name: String, channels: String },
    #[error("{file}: cannot tell which channel is {line}; the candidates are {candidates}")]
    Ambiguous { file: String, line: String, candidates: String },
    #[error("{0}: {1}")]
    Wiring(String, BadWiring),
}

pub struct Chosen {
    pub wiring: Wiring<usize>,
    /// What the user should know of how they were chosen.
    pub notes: Vec<String>,
}

pub fn choose(capture: &Capture, wishes: &Wishes, part_has_reset: bool) -> Result<Chosen, ChannelError> {
    let finder = Finder { capture };
    let all_named = |names: &[String]| names.iter().map(|name| finder.named(name)).collect::<Result<Vec<_>, _>>();
    let named = |name: &Option<String>| name.as_ref().map(|name| finder.named(name)).transpose();
    let wants_no_reset = wishes.reset.as_ref().is_some_and(|name| name.eq_ignore_ascii_case("none"));
    let (mut load, address, mux_clock) =
        (all_named(&wishes.load)?, all_named(&wishes.address)?, named(&wishes.mux_clock)?);
    let (clock, data, reset) =
        (named(&wishes.clock)?, named(&wishes.data)?, if wants_no_reset { None } else { named(&wishes.reset)? });
    let mut taken: Vec<usize> =
        [clock, data, reset, mux_clock].into_iter().flatten().chain(load.clone()).chain(address.clone()).collect();

    let mut or_usual = |wished: Option<usize>, line: &str, names: &[&str]| -> Result<_, ChannelError> {
        let found = if wished.is_some() { wished } else { finder.usual(line, names, &taken)? };
        taken.extend(found);
        Ok(found)
    };
    let first_load = or_usual(load.first().copied(), "LOAD", LOAD_NAMES)?;
    let (clock, data) = (or_usual(clock, "SDCLK", CLOCK_NAMES)?, or_usual(data, "DATA", DATA_NAMES)?);
    let wants_reset = part_has_reset && !wants_no_reset;
    let mut reset = if wants_reset { or_usual(reset, "RST", RESET_NAMES)? } else { None };

    let mut notes = Vec::new();
    let (first_load, clock, data) = if let (Some(load), Some(clock), Some(data)) = (first_load, clock, data) {
        (load, clock, data)
    } else {
        let behaviour = Behaviour::sample(finder, &taken)?;
        let (load, clock) = behaviour.load_and_clock(first_load, clock)?;
        let data = data.map_or_else(|| behaviour.data(load, clock), Ok)?;
        if wants_reset && reset.is_none() {
            reset = behaviour.reset(load, clock, data)?;
        }
        notes.push(
            "Some lines were found by their behaviour, not by name; --load, --clock, --data and --reset name them."
                .to_owned(),
        );
        (load, clock, data)
    };
    if load.is_empty() {
        load.push(first_load);
        let is_another_load = |channel: &&Channel| {
            !taken.contains(&channel.wire)
                && channel.wire != first_load
                && channel.last_part.to_uppercase().starts_with("LOAD")
        };
        let others: Vec<_> = capture.channels().iter().filter(is_another_load).map(|channel| &channel.name).collect();
        if !others.is_empty() {
            notes.push(format!("Not judged: {}. Give --load once for each display.", listed(others)));
        }
    }
    let wiring = Wiring { load, clock, data, reset, address, mux_clock };
    wiring.check().map_err(|error| ChannelError::Wiring(finder.file(), error))?;
    Ok(Chosen { wiring: wiring.map(|&wire| known_as(wire, capture.channels(), wishes)), notes })
}

/// Of a wire's several names, the one that the user will know it by.
fn known_as(wire: usize, channels: &[Channel], wishes: &Wishes) -> usize {
    let Wishes { load, clock, data, reset, address, mux_clock } = wishes;
    let wished = load.iter().chain(address).chain([clock, data, reset, mux_clock].into_iter().flatten());
    let usual = [LOAD_NAMES, CLOCK_NAMES, DATA_NAMES, RESET_NAMES].into_iter().flatten().copied();
    let aliases: Vec<usize> = (0..channels.len()).filter(|&index| channels[index].wire == wire).collect();
    let called = |name: &str| {
        let is_called = |Channel { path, last_part, .. }: &Channel| {
            path.eq_ignore_ascii_case(name) || last_part.eq_ignore_ascii_case(name)
        };
        aliases.iter().copied().find(|&index| is_called(&channels[index]))
    };
    wished.map(String::as_str).chain(usual).find_map(called).unwrap_or(wire)
}

/// The channel named MARK, which a command toggles after each step.
pub fn find_mark(capture: &Capture) -> Result<Option<usize>, ChannelError> {
    Finder { capture }.unique("MARK", |channel| channel.last_part.eq_ignore_ascii_case("MARK"))
}

/// Gives wires rather than channels, so that two names for one wire compare equal.
#[derive(Clone, Copy)]
struct Finder<'a> {
    capture: &'a Capture,
}

impl Finder<'_> {
    fn file(self) -> String {
        printable(self.capture.name()).into_owned()
    }

    fn name(self, channel: usize) -> String {
        quoted(&self.capture.channels()[channel].name)
    }

    fn ambiguous(self, line: &str, candidates: impl IntoIterator<Item = String>) -> ChannelError {
        ChannelError::Ambiguous { file: self.file(), line: line.to_owned(), candidates: listed(candidates) }
    }

    fn unique(self, line: &str, matches: impl Fn(&Channel) -> bool) -> Result<Option<usize>, ChannelError> {
        let found: Vec<(usize, &Channel)> =
            self.capture.channels().iter().enumerate().filter(|(_, channel)| matches(channel)).collect();
        let wire = found.first().map(|(_, channel)| channel.wire);
        if found.iter().any(|(_, channel)| Some(channel.wire) != wire) {
            return Err(
                self.ambiguous(line, found.iter().map(|&(index, _)| format!("{} (@{index})", self.name(index))))
            );
        }
        Ok(wire)
    }

    /// `@3` is the fourth channel, for a file that uses one name twice.
    fn named(self, name: &str) -> Result<usize, ChannelError> {
        let channels = self.capture.channels();
        let tests: [&dyn Fn(&Channel) -> bool; 3] = [
            &|channel| channel.name == name || channel.path == name,
            &|channel| channel.last_part == name,
            &|channel| channel.last_part.eq_ignore_ascii_case(name) || channel.path.eq_ignore_ascii_case(name),
        ];
        for test in tests {
            if let Some(wire) = self.unique(&quoted(name), test)? {
                return Ok(wire);
            }
        }
        let by_place = name.strip_prefix('@').and_then(|index| channels.get(index.parse::<usize>().ok()?));
        by_place.map(|channel| channel.wire).ok_or_else(|| {
            let channels = listed(channels.iter().map(|channel| quoted(&channel.name)));
            ChannelError::Unknown { file: self.file(), name: quoted(name), channels }
        })
    }

    /// The first of `names` that a channel has, or else ends in, as ScanaStudio's "CH2 CLK" does.
    fn usual(self, line: &str, names: &[&str], taken: &[usize]) -> Result<Option<usize>, ChannelError> {
        for last_word_only in [false, true] {
            for name in names {
                let matches = |channel: &Channel| {
                    let own =
                        channel.last_part.rsplit(' ').next().filter(|_| last_word_only).unwrap_or(&channel.last_part);
                    own.eq_ignore_ascii_case(name) && !taken.contains(&channel.wire)
                };
                if let Some(wire) = self.unique(line, matches)? {
                    return Ok(Some(wire));
                }
            }
        }
        Ok(None)
    }
}
