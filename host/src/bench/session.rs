//! One scenario on the analyzer: the same for a board and for the virtual bench.

use super::agent::Agent;
use super::link::{Link, Stream, sample_rate_for};
use super::{Feed, Trouble};
use crate::analysis::Precision;
use crate::scenario::Step;
use crate::signal::{Event, Levels, Sink, Time, Window, Wiring, line};

pub fn feed(pins: &Wiring<u8>, skew: Time, has_marks: bool, is_simulated: bool) -> Feed {
    let precision = Precision { sample_rate: Some(sample_rate_for(pins)), skew };
    Feed {
        wiring: pins.map(|pin| format!("GP{pin}")),
        precision,
        has_marks,
        is_in_whole_ns: true,
        is_simulated,
        notes: Vec::new(),
    }
}

/// Steps are told apart by cause: each waits for the mark that follows the `ok` of the one before.
pub fn run_steps<'a>(
    link: &mut Link,
    agent: &mut Agent,
    pins: &Wiring<u8>,
    lines: impl IntoIterator<Item = &'a str>,
    sink: &mut dyn Sink,
) -> Result<(), Trouble> {
    let mut stream = link.start(pins, None, false, sink)?;
    for line in lines {
        agent.perform(line, &mut || stream.pump())?;
        stream.mark()?;
    }
    stream.stop()?;
    agent.take_leave()
}

pub fn lines_of(steps: &[Step]) -> impl Iterator<Item = &str> {
    steps.iter().map(|step| step.line.as_str())
}

/// Starts the capture, lets `release` start the board, and records.
pub fn record(
    link: &mut Link,
    pins: &Wiring<u8>,
    mut recording: Recording<'_>,
    release: impl FnOnce(&mut Stream<'_>) -> Result<(), Trouble>,
) -> Result<(), Trouble> {
    let result = link.start(pins, None, false, &mut recording).and_then(|mut stream| {
        release(&mut stream)?;
        while !stream.sink_has_enough() {
            stream.pump()?;
        }
        stream.stop()
    });
    match result {
        // What is lost after the recording has ended does not matter.
        Err(Trouble::Lost { .. }) if recording.is_complete() => Ok(()),
        result => result.and_then(|()| recording.check()),
    }
}

/// Ends a stream some time after its first frame began.
pub struct Recording<'a> {
    window: Window<'a>,
    length: Time,
    start_timeout: Time,
    levels: Levels,
    load_fell: Time,
    end: Option<Time>,
    now: Time,
}

impl<'a> Recording<'a> {
    pub fn new(sink: &'a mut dyn Sink, length: Time, start_timeout: Time) -> Self {
        let window = Window::new(sink, None, None);
        Self {
            window,
            length,
            start_timeout,
            levels: Levels::default(),
            load_fell: Time::ZERO,
            end: None,
            now: Time::ZERO,
        }
    }

    fn is_complete(&self) -> bool {
        self.window.has_enough()
    }

    pub fn check(&self) -> Result<(), Trouble> {
        match self.end {
            None => Err(Trouble::NeverStarted(self.start_timeout)),
            Some(end) if self.now < end => {
                Err(Trouble::RecordingCutShort { short: end - self.now, length: self.length })
            }
            Some(_) => Ok(()),
        }
    }
}

impl Sink for Recording<'_> {
    fn take(&mut self, events: &[Event]) {
        for event in events {
            self.now = event.at();
            let (Event::Change { at, levels }, None) = (*event, self.end) else { continue };
            if levels.low & !self.levels.low & line::LOADS != 0 {
                self.load_fell = at;
            }
            // A pulse with no clock is a pin being set up, and may come long before the first frame.
            if self.levels.rising(levels) & line::CLOCK != 0
                && levels.low & line::LOADS != 0
                && at <= self.start_timeout
            {
                let end = (self.load_fell + self.length).max(at);
                self.end = Some(end);
                self.window.end_at(end);
            }
            self.levels = levels;
        }
        self.window.take(events);
    }

    fn has_enough(&self) -> bool {
        self.now > self.end.unwrap_or(self.start_timeout)
    }
}
