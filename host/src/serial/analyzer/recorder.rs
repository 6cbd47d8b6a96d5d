//! Records the analyzer's pins into a file, with no scenario.

use std::path::Path;

use serde::Serialize;

use super::{Link, sample_rate_for, silence_of};
use crate::analysis::Precision;
use crate::capture::vcd;
use crate::files::{Draft, cannot};
use crate::serial::port::Port;
use crate::signal::{Progress, SampleRate, Time, Wiring};
use crate::trouble::Trouble;

#[derive(Debug, Serialize)]
pub struct Recorded {
    pub sample_rate_hz: SampleRate,
    pub duration_ns: Time,
    pub edges: u64,
    /// How near the analyzer came to an overrun.
    pub peak_buffer_percent: u8,
    pub analyzer_serial: String,
    pub simulated: bool,
}

/// If data is lost, the file has all that came before the loss, and then a gap that `check` refuses.
pub fn record_to_file(
    port: &Port,
    pins: &Wiring<u8>,
    duration: Time,
    path: &Path,
    progress: &Progress,
) -> Result<Recorded, Trouble> {
    let draft = Draft::create(path)?;
    let mut link = Link::open(port, silence_of(port))?;
    let sample_rate_hz = sample_rate_for(pins);
    let analyzer_serial = link.identity.serial.clone();
    let simulated = link.identity.is_emulated;
    let lines = pins
        .lines()
        .into_iter()
        .map(|(name, line, _)| (name, line))
        .collect();
    let heading = vcd::Heading {
        lines,
        precision: Precision {
            sample_rate: Some(sample_rate_hz),
            skew: Time::ZERO,
        },
        is_simulated: simulated,
    };
    let mut writer = vcd::Writer::new(draft, &heading, vcd::Tick::NANOSECOND);

    progress.begin(duration.0 as u64);
    let result = link.listen(pins, duration, false, &mut writer, |now| {
        progress.reach(now.0 as u64)
    });
    if matches!(result, Ok(_) | Err(Trouble::Lost { .. })) {
        writer.finish().map_err(cannot("write", path))?.keep()?;
    }
    let totals = result?;
    let duration_ns = sample_rate_hz.time_of(totals.samples).unwrap_or(duration);
    Ok(Recorded {
        sample_rate_hz,
        duration_ns,
        edges: totals.edges,
        peak_buffer_percent: totals.peak_buffer_percent,
        analyzer_serial,
        simulated,
    })
}
