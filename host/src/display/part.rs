//! The parts, from OSRAM's datasheets for the SCDQ554x, SCD558xA, SCD5510xA and SCDV554x.
//!
//! The one surprise: the ten-character part counts its characters from B0. Its address figure shows
//! the bits of A0, and is a misprint.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::text::{listed, quoted};

#[derive(Debug, PartialEq, Eq)]
pub struct Family {
    pub name: &'static str,
    /// A part number is this, a digit for the colour, and perhaps one of the suffixes.
    stem: &'static str,
    suffixes: &'static str,
    lowest_colour_digit: usize,
    pub characters: usize,
    /// The byte that selects character 0.
    pub select_base: u8,
    pub has_reset: bool,
    /// T_LDS and T_DS.
    pub setup_ns: i64,
    pub hold_ns: i64,
    pub write_cycle_ns: i64,
    /// At 100% brightness.
    pub max_lit_leds: Option<u32>,
    /// Whether the datasheet asks for an SDCLK duty cycle of 30 to 50%.
    pub states_duty_cycle: bool,
}

static FAMILIES: [Family; 4] = [
    Family {
        name: "SCDQ554x",
        stem: "SCDQ554",
        suffixes: "PQR",
        lowest_colour_digit: 1,
        characters: 4,
        select_base: 0xA0,
        has_reset: false,
        setup_ns: 50,
        hold_ns: 25,
        write_cycle_ns: 2250,
        max_lit_leds: None,
        states_duty_cycle: false,
    },
    Family {
        name: "SCD558xA",
        stem: "SCD558",
        suffixes: "A",
        lowest_colour_digit: 0,
        characters: 8,
        select_base: 0xA0,
        has_reset: true,
        setup_ns: 40,
        hold_ns: 20,
        write_cycle_ns: 2200,
        max_lit_leds: Some(128),
        states_duty_cycle: true,
    },
    Family {
        name: "SCD5510xA",
        stem: "SCD5510",
        suffixes: "A",
        lowest_colour_digit: 0,
        characters: 10,
        select_base: 0xB0,
        has_reset: true,
        setup_ns: 50,
        hold_ns: 25,
        write_cycle_ns: 2200,
        // The rating. The caution of 128 on the font pages is for the smaller part.
        max_lit_leds: Some(160),
        states_duty_cycle: false,
    },
    Family {
        name: "SCDV554x",
        stem: "SCDV554",
        suffixes: "",
        lowest_colour_digit: 0,
        characters: 4,
        select_base: 0xA0,
        has_reset: true,
        setup_ns: 40,
        hold_ns: 20,
        write_cycle_ns: 2200,
        max_lit_leds: Some(64),
        states_duty_cycle: true,
    },
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Colour {
    Red,
    Yellow,
    HighEfficiencyRed,
    Green,
    HighEfficiencyGreen,
}

const COLOUR_BY_DIGIT: [Colour; 5] =
    [Colour::Red, Colour::Yellow, Colour::HighEfficiencyRed, Colour::Green, Colour::HighEfficiencyGreen];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    pub family: &'static Family,
    /// Unknown if the part was named by its family.
    pub colour: Option<Colour>,
}

/// A name that is neither a family of displays nor the number of a part.
#[derive(Debug, thiserror::Error)]
#[error("unknown part {}: name a family ({}) or a part number such as SCD5583A", quoted(.0), listed(FAMILIES.iter().map(|f| f.name)))]
pub struct UnknownPart(String);

impl FromStr for Part {
    type Err = UnknownPart;

    fn from_str(name: &str) -> Result<Self, UnknownPart> {
        let upper = name.trim().to_ascii_uppercase();
        let of_family = |family: &'static Family| {
            let rest = upper.strip_prefix(family.stem)?;
            let colour = match rest.strip_suffix(|c| family.suffixes.contains(c)).unwrap_or(rest) {
                "X" => None,
                digit if digit.len() == 1 => {
                    let digit = digit.parse().ok().filter(|&digit| digit >= family.lowest_colour_digit)?;
                    Some(*COLOUR_BY_DIGIT.get::<usize>(digit)?)
                }
                _ => return None,
            };
            Some(Self { family, colour })
        };
        FAMILIES.iter().find_map(of_family).ok_or_else(|| UnknownPart(name.to_owned()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    #[rstest]
    #[case("scdq5542p", Some(("SCDQ554x", Some(Colour::HighEfficiencyRed))))]
    #[case("SCDQ5541", Some(("SCDQ554x", Some(Colour::Yellow))))]
    #[case("SCD5580", Some(("SCD558xA", Some(Colour::Red))))]
    #[case("scd558x", Some(("SCD558xA", None)))]
    #[case("SCD55104A", Some(("SCD5510xA", Some(Colour::HighEfficiencyGreen))))]
    #[case("SCDV5543", Some(("SCDV554x", Some(Colour::Green))))]
    #[case("SCDQ5540", None)]
    #[case("SCD5585A", None)]
    #[case("SCD5583P", None)]
    #[case("SCD55803", None)]
    fn names_a_part(#[case] name: &str, #[case] expected: Option<(&str, Option<Colour>)>) {
        assert_eq!(name.parse::<Part>().ok().map(|part| (part.family.name, part.colour)), expected);
    }
}
