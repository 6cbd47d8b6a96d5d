//! What each byte means.

use std::fmt;

use super::Dots;

/// The brightness levels, indexed by the low bits of the control word.
pub const BRIGHTNESS_PERCENT: [f64; 7] = [100.0, 53.0, 40.0, 27.0, 20.0, 13.0, 6.6];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Control {
    /// An index into [`BRIGHTNESS_PERCENT`].
    Brightness(u8),
    LampTest,
    PowerDown,
}

impl Control {
    pub const FULL: Self = Self::Brightness(0);

    /// Whether the LEDs show something other than the RAM.
    pub fn hides_ram(self) -> bool {
        !matches!(self, Self::Brightness(_))
    }

    pub fn percent(self) -> f64 {
        match self {
            Self::Brightness(level) => BRIGHTNESS_PERCENT[usize::from(level)],
            Self::LampTest => 53.0,
            Self::PowerDown => 0.0,
        }
    }
}

/// Which bytes select a part's characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Addressing {
    pub select_base: u8,
    pub characters: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opcode {
    Row {
        row: u8,
        columns: u8,
    },
    Select(u8),
    /// A select byte outside the part's range.
    BadSelect,
    Clear,
    Control(Control),
    Undefined,
}

impl Opcode {
    #[inline]
    pub fn decode(byte: u8, addressing: Addressing) -> Self {
        match byte {
            0x00..=0x9F => Self::Row {
                row: byte >> 5,
                columns: byte & 0x1F,
            },
            0xA0..=0xBF => match byte.checked_sub(addressing.select_base) {
                Some(character) if character < addressing.characters => Self::Select(character),
                _ => Self::BadSelect,
            },
            0xC0 => Self::Clear,
            0xF0..=0xF6 => Self::Control(Control::Brightness(byte & 7)),
            // One figure in the datasheets draws the bits of F9. Their text and tables say F8.
            0xF8 => Self::Control(Control::LampTest),
            0xFF => Self::Control(Control::PowerDown),
            _ => Self::Undefined,
        }
    }
}

impl fmt::Display for Opcode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Row { row, columns } => write!(f, "row {row} {}", Dots::known(columns)),
            Self::Select(character) => write!(f, "select character {character}"),
            Self::BadSelect => f.write_str("select a character that the part lacks"),
            Self::Clear => f.write_str("clear"),
            Self::Control(Control::LampTest) => f.write_str("lamp test"),
            Self::Control(Control::PowerDown) => f.write_str("power down"),
            Self::Control(level) => write!(f, "brightness {}%", level.percent()),
            Self::Undefined => f.write_str("undefined"),
        }
    }
}
