//! A small driver for the eight-character SCD558xA, bit-banged or over SPI. Its tests are the example.

#![no_std]

pub mod agent;
mod wire;

pub use wire::{BitBang, OverSpi, Wire};

const CHARACTERS: u8 = 8;
const SELECT: u8 = 0xA0;
const CLEAR: u8 = 0xC0;
const BRIGHTNESS: u8 = 0xF0;
const DIMMEST_LEVEL: u8 = 6;

/// Enough for a counter.
const DIGITS: [[u8; 5]; 10] = [
    [0x0E, 0x13, 0x15, 0x19, 0x0E],
    [0x04, 0x0C, 0x04, 0x04, 0x0E],
    [0x1E, 0x01, 0x06, 0x08, 0x1F],
    [0x1E, 0x01, 0x0E, 0x01, 0x1E],
    [0x06, 0x0A, 0x1F, 0x02, 0x02],
    [0x1F, 0x10, 0x1E, 0x01, 0x1E],
    [0x06, 0x08, 0x1E, 0x11, 0x0E],
    [0x1F, 0x02, 0x04, 0x08, 0x08],
    [0x0E, 0x11, 0x0E, 0x11, 0x0E],
    [0x0E, 0x11, 0x0F, 0x02, 0x0C],
];

/// One display.
pub struct Display<W>(pub W);

impl<W: Wire> Display<W> {
    /// Blank, and at full brightness.
    pub fn init(&mut self) -> Result<(), W::Error> {
        self.clear()?;
        self.set_brightness(0)
    }

    /// Keeps the brightness.
    pub fn clear(&mut self) -> Result<(), W::Error> {
        self.0.send(CLEAR)
    }

    /// From 0, the brightest, to 6.
    pub fn set_brightness(&mut self, level: u8) -> Result<(), W::Error> {
        self.0.send(BRIGHTNESS | level.min(DIMMEST_LEVEL))
    }

    /// Rows from the top, with bit 4 at the left. Past the last position nothing is sent.
    pub fn draw(&mut self, position: u8, rows: [u8; 5]) -> Result<(), W::Error> {
        if position >= CHARACTERS {
            return Ok(());
        }
        self.0.send(SELECT + position)?;
        (0..)
            .zip(rows)
            .try_for_each(|(row, columns)| self.0.send(row << 5 | columns & 0x1F))
    }

    /// What is not a digit comes out blank.
    pub fn print(&mut self, position: u8, text: &str) -> Result<(), W::Error> {
        let rows = |character: char| {
            character
                .to_digit(10)
                .map_or([0; 5], |digit| DIGITS[digit as usize])
        };
        (position..CHARACTERS)
            .zip(text.chars())
            .try_for_each(|(position, character)| self.draw(position, rows(character)))
    }
}
