//! The scenario file as it is written. Its comments are what an editor shows.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::Deserialize;

use super::GoldenKind;
use crate::analysis::{Parameter, Rule};
use crate::config::{At, OneOrMore, Share, Text, suggest};
use crate::display::Part;
use crate::signal::{SampleRate, Time};
use crate::text::quoted;

/// A dotbench scenario.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ScenarioFile {
    /// The version of this format: 1.
    #[serde(rename = "schema")]
    _schema: Option<u32>,
    /// The file's stem, unless given.
    pub(super) name: Option<At<String>>,
    /// A family or a part number.
    pub(super) part: Text<Part>,
    /// How many displays there are. The highest `display N` step decides, unless given.
    pub(super) displays: Option<At<usize>>,
    /// For `run --tag`.
    pub(super) tags: Option<OneOrMore>,
    /// Findings accepted for this driver: still shown, no longer counted.
    pub(super) allow: Option<Vec<Text<Allowed>>>,
    /// Minimum times that are stricter than the datasheet's, such as T_DS = "80ns".
    #[schemars(with = "Option<BTreeMap<String, Text<Time>>>")]
    pub(super) limits: Option<BTreeMap<Text<Parameter>, At<Text<Time>>>>,
    /// A font file in place of the datasheet's font, or "any".
    pub(super) font: Option<At<String>>,
    /// What the golden keeps.
    pub(super) golden: Option<Text<GoldenKind>>,
    /// How far a timing may be from the golden: 10% unless given.
    pub(super) tolerance: Option<Text<Share>>,
    /// With no steps: how long to record from the first frame. 50ms unless given.
    pub(super) record: Option<At<Text<Time>>>,
    /// With no steps: how long to wait for the first frame. 5s unless given.
    pub(super) start_timeout: Option<At<Text<Time>>>,
    /// How long a picture must last to be settled: 2ms unless given.
    pub(super) settle: Option<Text<Time>>,
    pub(super) capture: Option<CaptureTable>,
    pub(super) step: Option<Vec<StepTable>>,
    /// Judges the whole scenario.
    pub(super) expect: Option<ExpectTable>,
}

/// One line for the agent.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct StepTable {
    /// init, reset, clear, brightness PERCENT, text POSITION STRING, glyph POSITION R0 R1 R2 R3 R4,
    /// lamp-test on|off, power-down, raw HEX…, display N, version, or a command of your own.
    #[serde(rename = "do")]
    pub line: At<String>,
    pub expect: Option<ExpectTable>,
}

/// Overrides what the emulator expects, field by field, and adds checks.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct ExpectTable {
    /// Padded with blanks. It may span several displays.
    pub text: Option<At<String>>,
    /// Five rows of `#` and `.`, with `?` for any.
    pub ram: Option<At<OneOrMore>>,
    /// In percent.
    pub brightness: Option<At<f64>>,
    pub lamp_test: Option<bool>,
    pub power_down: Option<bool>,
    /// The exact bytes in hex, such as "C0 F0".
    pub bytes: Option<At<String>>,
    /// The most time from the first edge to the last.
    pub within: Option<Text<Time>>,
    /// Rules that must be raised, and so are allowed.
    pub findings: Option<Vec<Text<Allowed>>>,
    /// Texts that appear in this order among the settled pictures.
    pub shows: Option<Vec<At<String>>>,
    /// How long a picture must last to be settled: 2ms unless given.
    pub settle: Option<Text<Time>>,
}

/// Judges a capture file in place of a bench.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct CaptureTable {
    /// Relative to the scenario.
    pub file: At<PathBuf>,
    /// The channel of each display's LOAD.
    pub load: Option<OneOrMore>,
    pub clock: Option<String>,
    pub data: Option<String>,
    /// A channel, or "none".
    pub reset: Option<String>,
    /// The inputs of a decoder behind LOAD, least significant first.
    pub address: Option<OneOrMore>,
    pub mux_clock: Option<String>,
    pub sample_rate: Option<Text<SampleRate>>,
    /// Between channels, in the probes and the level shifter.
    pub skew: Option<Text<Time>>,
    /// Counted from the file's first instant.
    pub from: Option<Text<Time>>,
    pub to: Option<Text<Time>>,
    /// Whether a simulator wrote the file. Unless given, one with exact times counts as simulated.
    pub simulated: Option<bool>,
}

pub(super) struct Allowed(pub Rule);

impl FromStr for Allowed {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Rule::parse_allowed(name).map(Self).map_err(|error| error.to_string())
    }
}

impl FromStr for GoldenKind {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_lowercase().as_str() {
            "full" => Ok(Self::Full),
            "pictures" => Ok(Self::Pictures),
            "none" => Ok(Self::None),
            _ => Err(format!("{} is not `full`, `pictures` or `none`", quoted(name))),
        }
    }
}

suggest!(GoldenKind, ["full", "pictures", "none"]);
suggest!(Allowed, Rule::all().filter(|rule| Rule::parse_allowed(rule.name()).is_ok()));
suggest!(Part, ["SCDQ554x", "SCD558xA", "SCD5510xA", "SCDV554x", "SCD5583A"]);
suggest!(SampleRate, ["24MHz"]);
suggest!(Time, ["80ns", "2ms", "5s"]);
