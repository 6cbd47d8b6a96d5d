//! Works out from the top of a CSV file where its times and channels are.

use super::cells::{self, Stamp};
use crate::capture::Problem;
use crate::capture::text::Pieces;
use crate::files::text_of;
use crate::signal::{Level, SampleRate, Time};
use crate::text::quoted;

const MAX_PREAMBLE_LINES: usize = 1000;
const MAX_PREAMBLE_BYTES: usize = 8 << 20;
const MAX_COLUMNS: usize = 1024;
/// The comma comes after the others, since it may be a decimal point between them.
const SEPARATORS: [u8; 6] = *b"\t;,|: ";
const PACKED_CHANNELS: u32 = 32;

#[derive(Clone, Copy, Debug)]
pub enum Clock {
    Times {
        unit_power: Option<i32>,
    },
    /// One row for each sample, and no time column.
    RowNumbers,
    SampleNumbers {
        ticks_per_sample: f64,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Column {
    pub index: usize,
    /// Where one number holds all channels: its base, and this channel's bit.
    pub packed: Option<(u32, u32)>,
}

impl Column {
    #[inline]
    pub fn level(self, cell: &[u8]) -> Option<Level> {
        let Some((radix, bit)) = self.packed else {
            return cells::level(cell);
        };
        let digits = str::from_utf8(cell)
            .ok()?
            .trim_start_matches("0x")
            .trim_start_matches("0X");
        Some(Level::of(
            u64::from_str_radix(digits, radix).ok()? >> bit & 1 != 0,
        ))
    }
}

pub struct Layout {
    pub separator: u8,
    /// Lines before the first row of data, not counting empty ones.
    pub preamble_lines: usize,
    heading: Vec<u8>,
    pub columns: usize,
    pub time_column: Option<usize>,
    pub clock: Clock,
    pub channels: Vec<(String, Column)>,
    pub sample_rate: Option<SampleRate>,
    /// So it is for Saleae. For WaveForms, X is a level that is not known.
    pub x_is_missing_data: bool,
}

impl Layout {
    /// A comment, or the heading again.
    pub fn is_repeated_preamble(&self, line: &[u8]) -> bool {
        is_comment(line) || !line[0].is_ascii_digit() && line == self.heading
    }

    /// Checks the number of cells. DSView in some locales wrote a decimal comma between commas.
    pub fn mend<'a>(&self, line: &'a [u8], cells: &mut Vec<&'a [u8]>) -> Result<(), String> {
        if cells.len() == self.columns + 1
            && self.separator == b','
            && self.time_column == Some(0)
            && matches!(self.clock, Clock::Times { .. })
        {
            let joined = line
                .split_inclusive(|&byte| byte == b',')
                .take(2)
                .map(<[u8]>::len)
                .sum::<usize>();
            // A fraction of just 0 or 1 is more likely a level in a column that has no heading.
            if cells::level(cells[1]).is_none() {
                cells.splice(..2, [line[..joined - 1].trim_ascii()]);
            }
        }
        if cells.len() != self.columns {
            return Err(format!(
                "{} has {} columns where the heading has {}",
                quoted(line),
                cells.len(),
                self.columns
            ));
        }
        Ok(())
    }
}

/// A row whose time is empty, or a spreadsheet's `#VALUE!`, starts like a comment, and must not vanish as one.
fn is_comment(line: &[u8]) -> bool {
    let is_row = || {
        let mut cells = line
            .split(|byte| b",;\t".contains(byte))
            .map(|cell| cell.trim_ascii());
        cells.next().is_some_and(|time| !time.contains(&b' '))
            && cells
                .next()
                .is_some_and(|cell| cells::level(cell).is_some())
    };
    matches!(line, [b'#' | b';', ..] | [b'"', b'#' | b';', ..]) && !is_row()
        || line.starts_with(SIGROK_META.as_bytes())
}

/// sigrok-cli states the rate like this, and in no comment, when it converts a VCD.
const SIGROK_META: &str = "META ";

/// What sigrok, DSView and WaveForms say above the heading.
#[derive(Default)]
struct Comments {
    names: Vec<String>,
    sample_rate: Option<SampleRate>,
    is_sigrok: bool,
    is_waveforms: bool,
}

impl Comments {
    /// Tells whether the line is a comment.
    fn take(&mut self, line: &str) -> Result<bool, Problem> {
        if !is_comment(line.as_bytes()) {
            return Ok(false);
        }
        let comment = line
            .trim_start_matches(SIGROK_META)
            .trim_start_matches(['"', '#'])
            .trim_matches([' ', '"', ',', ';', '\t']);
        let lower = comment.to_lowercase();
        self.is_sigrok |= lower.contains("libsigrok") && !lower.contains("4dsl");
        self.is_waveforms |= lower.contains("waveforms");
        let (key, value) = comment.split_once(':').unwrap_or((comment, ""));
        let key = key.to_lowercase().replace(' ', "");
        if key == "samplerate" {
            let value = value.trim_matches([' ', '"', ',', ';', '\t']);
            self.sample_rate = Some(value.parse().map_err(|error| {
                Problem::malformed(format!("the sample rate above the heading: {error}"))
            })?);
        } else if key.starts_with("channels(") && !value.is_empty() {
            self.names = value
                .split([',', ';', '\t'])
                .map(|name| name.trim_matches([' ', '"']).to_owned())
                .collect();
        }
        Ok(true)
    }
}

pub fn find(mut pieces: Pieces<'_>) -> Result<Layout, Problem> {
    let mut comments = Comments::default();
    let mut heading = Vec::new();
    let (mut seen, mut first_bad_row) = (Vec::new(), None);
    let is_heading = |line: &[u8]| {
        SEPARATORS.iter().any(|&separator| {
            texts(line, separator)
                .iter()
                .any(|cell| time_heading(cell).is_some())
        })
    };
    let (mut index, mut bytes) = (0, 0);
    while let Some(piece) = pieces
        .next()?
        .filter(|_| index < MAX_PREAMBLE_LINES && bytes < MAX_PREAMBLE_BYTES)
    {
        bytes += piece.bytes.len();
        for (offset, line) in cells::lines(piece.bytes).take(MAX_PREAMBLE_LINES) {
            index += 1;
            let is_blank = line.iter().all(|byte| b" \t,;\"".contains(byte));
            if is_blank || comments.take(&text_of(line))? {
                continue;
            }
            let under = |heading: &[u8]| {
                SEPARATORS
                    .iter()
                    .find_map(|&separator| try_layout(heading, line, separator, &comments))
            };
            if let Some(layout) = under(&heading) {
                return layout
                    .map(|layout| Layout {
                        preamble_lines: index - 1,
                        ..layout
                    })
                    .map_err(|cause| piece.problem(offset, cause));
            }
            if is_heading(&heading) && !is_heading(line) && !is_decoded(&text_of(&seen)) {
                first_bad_row.get_or_insert_with(|| {
                    piece.problem(
                        offset,
                        format!("{} is not a row of a time and levels", quoted(line)),
                    )
                });
            }
            heading = line.to_vec();
            seen.extend(line.iter().take(200).map(u8::to_ascii_lowercase));
        }
    }
    Err(if is_decoded(&text_of(&seen)) {
        Problem::malformed(DECODED)
    } else if let Some(problem) = first_bad_row {
        problem
    } else if is_heading(&heading) {
        Problem::malformed("there are no rows of data under the heading")
    } else {
        Problem::malformed(
            "this is not a logic capture: it is no VCD, and has no CSV heading such as `Time [s],LOAD,SDCLK,DATA` above rows of data",
        )
    })
}

const DECODED: &str = "this is a decoded export, which has the bytes but not the edges; export the raw digital channels";

fn is_decoded(lower_case_heading: &str) -> bool {
    ["decoded", "analyzer name", "packet id", "start_time"]
        .iter()
        .any(|sign| lower_case_heading.contains(sign))
}

fn texts(line: &[u8], separator: u8) -> Vec<String> {
    let mut cells = Vec::new();
    cells::split(line, separator, &mut cells);
    cells
        .into_iter()
        .map(|cell| text_of(cell).replace("\"\"", "\""))
        .collect()
}

#[derive(Clone, Copy)]
enum TimeHeading {
    Bare,
    Unit { power: i32 },
    Samples,
}

fn time_heading(cell: &str) -> Option<TimeHeading> {
    let lower = cell.to_lowercase();
    let mut words = lower
        .split([' ', '[', ']', '(', ')', '_', '/', '\u{A0}'])
        .filter(|word| !word.is_empty());
    let unit = match (words.next()?, words.next(), words.next()) {
        ("time" | "times" | "timestamp", None, _) => return Some(TimeHeading::Bare),
        ("time" | "times" | "timestamp" | "t", Some(unit), None) => unit,
        (unit, None, _) if unit.len() > 3 => unit,
        _ => return None,
    };
    if matches!(unit, "samples" | "sample") {
        Some(TimeHeading::Samples)
    } else {
        Time::unit_power(unit).map(|power| TimeHeading::Unit { power })
    }
}

/// Gives `None` unless `row` is data under `heading` with this separator.
fn try_layout(
    heading: &[u8],
    row: &[u8],
    separator: u8,
    comments: &Comments,
) -> Option<Result<Layout, String>> {
    let mut names = texts(heading, separator);
    let mut cells = Vec::new();
    cells::split(row, separator, &mut cells);
    let time = names
        .iter()
        .enumerate()
        .find_map(|(index, name)| Some((index, time_heading(name)?)));
    let time_column = time.map(|(index, _)| index);
    match time_column {
        Some(index) if names.len() > 1 && cells.len() > 1 => {
            drop(Stamp::parse(cells.get(index)?, None)?)
        }
        Some(_) => return None,
        None => {
            // Only sigrok leaves the time out. It may leave the heading out too, or head every column "logic".
            let is_heading = comments
                .names
                .iter()
                .map(String::as_bytes)
                .eq(cells.iter().copied());
            let is_all_levels = cells.iter().all(|cell| cells::level(cell).is_some());
            let expected = if comments.names.is_empty() {
                names
                    .iter()
                    .filter(|name| name.eq_ignore_ascii_case("logic"))
                    .count()
            } else {
                comments.names.len()
            };
            if is_heading || !is_all_levels || cells.len() != expected {
                return None;
            }
            names.resize(cells.len(), "logic".into());
        }
    }
    let mut layout = Layout {
        separator,
        preamble_lines: 0,
        heading: heading.to_vec(),
        columns: names.len(),
        time_column,
        clock: Clock::Times { unit_power: None },
        channels: Vec::new(),
        sample_rate: comments.sample_rate,
        x_is_missing_data: !comments.is_waveforms,
    };
    let fill = || {
        if names.len() > MAX_COLUMNS {
            return Err(format!("too many columns: the limit is {MAX_COLUMNS}"));
        }
        if is_decoded(&text_of(heading).to_lowercase()) {
            return Err(DECODED.to_owned());
        }
        layout.clock = choose_clock(
            time.map(|(index, heading)| (heading, cells[index])),
            comments,
        )?;
        layout.mend(row, &mut cells)?;
        layout.channels = find_channels(&names, &cells, time_column, comments)?;
        Ok(layout)
    };
    Some(fill())
}

fn choose_clock(time: Option<(TimeHeading, &[u8])>, comments: &Comments) -> Result<Clock, String> {
    let Some((heading, first_cell)) = time else {
        return Ok(Clock::RowNumbers);
    };
    let sigrok_period_ps = comments
        .sample_rate
        .filter(|_| comments.is_sigrok)
        .map(SampleRate::period_ps);
    let (power, period_ps) = match (heading, sigrok_period_ps) {
        (TimeHeading::Samples, _) => {
            return Ok(Clock::SampleNumbers {
                ticks_per_sample: 1.0,
            });
        }
        (TimeHeading::Unit { power }, Some(period_ps)) => (power, period_ps),
        (TimeHeading::Unit { power }, None) => {
            return Ok(Clock::Times {
                unit_power: Some(power),
            });
        }
        // sigrok's unit is the coarsest that is no longer than a sample.
        (TimeHeading::Bare, Some(period_ps)) => (
            [12, 9, 6, 3]
                .into_iter()
                .find(|&power| 10_f64.powi(power) <= period_ps)
                .unwrap_or(0),
            period_ps,
        ),
        (TimeHeading::Bare, None) if comments.is_sigrok => {
            return Err("sigrok's `Time` has no unit without a `Samplerate` comment".into());
        }
        (TimeHeading::Bare, None) => return Ok(Clock::Times { unit_power: None }),
    };
    // libsigrok 0.5 starts at one period, and keeps adding that period without its fraction.
    let ticks = period_ps / 10_f64.powi(power);
    let adds_cut_periods = first_cell != b"0" && ticks >= 1.0;
    Ok(Clock::SampleNumbers {
        ticks_per_sample: if adds_cut_periods {
            (ticks + 1e-9).floor()
        } else {
            ticks
        },
    })
}

fn find_channels(
    names: &[String],
    cells: &[&[u8]],
    time_column: Option<usize>,
    comments: &Comments,
) -> Result<Vec<(String, Column)>, String> {
    let others: Vec<usize> = (0..names.len())
        .filter(|&index| Some(index) != time_column)
        .collect();
    if let [index] = others[..] {
        let packed = match names[index].to_lowercase().replace(' ', "").as_str() {
            "data[hex]" => Some(("Channel", 16)),
            "data[dec]" => Some(("Channel", 10)),
            "data[bin]" => Some(("Channel", 2)),
            "data" | "rawdata" if comments.is_waveforms => Some(("DIO", 10)),
            _ => None,
        };
        if let Some((prefix, radix)) = packed {
            return Ok((0..PACKED_CHANNELS)
                .map(|bit| {
                    (
                        format!("{prefix} {bit}"),
                        Column {
                            index,
                            packed: Some((radix, bit)),
                        },
                    )
                })
                .collect());
        }
    }
    let channel = |(number, &index): (usize, &usize)| {
        cells::level(cells[index])?;
        let is_unnamed = names[index].is_empty() || names[index].eq_ignore_ascii_case("logic");
        let name = if is_unnamed {
            comments
                .names
                .get(number)
                .cloned()
                .unwrap_or_else(|| format!("D{number}"))
        } else {
            names[index].clone()
        };
        Some((
            name,
            Column {
                index,
                packed: None,
            },
        ))
    };
    let channels: Vec<_> = others.iter().enumerate().filter_map(channel).collect();
    // Buses and analog channels may stand beside the logic ones. With too few of those, they are the cause.
    let is_number = |index: usize| Stamp::parse(cells[index], Some(0)).is_some();
    let may_be_left_out = |index: usize| {
        if comments.is_waveforms {
            !channels.is_empty()
        } else {
            channels.len() >= 3 && is_number(index)
        }
    };
    match others
        .iter()
        .find(|&&index| cells::level(cells[index]).is_none() && !may_be_left_out(index))
    {
        Some(&index) => {
            let what = if is_number(index) {
                "this is an analog export, in volts"
            } else {
                "this is a decoded export"
            };
            Err(format!(
                "column {} has {}, not a logic level: {what}; export the raw digital channels",
                quoted(&names[index]),
                quoted(cells[index])
            ))
        }
        None => Ok(channels),
    }
}
