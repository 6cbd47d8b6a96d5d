//! The keys of a board bench. Their comments are what an editor shows.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::config::{At, ConfigError, OneOrMore, Text, TomlFile};
use crate::process::Argv;
use crate::serial::analyzer::default_pins;
use crate::serial::port::Port;
use crate::signal::{Time, Wiring};

const ANALYZER_PINS: u8 = 8;

/// The driver's board, and the analyzer on its pins.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(inline)]
pub struct Board {
    pub analyzer: Port,
    /// The analyzer's pins, 0 to 7. Unless given: load 0, clock 1, data 2, reset 3.
    pins: Option<Pins>,
    /// Between channels, in the level shifter. `doctor --loopback` measures it.
    skew: Option<Text<Time>>,
    pub agent: Option<Port>,
    /// A command that flashes {image}.
    pub flash: Option<Argv>,
    /// "dtr", or a command.
    pub reset: Option<At<Reset>>,
    /// A command that stops the board until `reset`, so that a recording starts from silence.
    pub hold: Option<Argv>,
    /// To flash and reset with probe-rs: the chip's name.
    pub chip: Option<At<String>>,
    /// VID:PID or VID:PID:SERIAL, if more than one probe is attached.
    pub probe: Option<At<String>>,
    /// For each command: 2m unless given.
    pub timeout: Option<Text<Time>>,
    /// Set it if the board is an emulator's. An emulated analyzer says so itself.
    #[serde(default)]
    pub simulated: bool,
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

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(try_from = "OneOrMore")]
pub enum Reset {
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

impl Board {
    /// An analyzer with the usual wiring, and nothing else.
    pub fn of_analyzer(port: Option<String>, serial: Option<String>) -> Self {
        Self {
            analyzer: Port {
                port,
                serial,
                ..Port::default()
            },
            ..Self::default()
        }
    }

    pub fn pins(&self) -> Wiring<u8> {
        self.pins.clone().map_or_else(
            default_pins,
            |Pins {
                 load,
                 clock,
                 data,
                 reset,
                 address,
                 mux_clock,
             }| {
                let load = match load {
                    PinList::One(pin) => vec![pin],
                    PinList::More(pins) => pins,
                };
                Wiring {
                    load,
                    clock,
                    data,
                    reset,
                    address,
                    mux_clock,
                }
            },
        )
    }

    pub fn skew(&self) -> Time {
        self.skew.map_or(Time::ZERO, |time| time.0)
    }

    pub(super) fn check(
        &self,
        file: &TomlFile,
        bad: impl Fn(&str, &str) -> ConfigError,
    ) -> Result<(), ConfigError> {
        for (key, port) in [
            ("analyzer", Some(&self.analyzer)),
            ("agent", self.agent.as_ref()),
        ] {
            if port.is_some_and(|port| port.port.is_none() && port.serial.is_none()) {
                return Err(bad(key, "give `port` or `serial`"));
            }
        }
        let pins = self.pins();
        pins.check()
            .map_err(|error| bad("pins", &error.to_string()))?;
        if pins.lines().iter().any(|&(.., &pin)| pin >= ANALYZER_PINS) {
            return Err(bad("pins", "the analyzer has pins 0 to 7"));
        }
        match (&self.flash, &self.chip, &self.probe, &self.reset) {
            (Some(_), Some(chip), ..) => Err(file.error(chip, "give `flash` or `chip`, not both")),
            (Some(flash), ..) if !flash.uses("{image}") => Err(bad(
                "flash",
                "this command must name {image}, or it would flash something else",
            )),
            (_, None, Some(probe), _) => Err(file.error(probe, "`probe` needs `chip`")),
            (.., Some(reset)) if matches!(**reset, Reset::Dtr) && self.agent.is_none() => {
                Err(file.error(reset, "\"dtr\" needs the `agent`'s port"))
            }
            _ => Ok(()),
        }
    }
}
