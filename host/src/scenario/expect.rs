//! An `expect` table, checked and resolved to dots.

use std::collections::BTreeSet;
use std::ops::Range;

use super::action::{glyphs_of, parse_hex};
use super::file::ExpectTable;
use crate::analysis::Rule;
use crate::config::{ConfigError, TomlFile};
use crate::display::{BRIGHTNESS_PERCENT, Dots, Family, Font, Ram};
use crate::outcome::State;
use crate::signal::Time;
use crate::text::{counted, listed};

/// The dots of some displays, each with its number.
pub type Rams = Vec<(usize, Ram)>;

#[derive(Clone, Debug, Default)]
pub struct Expect {
    /// The displays that the control word and the bytes are expected of.
    pub displays: Range<usize>,
    pub rams: Rams,
    pub brightness: Option<f64>,
    pub lamp_test: Option<bool>,
    pub power_down: Option<bool>,
    pub bytes: Option<Vec<u8>>,
    pub within: Option<Time>,
    pub findings: BTreeSet<Rule>,
    pub shows: Vec<(String, Rams)>,
    pub settle: Time,
}

/// Where in a scenario a table stands.
pub struct Context<'a> {
    pub file: &'a TomlFile,
    pub family: &'static Family,
    /// `None` for `font = "any"`.
    pub font: Option<&'a Font>,
    pub displays: usize,
    /// In a step. At the top level a table is about all displays.
    pub selected: Option<usize>,
    pub settle: Time,
}

impl Expect {
    pub fn resolve(table: &ExpectTable, context: &Context<'_>) -> Result<Self, ConfigError> {
        let file = context.file;
        let rams = match (&table.text, &table.ram) {
            (Some(_), Some(ram)) => return Err(file.error(ram, "give `text` or `ram`, not both")),
            (Some(text), None) => context.text(text).map_err(|cause| file.error(text, cause))?,
            (None, Some(ram)) => context.ram(&ram.to_vec()).map_err(|cause| file.error(ram, cause))?,
            (None, None) => Vec::new(),
        };
        if let Some(percent) =
            table.brightness.as_ref().filter(|percent| ***percent != 0.0 && !BRIGHTNESS_PERCENT.contains(percent))
        {
            return Err(file.error(
                percent,
                format!(
                    "there is no such brightness; the levels are {}, and 0 in power down",
                    listed(BRIGHTNESS_PERCENT)
                ),
            ));
        }
        let mut shows = Vec::new();
        for text in table.shows.iter().flatten() {
            if context.font.is_none() {
                return Err(file.error(text, "`shows` needs to know the glyphs, and the font is \"any\""));
            }
            shows.push((text.to_string(), context.text(text).map_err(|cause| file.error(text, cause))?));
        }
        Ok(Self {
            displays: context.selected.map_or(0..context.displays, |display| display..display + 1),
            rams,
            brightness: table.brightness.as_deref().copied(),
            lamp_test: table.lamp_test,
            power_down: table.power_down,
            bytes: table
                .bytes
                .as_ref()
                .map(|bytes| parse_hex(bytes).map_err(|cause| file.error(bytes, cause)))
                .transpose()?,
            within: table.within.map(|time| time.0),
            findings: table.findings.iter().flatten().map(|rule| rule.0.0).collect(),
            shows,
            settle: table.settle.map_or(context.settle, |time| time.0),
        })
    }

    /// Puts what the table says in place of what the emulator worked out.
    pub fn override_in(&self, expected: &mut [State]) {
        for (display, state) in expected.iter_mut().enumerate() {
            if let Some((_, ram)) = self.rams.iter().find(|(number, _)| *number == display) {
                state.ram = ram.rows();
            }
            if self.displays.contains(&display) {
                state.brightness = self.brightness.or(state.brightness);
                state.lamp_test = self.lamp_test.or(state.lamp_test);
                state.power_down = self.power_down.or(state.power_down);
            }
        }
    }
}

impl Context<'_> {
    /// In a step, what fits on one display is about the selected one. Anything else starts at display 0.
    fn span(&self, characters: usize) -> Result<Range<usize>, String> {
        let room = self.displays * self.family.characters;
        match self.selected {
            Some(display) if characters <= self.family.characters => Ok(display..display + 1),
            _ if characters <= room => Ok(0..self.displays),
            _ => Err(format!(
                "this is {characters} characters, and there is room for {room} on {}",
                counted(self.displays, "display")
            )),
        }
    }

    fn text(&self, text: &str) -> Result<Rams, String> {
        let span = self.span(text.chars().count())?;
        // In any font, a blank is a blank.
        let glyphs = glyphs_of(text, self.font)?.into_iter().zip(text.chars());
        let mut glyphs = glyphs.map(|(glyph, character)| glyph.or((character == ' ').then_some([0; 5])));
        let fill = |display| {
            let mut ram = Ram::filled(self.family.characters, Dots::BLANK);
            (0..self.family.characters).zip(&mut glyphs).for_each(|(position, glyph)| ram.put(position, glyph));
            (display, ram)
        };
        Ok(span.map(fill).collect())
    }

    fn ram(&self, text: &[String]) -> Result<Rams, String> {
        let symbols = |row: &str| row.bytes().filter(|byte| !b" |\t".contains(byte)).collect::<Vec<u8>>();
        let rows: Vec<Vec<u8>> =
            text.iter().flat_map(|text| text.lines()).map(symbols).filter(|row| !row.is_empty()).collect();
        let width = self.family.characters * 5;
        if rows.len() != 5 || rows.iter().any(|row| row.len() != rows[0].len() || row.len() % width != 0) {
            return Err(format!("`ram` needs five rows, each with {width} dots for every display that it covers"));
        }
        let mut rams = Vec::new();
        for (index, display) in self.span(rows[0].len() / 5)?.take(rows[0].len() / width).enumerate() {
            let mut ram = Ram::filled(self.family.characters, Dots::UNKNOWN);
            for (row, symbols) in rows.iter().enumerate() {
                for (cell, symbols) in ram.cells_mut().iter_mut().zip(symbols[index * width..].chunks(5)) {
                    cell[row] = Dots::parse(symbols).ok_or("a dot is `#`, `.` or `?`")?;
                }
            }
            rams.push((display, ram));
        }
        Ok(rams)
    }
}
