//! The bytes that a display got, and what they mean.

use std::fmt;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Addressing, Font, Glyph, Opcode};
use crate::text::quoted;

/// Bytes in the order that they came. `None` is one with an unknown bit. JSON has them as "C0 F0 ??".
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bytes(pub Vec<Option<u8>>);

/// "C0 F0 ??", where `None` is a byte with an unknown bit.
pub fn hex<B: Copy + Into<Option<u8>>>(bytes: &[B]) -> String {
    let digit = |value: u8| b"0123456789ABCDEF"[usize::from(value)];
    let words = bytes.iter().map(|&byte| {
        byte.into()
            .map_or(*b"?? ", |byte| [digit(byte >> 4), digit(byte & 15), b' '])
    });
    let mut text = words.collect::<Vec<_>>().into_flattened();
    text.pop();
    String::from_utf8(text).unwrap_or_default()
}

impl Bytes {
    /// What one byte does, in a few words.
    pub fn meaning(byte: Option<u8>, addressing: Addressing) -> String {
        byte.map_or("unknown bits".into(), |byte| {
            Opcode::decode(byte, addressing).to_string()
        })
    }

    /// Each byte with its meaning, except that a select and its five rows make one entry.
    pub fn explained(
        &self,
        addressing: Addressing,
    ) -> impl Iterator<Item = (&[Option<u8>], String)> {
        let mut rest = self.0.as_slice();
        std::iter::from_fn(move || {
            let (length, meaning) = match whole_character(rest, addressing) {
                Some((position, glyph)) => (
                    6,
                    format!("select character {position}, rows 0-4: {}", name_of(glyph)),
                ),
                None => (1, Self::meaning(*rest.first()?, addressing)),
            };
            Some((rest.split_off(..length)?, meaning))
        })
    }
}

/// The position and the dots, if `bytes` start with a select and then its five rows in order.
fn whole_character(bytes: &[Option<u8>], addressing: Addressing) -> Option<(u8, Glyph)> {
    let [select, rows @ ..] = *bytes.first_chunk::<6>()?;
    let Opcode::Select(position) = Opcode::decode(select?, addressing) else {
        return None;
    };
    let mut glyph = [0; 5];
    for (row, byte) in rows.into_iter().enumerate() {
        glyph[row] = byte.filter(|byte| usize::from(byte >> 5) == row)? & 0x1F;
    }
    Some((position, glyph))
}

fn name_of(glyph: Glyph) -> String {
    match Font::datasheet().character(glyph) {
        Some(' ') => "blank".to_owned(),
        Some(character @ '\u{E000}'..) => format!("U+{:X}", u32::from(character)),
        Some(character) => format!("'{character}'"),
        None => "a glyph of its own".to_owned(),
    }
}

/// Writes a piece at a time, so that ten million bytes need no string of their own.
impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, piece) in self.0.chunks(4096).enumerate() {
            write!(f, "{}{}", if index == 0 { "" } else { " " }, hex(piece))?;
        }
        Ok(())
    }
}

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let byte = |word| match u8::from_str_radix(word, 16) {
            Ok(byte) => Ok(Some(byte)),
            Err(_) if word == "??" => Ok(None),
            Err(_) => Err(D::Error::custom(format!(
                "{} is not a byte in hex",
                quoted(word)
            ))),
        };
        let text = String::deserialize(deserializer)?;
        text.split_ascii_whitespace()
            .map(byte)
            .collect::<Result<_, _>>()
            .map(Self)
    }
}
