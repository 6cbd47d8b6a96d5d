//! The names of what is measured and of what can be found.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::display::Family;
use crate::signal::Time;
use crate::text::{listed, quoted};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "&str", try_from = "String")]
pub enum Parameter {
    LoadSetup,
    DataSetup,
    DataHold,
    ClockPeriod,
    ClockHigh,
    ClockLow,
    LoadHold,
    BetweenLoads,
    WriteCycle,
    ResetPulse,
}

/// In the order of the variants.
const PARAMETERS: [(Parameter, &str, &str); 10] = [
    (Parameter::LoadSetup, "T_LDS", "LOAD setup"),
    (Parameter::DataSetup, "T_DS", "data setup"),
    (Parameter::DataHold, "T_DH", "data hold"),
    (Parameter::ClockPeriod, "T_SDCLK", "clock period"),
    (Parameter::ClockHigh, "T_SDCW_HI", "clock high"),
    (Parameter::ClockLow, "T_SDCW_LO", "clock low"),
    (Parameter::LoadHold, "T_LDH", "LOAD hold"),
    (Parameter::BetweenLoads, "T_BL", "between loads"),
    (Parameter::WriteCycle, "T_WR", "write cycle"),
    (Parameter::ResetPulse, "T_RC", "reset pulse"),
];

impl Parameter {
    pub fn all() -> [Self; 10] {
        PARAMETERS.map(|(parameter, ..)| parameter)
    }

    pub fn name(self) -> &'static str {
        PARAMETERS[self as usize].1
    }

    pub fn meaning(self) -> &'static str {
        PARAMETERS[self as usize].2
    }

    /// The datasheet's minimum.
    pub fn limit(self, family: &Family) -> Time {
        Time::from_ns(match self {
            Self::LoadSetup | Self::DataSetup => family.setup_ns,
            Self::DataHold => family.hold_ns,
            Self::ClockPeriod => 200,
            Self::ClockHigh | Self::ClockLow => 70,
            Self::LoadHold => 0,
            Self::BetweenLoads | Self::ResetPulse => 600,
            Self::WriteCycle => family.write_cycle_ns,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Warning,
    Error,
    /// The bench's fault, and not the driver's.
    Trouble,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["warning", "error", "trouble"][*self as usize])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "&str", try_from = "String")]
pub enum Rule {
    Undersampled,
    Timing(Parameter),
    FrameLength,
    BadAddress,
    UndefinedOpcode,
    LedLimit,
    NoTraffic,
    UndrivenData,
    AddressChanged,
    MuxClock,
    UncertainBit,
    FloatingLoad,
    LoadDuringClockHigh,
    EmptyLoad,
    PartialFrame,
    WriteInReset,
    RowBeforeAddress,
    NotInitialised,
    LampTestLeftOn,
    // A scenario's expectations raise the rest.
    WrongPicture,
    WrongBytes,
    TooSlow,
    MissingPicture,
    MissingFinding,
}

const RULES: [(Rule, &str, Severity); 23] = [
    (Rule::Undersampled, "undersampled", Severity::Trouble),
    (Rule::FrameLength, "frame-length", Severity::Error),
    (Rule::BadAddress, "bad-address", Severity::Error),
    (Rule::UndefinedOpcode, "undefined-opcode", Severity::Error),
    (Rule::LedLimit, "led-limit", Severity::Error),
    (Rule::NoTraffic, "no-traffic", Severity::Error),
    (Rule::UndrivenData, "undriven-data", Severity::Error),
    (Rule::AddressChanged, "address-changed", Severity::Error),
    (Rule::MuxClock, "mux-clock", Severity::Error),
    (Rule::UncertainBit, "uncertain-bit", Severity::Warning),
    (Rule::FloatingLoad, "floating-load", Severity::Warning),
    (Rule::LoadDuringClockHigh, "load-during-clock-high", Severity::Warning),
    (Rule::EmptyLoad, "empty-load", Severity::Warning),
    (Rule::PartialFrame, "partial-frame", Severity::Warning),
    (Rule::WriteInReset, "write-in-reset", Severity::Warning),
    (Rule::RowBeforeAddress, "row-before-address", Severity::Warning),
    (Rule::NotInitialised, "not-initialised", Severity::Warning),
    (Rule::LampTestLeftOn, "lamp-test-left-on", Severity::Warning),
    (Rule::WrongPicture, "wrong-picture", Severity::Error),
    (Rule::WrongBytes, "wrong-bytes", Severity::Error),
    (Rule::TooSlow, "too-slow", Severity::Error),
    (Rule::MissingPicture, "missing-picture", Severity::Error),
    (Rule::MissingFinding, "missing-finding", Severity::Error),
];

impl Rule {
    pub fn all() -> impl Iterator<Item = Self> {
        Parameter::all().into_iter().map(Self::Timing).chain(RULES.map(|(rule, ..)| rule))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Timing(parameter) => parameter.name(),
            _ => RULES.iter().find(|(rule, ..)| *rule == self).map_or("", |(_, name, _)| name),
        }
    }

    pub fn severity(self) -> Severity {
        RULES.iter().find(|(rule, ..)| *rule == self).map_or(Severity::Error, |&(.., severity)| severity)
    }

    /// Reads a rule that a user wants to allow.
    pub fn parse_allowed(name: &str) -> Result<Self, BadName> {
        match name.parse()? {
            Self::Undersampled | Self::MissingFinding => Err(BadName::NotAllowable(name.to_owned())),
            rule => Ok(rule),
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum BadName {
    #[error("unknown timing parameter {}; the parameters are {}", quoted(.0), listed(Parameter::all()))]
    Parameter(String),
    #[error("unknown rule {}; the rules are {}", quoted(.0), listed(Rule::all()))]
    Rule(String),
    #[error("{} cannot be allowed: it means that the driver was not put to the test", quoted(.0))]
    NotAllowable(String),
}

/// Parsing, printing and JSON, all by `name()`.
macro_rules! named {
    ($kind:ident) => {
        impl FromStr for $kind {
            type Err = BadName;

            fn from_str(name: &str) -> Result<Self, BadName> {
                let found = Self::all().into_iter().find(|one| one.name().eq_ignore_ascii_case(name.trim()));
                found.ok_or_else(|| BadName::$kind(name.to_owned()))
            }
        }

        impl TryFrom<String> for $kind {
            type Error = BadName;

            fn try_from(name: String) -> Result<Self, BadName> {
                name.parse()
            }
        }

        impl From<$kind> for &str {
            fn from(one: $kind) -> Self {
                one.name()
            }
        }

        impl fmt::Display for $kind {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }
    };
}

named!(Parameter);
named!(Rule);
