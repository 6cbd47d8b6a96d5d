//! How to read a capture file. These are the flags of `check`, and the keys of `[capture]` and of a command bench.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::config::{OneOrMore, Text};
use crate::signal::{SampleRate, Time};

#[derive(Clone, Debug, Default, clap::Args, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Reading {
    /// The channel of LOAD; one for each display
    #[arg(long, value_name = "CHANNEL")]
    #[serde(deserialize_with = "OneOrMore::as_list")]
    #[schemars(with = "OneOrMore")]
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
    #[arg(long, value_name = "A0,A1,…")]
    #[serde(deserialize_with = "OneOrMore::as_list")]
    #[schemars(with = "OneOrMore")]
    pub address: Vec<String>,
    /// The channel of the multiplex clock
    #[arg(long, value_name = "CHANNEL")]
    pub mux_clock: Option<String>,
    /// Such as 24MHz, in place of what the file says
    #[arg(long, value_name = "RATE")]
    pub sample_rate: Option<Text<SampleRate>>,
    /// Between channels, in the probes and the level shifter
    #[arg(long, value_name = "TIME")]
    pub skew: Option<Text<Time>>,
}

impl Reading {
    /// The address lines, which may also be given as one list with commas.
    pub fn address_names(&self) -> Vec<String> {
        self.address
            .iter()
            .flat_map(|names| names.split(','))
            .map(|name| name.trim().to_owned())
            .collect()
    }

    pub fn sample_rate(&self) -> Option<SampleRate> {
        self.sample_rate.map(|rate| rate.0)
    }
}
