//! The displays: parts as data, opcodes, the emulator and the font.

mod emulator;
mod font;
mod opcode;
mod part;
mod ram;

pub use emulator::{Complaint, Emulator, Picture};
pub use font::{Font, Glyph};
pub use opcode::{BRIGHTNESS_PERCENT, Control, Opcode, hex};
pub use part::{Colour, Family, Part, UnknownPart};
pub use ram::{Dots, Ram};
