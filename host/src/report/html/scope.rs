//! A timing's worst case as the scope saw it, with the two thresholds and the measured interval on it.

use super::charts::{LEFT, RIGHT, Svg, WorstCase};
use crate::analysis::{Electrical, Measurement, Trace};
use crate::display::Parameter;

const ROW: f64 = 52.0;

/// Gives nothing if the samples were not kept.
pub fn worst_case(
    parameter: Parameter,
    measurement: &Measurement,
    volts: &Electrical,
) -> Option<String> {
    let worst = WorstCase::of(parameter, measurement)?;
    let lines = &worst.waveform.lines;
    if lines.iter().any(|trace| trace.volts.is_none()) {
        return None;
    }
    let draw_rows = |svg: &mut Svg| {
        for (row, trace) in lines.iter().enumerate() {
            draw_row(svg, trace, volts, row as f64 * ROW + 4.0, |ns| worst.x(ns));
        }
    };
    Some(worst.draw("waveform volts", lines.len() as f64 * ROW, draw_rows))
}

fn draw_row(svg: &mut Svg, trace: &Trace, volts: &Electrical, top: f64, x: impl Fn(f64) -> f64) {
    let points: Vec<(f64, f64)> = trace.points_in_volts().collect();
    let lowest = points
        .iter()
        .fold(0.0, |lowest, &(_, volts)| volts.min(lowest));
    let highest = points
        .iter()
        .fold(volts.vcc_v.volts().max(1.0), |highest, &(_, volts)| {
            volts.max(highest)
        });
    let y = |volts: f64| top + (highest - volts) / (highest - lowest) * (ROW - 10.0);
    svg.text("", 2.0, top + 8.0, &trace.name);
    for threshold in volts.thresholds() {
        let y = y(threshold.volts());
        svg.path("threshold", format!("M{LEFT} {y:.1}H{RIGHT}"));
        svg.text("end small", LEFT - 2.0, y + 5.0, threshold);
    }
    let path: Vec<String> = points
        .iter()
        .map(|&(ns, volts)| format!("{:.1} {:.1}", x(ns), y(volts)))
        .collect();
    if !path.is_empty() {
        svg.path("trace", format!("M{}", path.join(" ")));
    }
}
