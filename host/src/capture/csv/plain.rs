//! A short cut for nearly every row of an analyzer's own export, such as `0.000001250,1,0,1`.
//!
//! It refuses nothing: a row of any other shape is left to the general way, which would read these alike.

use super::cells::Stamp;
use super::layout::Column;
use super::shape::{Clock, Shape};
use crate::capture::Tap;
use crate::signal::Levels;

/// So many always fit in 64 bits.
const MAX_DIGITS: usize = 18;

pub struct PlainRows {
    separator: u8,
    unit_power: i32,
    /// For each column after the time, the lines that it is tapped to.
    lines: Vec<u32>,
    all_lines: u32,
}

impl PlainRows {
    /// Gives `None` for a layout that cannot have such rows.
    pub fn of(shape: &Shape, taps: &[(Column, Tap)]) -> Option<Self> {
        let (Clock::Times { unit_power }, Some(0)) = (shape.clock, shape.time_column) else {
            return None;
        };
        let mut lines = vec![0; shape.columns - 1];
        for &(column, Tap { line, .. }) in taps {
            *lines
                .get_mut(column.index.checked_sub(1)?)
                .filter(|_| column.packed.is_none())? |= line;
        }
        let all_lines = lines.iter().fold(0, |all, line| all | line);
        Some(Self {
            separator: shape.separator,
            unit_power: unit_power.unwrap_or(Stamp::SECONDS),
            lines,
            all_lines,
        })
    }

    #[inline]
    pub fn read(&self, row: &[u8]) -> Option<(Stamp, Levels)> {
        let (time, cells) = row.split_at_checked(row.len().checked_sub(2 * self.lines.len())?)?;
        let mut high = 0;
        for (&[separator, digit], lines) in cells.as_chunks().0.iter().zip(&self.lines) {
            if separator != self.separator || digit | 1 != b'1' {
                return None;
            }
            high |= lines * u32::from(digit & 1);
        }
        Some((
            self.stamp(time)?,
            Levels {
                high,
                low: self.all_lines & !high,
            },
        ))
    }

    #[inline]
    fn stamp(&self, time: &[u8]) -> Option<Stamp> {
        let (sign, time) = time.strip_prefix(b"-").map_or((1, time), |rest| (-1, rest));
        let point = time
            .iter()
            .position(|&byte| byte == b'.')
            .filter(|_| time.len() <= MAX_DIGITS)?;
        let (whole, fraction) = (&time[..point], &time[point + 1..]);
        let append = |number: i64, &byte: &u8| {
            byte.is_ascii_digit()
                .then(|| number * 10 + i64::from(byte - b'0'))
        };
        let digits = fraction
            .iter()
            .try_fold(whole.iter().try_fold(0, append)?, append)?;
        let decimals = u32::try_from(fraction.len())
            .ok()
            .filter(|&decimals| decimals > 0)?;
        let last_digit_power = self.unit_power - decimals as i32;
        let scale = 10_i64.checked_pow(last_digit_power.try_into().ok()?)?;
        Some(Stamp {
            ps: i128::from(sign * digits) * i128::from(scale),
            decimals,
            last_digit_power,
        })
    }
}
