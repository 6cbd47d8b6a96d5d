//! Cuts a stretch of time out of a stream.

use super::{Event, Levels, Sink, Time};

/// The capture starts at `from`, with the levels of that instant, and ends at `to` at the latest.
pub struct Window<'a> {
    sink: &'a mut dyn Sink,
    from: Time,
    to: Time,
    /// `Some` until the window has opened.
    levels_before: Option<Levels>,
    /// Whether data went missing before the window, with no change since to show that it came back.
    is_in_gap: bool,
    has_ended: bool,
}

impl<'a> Window<'a> {
    pub fn new(sink: &'a mut dyn Sink, from: Option<Time>, to: Option<Time>) -> Self {
        let levels_before = from.map(|_| Levels::default());
        let (from, to) = (from.unwrap_or(Time::ZERO), to.unwrap_or(Time::MAX));
        Self {
            sink,
            from,
            to,
            levels_before,
            is_in_gap: false,
            has_ended: false,
        }
    }

    pub fn end_at(&mut self, to: Time) {
        self.to = to;
    }
}

impl Sink for Window<'_> {
    fn take(&mut self, mut events: &[Event]) {
        if self.has_ended {
            return;
        }
        if let Some(levels) = &mut self.levels_before {
            let (before, rest) =
                events.split_at(events.partition_point(|event| event.at() <= self.from));
            for event in before {
                match *event {
                    Event::Change { levels: now, .. } => (*levels, self.is_in_gap) = (now, false),
                    Event::Lost { .. } => self.is_in_gap = true,
                    _ => {}
                }
            }
            if rest.is_empty() {
                return;
            }
            self.sink.take(&[Event::Change {
                at: self.from,
                levels: *levels,
            }]);
            if self.is_in_gap {
                self.sink.take(&[Event::Lost { at: self.from }]);
            }
            (self.levels_before, events) = (None, rest);
        }
        let (inside, after) =
            events.split_at(events.partition_point(|event| event.at() <= self.to));
        self.sink.take(inside);
        if !after.is_empty() {
            self.sink.take(&[Event::End { at: self.to }]);
            self.has_ended = true;
        }
    }

    fn has_enough(&self) -> bool {
        self.has_ended || self.sink.has_enough()
    }
}
