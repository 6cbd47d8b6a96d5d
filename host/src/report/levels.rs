//! The voltages of a scope's capture, as every output words them.

use super::margins::plain;
use crate::analysis::{Electrical, LineVolts, Swing};

pub const HEADINGS: [&str; 6] = ["line", "low", "high", "lowest", "highest", "slowest edge"];

/// A row for each line, under [`HEADINGS`].
pub fn rows(volts: &Electrical) -> Vec<[String; 6]> {
    let row = |one: &LineVolts| {
        let Swing {
            low_v,
            high_v,
            min_v,
            max_v,
            ..
        } = one.swing;
        let [low, high, min, max] = [low_v, high_v, min_v, max_v].map(|volts| volts.to_string());
        [
            one.name.clone(),
            low,
            high,
            min,
            max,
            plain(one.slowest_edge_ns),
        ]
    };
    volts.lines.iter().map(row).collect()
}

pub fn describe_thresholds(volts: &Electrical) -> String {
    let [low, high] = volts.thresholds();
    format!(
        "On a supply of {}, edges run between {low} and {high}, and times are measured outside them.",
        volts.vcc_v
    )
}
