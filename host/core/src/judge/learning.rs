//! Learns a driver's font from the characters that it drew, and tells a damaged font from one of its own.

use crate::assessment::{FontFault, LearntFont, StepResult};
use crate::display::{Font, Glyph, PRINTABLE};
use crate::scenario::{Action, Step};

/// A mistake must fit this much better than the plain font does, so that chance cannot convict an unusual font.
const CLEARLY_BETTER: f64 = 0.9;

/// A font that is further than this from the datasheet's in all, about a third of its dots, fits it in no way.
const MOST_DIFFERING_DOTS: f64 = 750.0;

/// Gives the glyph that a mistake would draw for a character.
type Mistake = fn(char) -> Option<Glyph>;

const MISTAKES: [(&str, Mistake); 5] = [
    (
        "mirrored: its columns are the wrong way round, and D4 is the left one",
        |character| plain(character).map(mirrored),
    ),
    (
        "upside down: its rows are the wrong way round, and row 0 is the top one",
        |character| plain(character).map(upside_down),
    ),
    ("upside down and mirrored", |character| {
        plain(character).map(mirrored).map(upside_down)
    }),
    (
        "shifted by one code: each character is drawn as the next",
        |character| plain(char::from_u32(u32::from(character) + 1)?),
    ),
    (
        "shifted by one code: each character is drawn as the one before",
        |character| plain(char::from_u32(u32::from(character) - 1)?),
    ),
];

fn plain(character: char) -> Option<Glyph> {
    Font::datasheet().glyph(character)
}

fn mirrored(glyph: Glyph) -> Glyph {
    glyph.map(|row| row.reverse_bits() >> 3)
}

fn upside_down(mut glyph: Glyph) -> Glyph {
    glyph.reverse();
    glyph
}

/// Takes each character as it first appeared on the first display.
pub fn learn(steps: &[Step], results: &[StepResult]) -> LearntFont {
    let mut drawn = Vec::new();
    for result in results.iter().filter(|result| result.refusal.is_none()) {
        let (Action::Write { position, cells }, Some(display)) =
            (&steps[result.number - 1].action, result.displays.first())
        else {
            continue;
        };
        let glyphs = (*position..)
            .zip(cells)
            .filter_map(|(position, cell)| cell.character.zip(display.picture.ram.glyph(position)));
        drawn.extend(glyphs);
    }
    // Of two glyphs for one character the later wins, so the first drawn goes last.
    let font: Font = drawn.into_iter().rev().collect();
    LearntFont {
        fault: find_fault(&font),
        font,
    }
}

fn find_fault(font: &Font) -> Option<FontFault> {
    let differing_dots = |character: char, mistake: Mistake| -> Option<u32> {
        Some(
            font.glyph(character)?
                .iter()
                .zip(mistake(character)?)
                .map(|(own, other)| (own ^ other).count_ones())
                .sum(),
        )
    };
    // The first and the last have no neighbour in the font on one side.
    let distance = |mistake| {
        f64::from(
            ('!'..='}')
                .filter_map(|character| differing_dots(character, mistake))
                .sum::<u32>(),
        )
    };
    let (cause, mistake) = MISTAKES
        .into_iter()
        .min_by(|one, other| distance(one.1).total_cmp(&distance(other.1)))?;
    let gain = |character: &char| {
        differing_dots(*character, plain)
            .unwrap_or(0)
            .saturating_sub(differing_dots(*character, mistake).unwrap_or(25))
    };
    let example = PRINTABLE
        .filter(char::is_ascii_uppercase)
        .max_by_key(gain)?;
    let message = format!("The driver's font fits the datasheet's better when {cause}.");
    (distance(mistake) < MOST_DIFFERING_DOTS.min(CLEARLY_BETTER * distance(plain)))
        .then_some(FontFault { message, example })
}
