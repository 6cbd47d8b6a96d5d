//! Writes the stream of events as a VCD, as it comes.

use std::io::{self, Write};
use std::path::Path;

use crate::signal::{Event, Level, Levels, SampleRate, Sink, Time, line};

/// A comment, so that a file with a sample rate is not taken for a real board's.
pub(super) const SIMULATED: &str = "simulated, not from hardware";
const FROM_A_RUN: &str = "$comment Written by dotbench run, and replaced by the next $end\n";

/// Whether a run wrote this file, so that the next may remove it.
pub fn is_from_a_run(path: &Path) -> bool {
    crate::files::starts_with(path, FROM_A_RUN)
}

pub struct Heading {
    /// Each name, and its bit. [`line::MARK`] toggles at each mark.
    pub lines: Vec<(String, u32)>,
    pub sample_rate: Option<SampleRate>,
    pub is_in_whole_ns: bool,
    pub is_simulated: bool,
}

pub struct Writer<W> {
    out: W,
    /// A sink cannot fail, so the first error waits for [`Self::finish`].
    result: io::Result<()>,
    lines: Vec<u32>,
    tick_ps: i64,
    now: Option<Time>,
    levels: Option<Levels>,
    marks: u64,
}

impl<W: Write> Writer<W> {
    pub fn new(out: W) -> Self {
        Self { out, result: Ok(()), lines: Vec::new(), tick_ps: 1, now: None, levels: None, marks: 0 }
    }

    pub fn for_a_run(mut out: W) -> Self {
        Self { result: out.write_all(FROM_A_RUN.as_bytes()), ..Self::new(out) }
    }

    pub fn begin(&mut self, heading: &Heading) {
        let Heading { ref lines, sample_rate: rate, is_in_whole_ns, is_simulated } = *heading;
        let simulated = if is_simulated { format!("$comment {SIMULATED} $end\n") } else { String::new() };
        self.lines = lines.iter().map(|&(_, line)| line).collect();
        self.tick_ps = if is_in_whole_ns { 1000 } else { 1 };
        let count = lines.len();
        let comment = rate.map_or("Exact times, with no sample rate".into(), |rate| {
            format!("Acquisition with {count}/{count} channels at {rate}")
        });
        let unit = if is_in_whole_ns { "ns" } else { "ps" };
        let variables: String =
            lines.iter().zip('!'..).map(|((name, _), id)| format!("$var wire 1 {id} {name} $end\n")).collect();
        let header = format!(
            "$comment {comment} $end\n{simulated}$timescale 1 {unit} $end\n$scope module display $end\n{variables}$upscope $end\n$enddefinitions $end"
        );
        if self.result.is_ok() {
            self.result = self.out.write_all(header.as_bytes());
        }
    }

    fn write(&mut self, event: Event) -> io::Result<()> {
        if matches!(event, Event::Change { levels, .. } if self.levels.is_some_and(|old| old.changed(levels) & !line::MARK == 0))
        {
            return Ok(());
        }
        if self.now.replace(event.at()) != Some(event.at()) {
            write!(self.out, "\n#{}", event.at().0 / self.tick_ps)?;
        }
        let mut levels = match event {
            Event::Change { levels, .. } => levels,
            Event::Mark { .. } => {
                self.marks += 1;
                self.levels.unwrap_or_default()
            }
            // So that this file is no more passed than the capture was.
            Event::Lost { at } => {
                return write!(self.out, " $dumpoff $end\n#{} $dumpon $end", at.0 / self.tick_ps + 1)
                    .map(|()| self.lines.clear());
            }
            Event::End { .. } => return Ok(()),
        };
        levels.set(line::MARK, Level::of(self.marks % 2 == 1));
        let changed = self.levels.replace(levels).map_or(u32::MAX, |old| old.changed(levels));
        for (&line, id) in self.lines.iter().zip(b'!'..).filter(|&(line, _)| line & changed != 0) {
            self.out.write_all(&[b' ', levels.get(line).symbol() as u8, id])?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.result?;
        self.out.write_all(b"\n")?;
        self.out.flush()?;
        Ok(self.out)
    }
}

impl<W: Write> Sink for Writer<W> {
    fn take(&mut self, events: &[Event]) {
        for &event in events {
            // No lines are left after a loss, which ends the file.
            if self.result.is_ok() && !self.lines.is_empty() {
                self.result = self.write(event);
            }
        }
    }
}
