//! The dots of a display, any of which may be unknown.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Glyph;

pub const MAX_CHARACTERS: usize = 16;

/// A set of a display's characters, one bit each.
pub type Positions = u16;

/// One row of one character. Bit 4 is the left column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dots {
    pub lit: u8,
    pub known: u8,
}

impl Dots {
    pub const UNKNOWN: Self = Self { lit: 0, known: 0 };
    pub const BLANK: Self = Self::known(0);

    pub const fn known(columns: u8) -> Self {
        Self {
            lit: columns & 0x1F,
            known: 0x1F,
        }
    }

    /// From five of `#`, `.` and `?`.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let text: &[u8; 5] = text.try_into().ok()?;
        text.iter().try_fold(Self::UNKNOWN, |dots, symbol| {
            let (lit, known) = (u8::from(*symbol == b'#'), u8::from(*symbol != b'?'));
            b"#.?".contains(symbol).then_some(Self {
                lit: dots.lit << 1 | lit,
                known: dots.known << 1 | known,
            })
        })
    }

    /// The columns, if all five are known.
    pub fn columns(self) -> Option<u8> {
        (self.known == 0x1F).then_some(self.lit)
    }

    pub fn lit_count(self) -> u32 {
        self.lit.count_ones()
    }

    fn symbols(self) -> [char; 5] {
        [4, 3, 2, 1, 0].map(
            |column| match (self.known >> column & 1, self.lit >> column & 1) {
                (0, _) => '?',
                (_, 0) => '.',
                _ => '#',
            },
        )
    }
}

impl fmt::Display for Dots {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_iter(self.symbols()))
    }
}

/// The dots of one display. JSON has them as five rows of text.
#[derive(Clone, Copy, Debug, Eq, Serialize, Deserialize)]
#[serde(into = "[String; 5]", try_from = "[String; 5]")]
pub struct Ram {
    cells: [[Dots; 5]; MAX_CHARACTERS],
    characters: u8,
}

/// The cells past the last character are not compared, since they hold whatever the RAM was first filled with.
impl PartialEq for Ram {
    fn eq(&self, other: &Self) -> bool {
        self.cells() == other.cells()
    }
}

impl Ram {
    pub fn filled(characters: usize, dots: Dots) -> Self {
        Self {
            cells: [[dots; 5]; MAX_CHARACTERS],
            characters: characters.min(MAX_CHARACTERS) as u8,
        }
    }

    pub fn cells(&self) -> &[[Dots; 5]] {
        &self.cells[..self.characters.into()]
    }

    pub fn cells_mut(&mut self) -> &mut [[Dots; 5]] {
        &mut self.cells[..self.characters.into()]
    }

    /// Without a glyph, the character's dots become unknown.
    pub fn put(&mut self, position: usize, glyph: Option<Glyph>) {
        if let Some(cell) = self.cells_mut().get_mut(position) {
            *cell = glyph.map_or([Dots::UNKNOWN; 5], |rows| rows.map(Dots::known));
        }
    }

    pub fn is_known(&self) -> bool {
        self.cells()
            .as_flattened()
            .iter()
            .all(|dots| dots.columns().is_some())
    }

    /// The rows of one character, if all its dots are known.
    pub fn glyph(&self, position: usize) -> Option<Glyph> {
        let rows: Option<Vec<u8>> = self
            .cells()
            .get(position)?
            .iter()
            .map(|dots| dots.columns())
            .collect();
        rows?.try_into().ok()
    }

    /// Each character flipped from left to right.
    pub fn mirrored(mut self) -> Self {
        for dots in self.cells_mut().as_flattened_mut() {
            *dots = Dots {
                lit: dots.lit.reverse_bits() >> 3,
                known: dots.known.reverse_bits() >> 3,
            };
        }
        self
    }

    /// Five rows, with a space between characters.
    pub fn rows(&self) -> [String; 5] {
        std::array::from_fn(|row| {
            let mut text = String::with_capacity(self.cells().len() * 6);
            for cell in self.cells() {
                text.extend(cell[row].symbols());
                text.push(' ');
            }
            text.pop();
            text
        })
    }
}

impl From<Ram> for [String; 5] {
    fn from(ram: Ram) -> Self {
        ram.rows()
    }
}

impl TryFrom<[String; 5]> for Ram {
    type Error = &'static str;

    fn try_from(rows: [String; 5]) -> Result<Self, Self::Error> {
        const MALFORMED: &str =
            "`ram` is not five like rows of characters, each five of `#`, `.` and `?`";
        let mut ram = Self::filled(rows[0].split(' ').count(), Dots::UNKNOWN);
        for (row, text) in rows.iter().enumerate() {
            if text.split(' ').count() != ram.cells().len() {
                return Err(MALFORMED);
            }
            for (cell, symbols) in ram.cells_mut().iter_mut().zip(text.split(' ')) {
                cell[row] = Dots::parse(symbols.as_bytes()).ok_or(MALFORMED)?;
            }
        }
        Ok(ram)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(row: &str) -> Ram {
        Ram::filled(2, Dots::parse(row.as_bytes()).unwrap())
    }

    #[test]
    fn a_character_is_put_in_its_place_and_mirrored_there() {
        let mut ram = filled("##?..");
        assert_eq!(ram.mirrored().rows()[4], "..?## ..?##");
        ram.put(1, Some([0x18; 5]));
        ram.put(0, None);
        assert_eq!(ram.rows()[0], "????? ##...");
    }

    #[test]
    fn only_the_displays_own_characters_are_compared() {
        let cleared = filled(".....");
        assert_eq!(Ram::try_from(cleared.rows()), Ok(cleared));
        assert_ne!(cleared, filled("....?"));
        assert_ne!(cleared, Ram::filled(3, Dots::BLANK));
    }
}
