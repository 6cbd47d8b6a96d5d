//! CSV exports, from analyzers and after a trip through a spreadsheet.

mod cells;
mod layout;
mod plain;

use super::error::TOO_LATE;
use super::text::Pieces;
use super::{Batcher, Channel, Extent, Header, Input, Opened, Problem, Reader, Tap, Timebase};
use crate::signal::{Level, Levels, SampleRate, Time};
use crate::text::quoted;
use cells::Stamp;
use layout::{Clock, Column, Layout};
use plain::PlainRows;

/// A file of one row a sample has rows that repeat. After this many with none, it is not one.
const ROWS_THAT_MUST_REPEAT: u64 = 200;

struct Table {
    input: Input,
    layout: Layout,
}

pub(super) fn open(input: Input) -> Result<Opened, Problem> {
    let layout = layout::find(Pieces::of_lines(input.text()?))?;
    let header = Header {
        format: "CSV",
        channels: Channel::all_named(layout.channels.iter().map(|(name, _)| name.clone())),
        sample_rate: layout.sample_rate,
        timebase: if matches!(layout.clock, Clock::Times { .. }) {
            Timebase::SampledTimes
        } else {
            Timebase::SampleNumbers
        },
        own: Default::default(),
    };
    Ok((header, Box::new(Table { input, layout })))
}

impl Reader for Table {
    fn read(
        &self,
        taps: &[Tap],
        rate: SampleRate,
        out: &mut Batcher<'_>,
    ) -> Result<Extent, Problem> {
        let mut rows = Rows::new(&self.layout, taps, rate);
        let plain = PlainRows::of(&self.layout, &rows.taps);
        let mut pieces = Pieces::of_lines(self.input.text()?);
        let mut preamble_left = self.layout.preamble_lines;
        while let Some(piece) = pieces.next()?.filter(|_| out.is_wanted()) {
            let mut cells = Vec::new();
            let mut previous: &[u8] = &[];
            for (offset, line) in cells::lines(piece.bytes) {
                if preamble_left > 0 {
                    preamble_left -= 1;
                } else if let Some((stamp, levels)) =
                    plain.as_ref().and_then(|plain| plain.read(line))
                {
                    rows.take_plain(line, &stamp, levels, out)
                        .map_err(|cause| piece.problem(offset, cause))?;
                } else if line == previous && self.layout.time_column.is_none() {
                    (rows.count, rows.has_repeat) = (rows.count + 1, true);
                } else if cells::split(line, self.layout.separator, &mut cells) {
                    rows.take(line, &mut cells, out)
                        .map_err(|cause| piece.problem(offset, cause))?;
                    previous = line;
                }
            }
        }
        // A gap is a gap even if the data never comes back. A last row of X alone only ends the export.
        if let Some(since) = rows.missing_since.filter(|&since| since < rows.now) {
            out.lost(since);
        }
        rows.finish()
    }
}

struct Row {
    at: Time,
    levels: Levels,
    is_first: bool,
    has_missing: bool,
}

struct Rows<'a> {
    layout: &'a Layout,
    taps: Vec<(Column, u32)>,
    rate: SampleRate,
    count: u64,
    has_repeat: bool,
    /// The first row's time: in picoseconds, or in samples where the file has those.
    origin: Option<i128>,
    now: Time,
    levels: Levels,
    missing_since: Option<Time>,
    /// The least and the most, over all rows, of the decimals and of the last digit's power of ten.
    decimals: (u32, u32),
    last_digit_power: (i32, i32),
}

impl<'a> Rows<'a> {
    fn new(layout: &'a Layout, taps: &[Tap], rate: SampleRate) -> Self {
        Self {
            layout,
            taps: taps
                .iter()
                .map(|tap| (layout.channels[tap.channel].1, tap.line))
                .collect(),
            rate,
            count: 0,
            has_repeat: false,
            origin: None,
            now: Time::ZERO,
            levels: Levels::default(),
            missing_since: None,
            decimals: (u32::MAX, 0),
            last_digit_power: (i32::MAX, i32::MIN),
        }
    }

    fn take<'l>(
        &mut self,
        line: &'l [u8],
        cells: &mut Vec<&'l [u8]>,
        out: &mut Batcher<'_>,
    ) -> Result<(), String> {
        if self.layout.is_repeated_preamble(line) {
            return Ok(());
        }
        self.layout.mend(line, cells)?;
        let (levels, has_missing) = self.read_levels(cells)?;
        if has_missing && self.origin.is_none() && levels == Levels::default() {
            self.count += 1;
            return Ok(());
        }
        let is_first = self.origin.is_none();
        let at = self.read_time(cells)?;
        self.advance(
            line,
            Row {
                at,
                levels,
                is_first,
                has_missing,
            },
            out,
        )
    }

    #[inline]
    fn take_plain(
        &mut self,
        line: &[u8],
        stamp: &Stamp,
        levels: Levels,
        out: &mut Batcher<'_>,
    ) -> Result<(), String> {
        let is_first = self.origin.is_none();
        let at = self.time_of_stamp(stamp).ok_or(TOO_LATE)?;
        self.advance(
            line,
            Row {
                at,
                levels,
                is_first,
                has_missing: false,
            },
            out,
        )
    }

    #[inline]
    fn advance(&mut self, line: &[u8], row: Row, out: &mut Batcher<'_>) -> Result<(), String> {
        let Row {
            at,
            levels,
            is_first,
            has_missing,
        } = row;
        self.count += 1;
        if at < self.now {
            return Err(format!(
                "time runs backwards, in {}; were the rows sorted, or two exports joined?",
                quoted(line)
            ));
        }
        if at == self.now && !is_first && levels != self.levels {
            return Err(format!(
                "{} has the time of the row before but other levels: the times are rounded too coarsely, as by a spreadsheet; use the analyzer's own export",
                quoted(line)
            ));
        }
        self.has_repeat |= levels == self.levels;
        (self.now, self.levels) = (at, levels);

        if has_missing && !is_first && self.missing_since.is_none() && self.layout.x_is_missing_data
        {
            self.missing_since = Some(at);
        }
        if !has_missing && let Some(since) = self.missing_since.take() {
            out.lost(since);
        }
        if self.missing_since.is_none() {
            out.change(at, levels);
        }
        Ok(())
    }

    /// Also tells whether a line that had data, or every line, now has an X.
    fn read_levels(&self, cells: &[&[u8]]) -> Result<(Levels, bool), String> {
        let mut levels = Levels::default();
        let mut crossed = 0;
        for &(column, line) in &self.taps {
            let cell = cells[column.index];
            let level = column.level(cell).ok_or_else(|| {
                format!(
                    "column {} has {}, which is not a logic level; are these volts, or decoded bytes?",
                    column.index + 1,
                    quoted(cell)
                )
            })?;
            levels.set(line, level);
            crossed |= if level == Level::Undriven && cell.eq_ignore_ascii_case(b"x") {
                line
            } else {
                0
            };
        }
        let had_data = if self.missing_since.is_some() || self.origin.is_none() {
            u32::MAX
        } else {
            self.levels.high | self.levels.low
        };
        Ok((levels, crossed & had_data != 0))
    }

    fn read_time(&mut self, cells: &[&[u8]]) -> Result<Time, String> {
        let cell = self
            .layout
            .time_column
            .map_or(&[][..], |column| cells[column]);
        let not_a_time = || format!("{} is not a time", quoted(cell));
        let time = match self.layout.clock {
            Clock::Times { unit_power } => {
                self.time_of_stamp(&Stamp::parse(cell, unit_power).ok_or_else(not_a_time)??)
            }
            Clock::RowNumbers => self.time_of_sample(self.count.into()),
            Clock::SampleNumbers { ticks_per_sample } => {
                let ticks: i64 = str::from_utf8(cell)
                    .ok()
                    .and_then(|text| text.parse().ok())
                    .ok_or_else(not_a_time)?;
                // sigrok cuts the fraction off its times.
                self.time_of_sample((ticks as f64 / ticks_per_sample - 1e-4).ceil() as i128)
            }
        };
        Ok(time.ok_or(TOO_LATE)?)
    }

    #[inline]
    fn time_of_stamp(&mut self, stamp: &Stamp) -> Option<Time> {
        if stamp.ps != 0 {
            self.decimals = (
                self.decimals.0.min(stamp.decimals),
                self.decimals.1.max(stamp.decimals),
            );
            let (least, most) = self.last_digit_power;
            self.last_digit_power = (
                least.min(stamp.last_digit_power),
                most.max(stamp.last_digit_power),
            );
        }
        let ps = stamp.ps.checked_sub(*self.origin.get_or_insert(stamp.ps))?;
        if ps < 0 {
            Some(Time(-1))
        } else {
            Time::checked(ps)
        }
    }

    fn time_of_sample(&mut self, sample: i128) -> Option<Time> {
        let since_origin = sample.checked_sub(*self.origin.get_or_insert(sample))?;
        u64::try_from(since_origin).map_or(Some(Time(-1)), |sample| self.rate.time_of(sample))
    }

    fn finish(self) -> Result<Extent, Problem> {
        let end = self.missing_since.unwrap_or(self.now);
        if let Clock::Times { .. } = self.layout.clock {
            // Rows with differing counts of decimals have had their last zeros left off.
            let is_rounding_certain = self.decimals.0 == self.decimals.1;
            let power = if is_rounding_certain {
                self.last_digit_power.1
            } else {
                self.last_digit_power.0
            };
            let rounding = Time(if (0..=15).contains(&power) {
                10_i64.pow(power as u32)
            } else {
                0
            });
            return Ok(Extent {
                origin_ps: self.origin.unwrap_or(0),
                end,
                rounding,
                is_rounding_certain,
            });
        }
        let last_row_time = self
            .rate
            .time_of(self.count.saturating_sub(1))
            .ok_or_else(|| Problem::malformed(TOO_LATE))?;
        if !self.has_repeat && self.count >= ROWS_THAT_MUST_REPEAT && self.now == last_row_time {
            return Err(Problem::malformed(
                "every row is one sample after the last and differs from it: sigrok's dedup option has dropped the time between edges; export without it",
            ));
        }
        Ok(Extent {
            end: if self.layout.time_column.is_none() {
                last_row_time
            } else {
                end
            },
            ..Extent::default()
        })
    }
}
