//! Cuts a recording out of a stream.

use crate::case::Recording;
use crate::signal::{Event, Levels, Sink, Time, Window, line};
use crate::trouble::Trouble;

/// Ends a stream some time after its first frame began.
pub struct Recorder<'a> {
    window: Window<'a>,
    length: Time,
    start_timeout: Time,
    levels: Levels,
    load_fell: Time,
    end: Option<Time>,
    now: Time,
}

impl<'a> Recorder<'a> {
    pub fn new(
        sink: &'a mut dyn Sink,
        Recording {
            length,
            start_timeout,
        }: Recording,
    ) -> Self {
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

    pub fn is_complete(&self) -> bool {
        self.window.has_enough()
    }

    pub fn check(&self) -> Result<(), Trouble> {
        match self.end {
            None => Err(Trouble::NeverStarted(self.start_timeout)),
            Some(end) if self.now < end => Err(Trouble::RecordingCutShort {
                short: end - self.now,
                length: self.length,
            }),
            Some(_) => Ok(()),
        }
    }
}

impl Sink for Recorder<'_> {
    fn take(&mut self, events: &[Event]) {
        for event in events {
            self.now = event.at();
            let (Event::Change { at, levels }, None) = (*event, self.end) else {
                continue;
            };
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
