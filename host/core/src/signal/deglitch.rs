//! Takes short pulses out of a stream.

use std::collections::VecDeque;

use super::{Event, Levels, Sink, Time, line, set_bits};

/// Passes on a line's change only if the line then keeps still for `shortest`. MARK is left as it is.
pub struct Deglitcher<'a> {
    sink: &'a mut dyn Sink,
    shortest: Time,
    /// The events that a later one may still undo, each with the lines whose change in it stands.
    waiting: VecDeque<(Event, u32)>,
    /// How many events have left the queue, and for each line the number of the event that last changed it.
    passed: u64,
    last_changes: [Option<u64>; 32],
    /// As they came in; `None` at the start and after a gap.
    levels_in: Option<Levels>,
    levels_out: Levels,
    ready: Vec<Event>,
}

impl<'a> Deglitcher<'a> {
    pub fn new(sink: &'a mut dyn Sink, shortest: Time) -> Self {
        Self {
            sink,
            shortest,
            waiting: VecDeque::new(),
            passed: 0,
            last_changes: [None; 32],
            levels_in: None,
            levels_out: Levels::default(),
            ready: Vec::new(),
        }
    }

    fn release_until(&mut self, until: Time) {
        while let Some(&(event, standing)) = self
            .waiting
            .front()
            .filter(|(event, _)| event.at() <= until)
        {
            self.waiting.pop_front();
            self.passed += 1;
            let Event::Change { at, levels } = event else {
                self.ready.push(event);
                continue;
            };
            let levels = Levels {
                high: self.levels_out.high & !standing | levels.high & standing,
                low: self.levels_out.low & !standing | levels.low & standing,
            };
            if std::mem::replace(&mut self.levels_out, levels) != levels || standing == u32::MAX {
                self.ready.push(Event::Change { at, levels });
            }
        }
    }

    /// Undoes the waiting changes of the lines that change again now. Gives those lines.
    fn note_change(&mut self, levels: Levels) -> u32 {
        let Some(old) = self.levels_in.replace(levels) else {
            return u32::MAX;
        };
        let number = self.passed + self.waiting.len() as u64;
        for bit in set_bits(old.changed(levels) & !line::MARK) {
            let before = self.last_changes[bit].replace(number);
            if let Some(place) = before.and_then(|before| before.checked_sub(self.passed)) {
                self.waiting[place as usize].1 &= !(1 << bit);
            }
        }
        old.changed(levels)
    }
}

impl Sink for Deglitcher<'_> {
    fn take(&mut self, events: &[Event]) {
        for &event in events {
            self.release_until(event.at() - self.shortest);
            let standing = match event {
                Event::Change { levels, .. } => self.note_change(levels),
                Event::Runt { length, .. } if length < self.shortest => continue,
                _ => 0,
            };
            self.waiting.push_back((event, standing));
            if let Event::Lost { .. } | Event::End { .. } = event {
                self.release_until(Time::MAX);
                self.levels_in = None;
            }
        }
        self.sink.take(&self.ready);
        self.ready.clear();
    }

    fn has_enough(&self) -> bool {
        self.sink.has_enough()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each change is its time in nanoseconds, and the levels of two lines.
    fn without_pulses_under_20_ns(changes: &[(i64, u32)]) -> Vec<(i64, u32)> {
        let mut kept = Vec::new();
        let mut deglitcher = Deglitcher::new(&mut kept, Time::from_ns(20));
        for &(ns, high) in changes {
            deglitcher.take(&[Event::Change {
                at: Time::from_ns(ns),
                levels: Levels::driven(0b11, high),
            }]);
        }
        deglitcher.take(&[Event::End {
            at: Time::from_ns(1000),
        }]);
        let change = |event| match event {
            Event::Change { at, levels } => Some((at.0 / 1000, levels.high)),
            _ => None,
        };
        kept.into_iter().filter_map(change).collect()
    }

    #[test]
    fn only_shorter_pulses_go_and_other_lines_keep_their_times() {
        let changes = [(0, 0), (100, 1), (105, 3), (119, 2), (200, 3), (220, 2)];
        assert_eq!(
            without_pulses_under_20_ns(&changes),
            [(0, 0), (105, 2), (200, 3), (220, 2)]
        );
    }

    #[test]
    fn a_ringing_edge_counts_from_when_it_settles_and_the_start_is_kept() {
        let changes = [(0, 2), (5, 0), (100, 1), (110, 0), (120, 1), (995, 0)];
        assert_eq!(
            without_pulses_under_20_ns(&changes),
            [(0, 2), (5, 0), (120, 1), (995, 0)]
        );
    }
}
