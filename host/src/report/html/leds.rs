//! A display, drawn as its LEDs.

use std::fmt::Write;

use crate::display::{Colour, Dot, DotRows};

/// From one dot to the next.
const PITCH: usize = 4;
const SQUARE: &str = "m-1.7-1.7h3.4v3.4h-3.4z";
const DIAMOND: &str = "m0-1.8l1.8 1.8l-1.8 1.8l-1.8-1.8z";

pub fn draw(rows: &DotRows, brightness_percent: Option<f64>, colour: Option<Colour>) -> String {
    let colour = match colour {
        Some(Colour::Red) | None => "#ff3b30",
        Some(Colour::HighEfficiencyRed) => "#ff6a33",
        Some(Colour::Yellow) => "#ffd426",
        Some(Colour::Green) => "#4be05a",
        Some(Colour::HighEfficiencyGreen) => "#8cf53c",
    };
    // The eye is far from linear, and the dimmest level must still be readable on paper.
    let opacity =
        0.45 + 0.55 * (brightness_percent.unwrap_or(100.0).clamp(0.0, 100.0) / 100.0).sqrt();
    // Each run of like dots is one line, which the style sheet dashes into dots.
    let runs = |wanted: &[Dot]| {
        let mut path = String::new();
        for (y, row) in (1..).zip(rows) {
            let mut x = 1;
            for run in row.chunk_by(|one, next| wanted.contains(one) == wanted.contains(next)) {
                if wanted.contains(&run[0]) {
                    let _ = write!(
                        path,
                        "M{} {}h{}.5",
                        x * PITCH,
                        y * PITCH,
                        (run.len() - 1) * PITCH
                    );
                }
                x += run.len();
            }
        }
        path
    };
    let marks = |wanted: Dot, shape: &str| {
        let places = (1..).zip(rows).flat_map(|(y, row)| {
            (1..)
                .zip(row)
                .filter(move |&(_, &dot)| dot == wanted)
                .map(move |(x, _)| (x * PITCH, y * PITCH))
        });
        places
            .map(|(x, y)| format!("M{x} {y}{shape}"))
            .collect::<String>()
    };
    let layers = [
        (
            "dot dark",
            String::new(),
            runs(&[Dot::Dark, Dot::WronglyDark]),
        ),
        (
            "dot unknown",
            String::new(),
            runs(&[Dot::Unknown, Dot::WronglyUnknown]),
        ),
        (
            "wrong unset",
            String::new(),
            marks(Dot::WronglyUnknown, DIAMOND),
        ),
        (
            "dot",
            format!(r#" stroke="{colour}" opacity="{opacity:.2}""#),
            runs(&[Dot::Lit, Dot::WronglyLit]),
        ),
        (
            "crossed",
            String::new(),
            marks(Dot::WronglyLit, "m-1.3-1.3l2.6 2.6m0-2.6l-2.6 2.6"),
        ),
        (
            "wrong",
            String::new(),
            marks(Dot::WronglyLit, SQUARE) + &marks(Dot::WronglyDark, SQUARE),
        ),
    ];
    let paths = layers
        .iter()
        .filter(|(.., path)| !path.is_empty())
        .map(|(class, style, path)| format!(r#"<path class="{class}"{style} d="{path}"/>"#));
    let (width, height) = (
        (rows.iter().map(Vec::len).max().unwrap_or(0) + 1) * PITCH,
        6 * PITCH,
    );
    let lit = rows
        .iter()
        .flatten()
        .filter(|dot| matches!(dot, Dot::Lit | Dot::WronglyLit))
        .count();
    let label = format!(r#"role="img" aria-label="display with {lit} dots lit""#);
    format!(
        r#"<svg class="leds" {label} viewBox="0 0 {width} {height}" width="{}">{}</svg>"#,
        width * 7 / 4,
        paths.collect::<String>()
    )
}
