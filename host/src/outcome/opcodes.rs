//! A list of bytes, with what they mean.

use crate::display::{Family, Font, Opcode, Part};

fn family_of(part: &str) -> Option<&'static Family> {
    part.parse::<Part>().ok().map(|part| part.family)
}

fn decode(word: &str, family: Option<&Family>) -> Option<Opcode> {
    Some(Opcode::decode(u8::from_str_radix(word, 16).ok()?, family?))
}

fn meaning(opcode: Option<Opcode>) -> String {
    opcode.map_or("unknown bits".into(), |opcode| opcode.to_string())
}

/// Each byte of a `bytes` string, and its meaning.
pub fn explain_each<'a>(bytes: &'a str, part: &str) -> impl Iterator<Item = (&'a str, String)> + use<'a> {
    let family = family_of(part);
    bytes.split_ascii_whitespace().map(move |word| (word, meaning(decode(word, family))))
}

/// The same, but a select and its five rows make one entry.
pub fn explain_grouped<'a>(bytes: &'a str, part: &str) -> impl Iterator<Item = (String, String)> + use<'a> {
    let family = family_of(part);
    let mut words = bytes.split_ascii_whitespace();
    std::iter::from_fn(move || {
        let first = words.next()?;
        let opcode = decode(first, family);
        let rows = words.clone().zip(0..5).map_while(|(word, wanted)| match decode(word, family)? {
            Opcode::Row { row, columns } if row == wanted => Some(columns),
            _ => None,
        });
        let (Some(Opcode::Select(position)), Ok(glyph)) = (opcode, rows.collect::<Vec<u8>>().try_into()) else {
            return Some((first.to_owned(), meaning(opcode)));
        };
        let group: Vec<&str> = [first].into_iter().chain(words.by_ref().take(5)).collect();
        let name = match Font::datasheet().character(glyph) {
            Some(' ') => "blank".to_owned(),
            Some(character @ '\u{E000}'..) => format!("U+{:X}", u32::from(character)),
            Some(character) => format!("'{character}'"),
            None => "a glyph of its own".to_owned(),
        };
        Some((group.join(" "), format!("select character {position}, rows 0-4: {name}")))
    })
}
