//! Voltages.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::time::{BadQuantity, serialize_number, split_unit};
use crate::text::trimmed;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Volts {
    pub millivolts: i32,
}

impl Volts {
    pub const fn from_millivolts(millivolts: i32) -> Self {
        Self { millivolts }
    }

    pub fn nearest(volts: f64) -> Self {
        Self::from_millivolts((volts * 1000.0).round() as i32)
    }

    pub fn volts(self) -> f64 {
        f64::from(self.millivolts) / 1000.0
    }
}

impl FromStr for Volts {
    type Err = BadQuantity;

    /// Reads a supply voltage.
    fn from_str(text: &str) -> Result<Self, BadQuantity> {
        let parse = || {
            let (number, unit) = split_unit(text)?;
            let power = match unit.to_lowercase().as_str() {
                "" | "v" => 3,
                "mv" => 0,
                _ => return None,
            };
            let millivolts = i32::try_from(number.scaled(power)?).ok()?;
            (1000..=7000)
                .contains(&millivolts)
                .then_some(Self { millivolts })
        };
        parse().ok_or_else(|| BadQuantity::new(text, "a supply from 1 V to 7 V, such as 3.3V"))
    }
}

impl fmt::Display for Volts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Adding zero turns a negative zero into the plain one.
        let rounded = (self.volts() * 100.0).round() / 100.0 + 0.0;
        f.pad(&format!("{} V", trimmed(rounded, 2)))
    }
}

impl Serialize for Volts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serialize_number(self.volts(), serializer)
    }
}

impl<'de> Deserialize<'de> for Volts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        f64::deserialize(deserializer).map(Self::nearest)
    }
}
