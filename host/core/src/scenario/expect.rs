//! What an `expect` table asks for, resolved to dots.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Cell;
use crate::analysis::Rule;
use crate::display::{Dots, Expected, Family, Font, Ram};
use crate::signal::Time;

/// The dots that some displays should hold, each with its number.
pub type PerDisplay = Vec<(usize, Expected)>;

#[derive(Clone, Debug, Default)]
pub struct Expect {
    /// The displays that the control word and the bytes are expected of.
    pub displays: Range<usize>,
    pub dots: PerDisplay,
    /// Whether the dots were given as text, which is there to be read.
    pub is_text: bool,
    pub brightness: Option<f64>,
    pub lamp_test: Option<bool>,
    pub power_down: Option<bool>,
    pub bytes: Option<Vec<u8>>,
    pub within: Option<Time>,
    pub findings: BTreeSet<Rule>,
    pub shows: Vec<(String, PerDisplay)>,
    pub settle: Time,
    pub refused: Option<bool>,
}

/// The things that a table can ask for. Each is met, violated or unchecked by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ExpectKey {
    /// Any of `text`, `ram`, `brightness`, `lamp_test` and `power_down`.
    Picture,
    Bytes,
    Within,
    Findings,
    Shows,
    Refused,
}

impl fmt::Display for ExpectKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(
            [
                "the picture",
                "`bytes`",
                "`within`",
                "`findings`",
                "`shows`",
                "`refused`",
            ][*self as usize],
        )
    }
}

impl Expect {
    /// What this table asks for. It names every field, so that a new one cannot go unchecked.
    pub fn keys(&self) -> impl Iterator<Item = ExpectKey> + use<> {
        let Self {
            dots,
            brightness,
            lamp_test,
            power_down,
            bytes,
            within,
            findings,
            shows,
            refused,
            displays: _,
            is_text: _,
            settle: _,
        } = self;
        let has_picture =
            !dots.is_empty() || brightness.is_some() || lamp_test.is_some() || power_down.is_some();
        let asked = [
            (ExpectKey::Picture, has_picture),
            (ExpectKey::Bytes, bytes.is_some()),
            (ExpectKey::Within, within.is_some()),
            (ExpectKey::Findings, !findings.is_empty()),
            (ExpectKey::Shows, !shows.is_empty()),
            (ExpectKey::Refused, refused.is_some()),
        ];
        asked
            .into_iter()
            .filter_map(|(key, is_asked)| is_asked.then_some(key))
    }

    pub fn dots_of(&self, display: usize) -> Option<&Expected> {
        self.dots
            .iter()
            .find(|(number, _)| *number == display)
            .map(|(_, dots)| dots)
    }

    /// Whether it asks this display to be in lamp test or power down.
    pub fn asks_to_hide(&self, display: usize) -> bool {
        self.displays.contains(&display)
            && (self.lamp_test == Some(true)
                || self.power_down == Some(true)
                || self.brightness == Some(0.0))
    }

    /// Puts what the table says of a display in place of what was predicted.
    pub fn override_in(&self, display: usize, expected: &mut Expected) {
        if let Some(dots) = self.dots_of(display) {
            expected.ram = dots.ram;
            expected.must_light = dots.must_light;
            expected.from_font = dots.from_font;
        }
        if self.displays.contains(&display) {
            expected.brightness = self.brightness.or(expected.brightness);
            expected.lamp_test = self.lamp_test.or(expected.lamp_test);
            expected.power_down = self.power_down.or(expected.power_down);
            expected.must_show_ram &= !self.asks_to_hide(display);
        }
    }
}

/// The dots of `text` across these displays, with blanks after it. With no font, any glyphs will do.
pub fn text_on_displays(
    text: &str,
    displays: Range<usize>,
    family: &Family,
    font: Option<&Font>,
) -> Result<PerDisplay, String> {
    let mut cells = Cell::all_of(text, font)?.into_iter();
    let fill = |display| {
        let mut expected = Expected::of_ram(Ram::filled(family.characters, Dots::BLANK));
        for (position, cell) in (0..family.characters).zip(&mut cells) {
            // In any font, a blank is a blank.
            let glyph = cell
                .glyph
                .or((cell.character == Some(' ')).then_some([0; 5]));
            Cell { glyph, ..cell }.put_in(&mut expected, position);
        }
        (display, expected)
    };
    Ok(displays.map(fill).collect())
}
