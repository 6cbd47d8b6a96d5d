//! A capture file in place of a bench.

use std::path::Path;

use super::{Feed, Misuse};
use crate::analysis::{Precision, channels};
use crate::capture::{Capture, Progress, Sampling, Tap};
use crate::scenario::{Action, Reading, Scenario};
use crate::signal::{Event, Levels, Sink, Time, Window, line};
use crate::text::{counted, printable};

/// A file whose lines and sample rate are known.
pub struct Prepared {
    capture: Capture,
    taps: Vec<Tap>,
    from: Option<Time>,
    to: Option<Time>,
    pub feed: Feed,
}

impl Prepared {
    pub fn open(path: &Path, reading: &Reading, scenario: &Scenario, progress: &Progress) -> Result<Self, Misuse> {
        let Reading { from, to, skew, .. } = *reading;
        let capture = Capture::open(path, reading.sample_rate, progress)?;
        let mismatch = |cause: String| Misuse::Mismatch(format!("{}: {cause}", printable(capture.name())));
        if to.is_some_and(|to| to <= from.unwrap_or_default()) {
            return Err(mismatch("`to` must come after `from`".into()));
        }
        let sampling = capture.sampling()?;
        let channels::Chosen { wiring, mut notes } =
            channels::choose(&capture, &reading.channels, scenario.part.family.has_reset)?;
        if let Some(displays) = scenario.displays.filter(|&displays| displays > wiring.displays()) {
            return Err(mismatch(format!(
                "the scenario has {}; name a channel for each with `load`, or a decoder's with `address`",
                counted(displays, "display")
            )));
        }
        if wiring.reset.is_none() && scenario.steps().iter().any(|step| step.action == Action::Reset) {
            return Err(mismatch("the scenario has a `reset` step, and no channel is RST".into()));
        }
        notes.extend(match sampling {
            Sampling::Stated(_) => None,
            Sampling::Exact => Some("The file states no sample rate, so its times are taken as exact. If an analyzer wrote it, give --sample-rate.".into()),
            Sampling::Estimated(rate) => Some(format!("The file states no sample rate. Its edges lie on a grid of {rate}, which was taken; --sample-rate gives the true one.")),
        });

        let mark = if scenario.steps().is_empty() { None } else { channels::find_mark(&capture)? };
        let taps = wiring.lines().into_iter().map(|(_, line, &channel)| Tap { channel, line });
        let taps = taps.chain(mark.map(|channel| Tap { channel, line: line::MARK })).collect();
        let wiring = wiring.map(|&channel| capture.channels()[channel].name.clone());
        let precision = Precision { sample_rate: sampling.rate(), skew };
        let is_simulated = capture.says_simulated() || sampling == Sampling::Exact;
        Ok(Self {
            capture,
            taps,
            from,
            to,
            feed: Feed { wiring, precision, has_marks: mark.is_some(), is_in_whole_ns: false, is_simulated, notes },
        })
    }

    pub fn play(&self, sink: &mut dyn Sink) -> Result<(), Misuse> {
        let mut window = Window::new(sink, self.from, self.to);
        let extent = if self.feed.has_marks {
            self.capture.read(&self.taps, &mut Marks { sink: &mut window, levels: Levels::default() })?
        } else {
            self.capture.read(&self.taps, &mut window)?
        };
        if let Some(rate) = self.feed.precision.sample_rate {
            self.capture.check_rounding(&extent, rate)?;
        }
        match self.from {
            Some(from) if from >= extent.end && from > Time::ZERO => {
                let (file, length) = (printable(self.capture.name()), extent.end);
                Err(Misuse::Mismatch(format!(
                    "{file}: `from` is {from}, but the capture lasts only {length} from its first instant"
                )))
            }
            _ => Ok(()),
        }
    }
}

/// Turns each toggle of the MARK line into a mark.
struct Marks<'a> {
    sink: &'a mut dyn Sink,
    levels: Levels,
}

impl Sink for Marks<'_> {
    fn take(&mut self, events: &[Event]) {
        for event in events {
            self.sink.take(std::slice::from_ref(event));
            if let Event::Change { at, levels } = *event {
                if (self.levels.rising(levels) | self.levels.falling(levels)) & line::MARK != 0 {
                    self.sink.take(&[Event::Mark { at }]);
                }
                self.levels = levels;
            }
        }
    }
}
