//! The dots of a display, any of which may be unknown.

use std::fmt;

use super::Glyph;

const MOST_CHARACTERS: usize = 10;

/// One row of one character. Bit 4 is the left column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dots {
    lit: u8,
    known: u8,
}

impl Dots {
    pub const UNKNOWN: Self = Self { lit: 0, known: 0 };
    pub const BLANK: Self = Self::known(0);

    pub const fn known(columns: u8) -> Self {
        Self { lit: columns & 0x1F, known: 0x1F }
    }

    /// From five of `#`, `.` and `?`.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let text: &[u8; 5] = text.try_into().ok()?;
        text.iter().try_fold(Self::UNKNOWN, |dots, symbol| {
            let (lit, known) = (u8::from(*symbol == b'#'), u8::from(*symbol != b'?'));
            b"#.?".contains(symbol).then_some(Self { lit: dots.lit << 1 | lit, known: dots.known << 1 | known })
        })
    }

    /// The columns, if all five are known.
    pub fn columns(self) -> Option<u8> {
        (self.known == 0x1F).then_some(self.lit)
    }

    pub fn lit_count(self) -> u32 {
        self.lit.count_ones()
    }
}

impl fmt::Display for Dots {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (0..5).rev().try_for_each(|column| {
            f.write_str(match (self.known >> column & 1, self.lit >> column & 1) {
                (0, _) => "?",
                (_, 0) => ".",
                _ => "#",
            })
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ram {
    cells: [[Dots; 5]; MOST_CHARACTERS],
    characters: usize,
}

impl Ram {
    pub fn filled(characters: usize, dots: Dots) -> Self {
        Self { cells: [[dots; 5]; MOST_CHARACTERS], characters }
    }

    pub fn cells(&self) -> &[[Dots; 5]] {
        &self.cells[..self.characters]
    }

    pub fn cells_mut(&mut self) -> &mut [[Dots; 5]] {
        &mut self.cells[..self.characters]
    }

    /// Without a glyph, the character's dots become unknown.
    pub fn put(&mut self, position: usize, glyph: Option<Glyph>) {
        if let Some(cell) = self.cells_mut().get_mut(position) {
            *cell = glyph.map_or([Dots::UNKNOWN; 5], |rows| rows.map(Dots::known));
        }
    }

    pub fn is_known(&self) -> bool {
        self.cells().as_flattened().iter().all(|dots| dots.columns().is_some())
    }

    /// Whether every dot that is known here is known, and the same, in `seen`.
    pub fn admits(&self, seen: &Self) -> bool {
        let mut pairs = self.cells().as_flattened().iter().zip(seen.cells().as_flattened());
        pairs.all(|(expected, seen)| expected.known & (!seen.known | (expected.lit ^ seen.lit)) == 0)
    }

    /// Each character flipped from left to right.
    pub fn mirrored(mut self) -> Self {
        for dots in self.cells_mut().as_flattened_mut() {
            *dots = Dots { lit: dots.lit.reverse_bits() >> 3, known: dots.known.reverse_bits() >> 3 };
        }
        self
    }

    /// Five rows, with a space between characters.
    pub fn rows(&self) -> [String; 5] {
        std::array::from_fn(|row| self.cells().iter().map(|cell| cell[row].to_string()).collect::<Vec<_>>().join(" "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filled(row: &str) -> Ram {
        Ram::filled(2, Dots::parse(row.as_bytes()).unwrap())
    }

    #[test]
    fn only_an_unknown_dot_admits_anything() {
        for (expected, admitted) in [("..?..", ".#?"), ("..#..", "#"), (".....", ".")] {
            let admits = |&dot: &char| filled(expected).admits(&filled(&format!("..{dot}..")));
            assert_eq!(".#?".chars().filter(admits).collect::<String>(), admitted);
        }
    }

    #[test]
    fn a_character_is_put_in_its_place_and_mirrored_there() {
        let mut ram = filled("##?..");
        assert_eq!(ram.mirrored().rows()[4], "..?## ..?##");
        ram.put(1, Some([0x18; 5]));
        ram.put(0, None);
        assert_eq!(ram.rows()[0], "????? ##...");
    }
}
