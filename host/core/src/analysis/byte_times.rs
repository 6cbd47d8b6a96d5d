//! The time of every byte, in little memory.

use crate::signal::Time;

/// Each time is kept as its distance from the one before, seven bits to a byte. That is about half the size.
#[derive(Clone, Debug, Default)]
pub struct ByteTimes {
    coded: Vec<u8>,
    last: Time,
}

impl ByteTimes {
    /// The times must come in order.
    pub fn push(&mut self, at: Time) {
        let mut distance = (at - std::mem::replace(&mut self.last, at)).0.max(0);
        while distance >= 0x80 {
            self.coded.push(distance as u8 | 0x80);
            distance >>= 7;
        }
        self.coded.push(distance as u8);
    }

    pub fn iter(&self) -> impl Iterator<Item = Time> {
        self.coded
            .split_inclusive(|&byte| byte < 0x80)
            .scan(Time::ZERO, |now, digits| {
                now.0 += digits.iter().rev().fold(0, |distance, &digit| {
                    distance << 7 | i64::from(digit & 0x7F)
                });
                Some(*now)
            })
    }
}
