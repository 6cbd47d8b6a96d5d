//! The keys of an `avr` bench. Their comments are what an editor shows.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::avr::Mcu;
use crate::capture::Reading;
use crate::config::Text;
use crate::signal::{SampleRate, Time};

/// A simulated AVR, which runs the firmware given with --image.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(inline)]
pub struct Avr {
    /// From the ELF file unless given; atmega328p for a HEX file.
    pub mcu: Option<Text<Mcu>>,
    /// 16MHz unless given.
    pub cpu_clock: Option<Text<SampleRate>>,
    /// Such as "PB2" or "D10". Lines that are not named are found by their behaviour.
    pub pins: Reading,
    /// In the chip's own time: how long a step may take before it has hung. 2s unless given.
    pub step_timeout: Option<Text<Time>>,
    /// In the chip's own time: how long the agent may take to start. 5s unless given.
    pub start_timeout: Option<Text<Time>>,
    /// By the wall clock: how long the simulator may take for a scenario. 10m unless given.
    pub timeout: Option<Text<Time>>,
}
