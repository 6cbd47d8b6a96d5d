//! The agent's side of a bench, for a driver on a Rust board. It needs no allocator.
//!
//! The host sends a scenario's steps over a serial port, one line each. Feed every byte that
//! arrives to an [`Agent`], call the driver for each [`Step`], and write the reply back. Return from
//! the driver only when its last edge is out.
//!
//! ```
//! use dotbench_firmware::agent::{Agent, Step};
//!
//! let mut agent = Agent::new("my-driver 1.4.0");
//! let (mut serial, mut shown) = (String::new(), String::new());
//! for byte in *b"version\ntext 0 HI\nblink\n" {
//!     agent.receive(byte, &mut serial, |step| match step {
//!         Step::Text { text, .. } => Ok(shown.push_str(text)),
//!         _ => Err("unknown command"),
//!     })?;
//! }
//! assert_eq!(shown, "HI");
//! assert_eq!(serial, "ok my-driver 1.4.0\nok\nerror unknown command\n");
//! # Ok::<(), core::fmt::Error>(())
//! ```

use core::fmt;

/// The longest line that an [`Agent`] takes, in bytes. A longer one is answered with an error.
pub const MAX_LINE_BYTES: usize = 256;

/// What the host asks of the driver.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Step<'a> {
    /// Bring the display to a blank, known state.
    Init,
    /// Pulse RST.
    Reset,
    /// Blank the display, and keep its brightness.
    Clear,
    /// Set the brightness.
    Brightness {
        /// 0 to 6, for 100, 53, 40, 27, 20, 13 and 6.6%: the low bits of the control word.
        level: u8,
    },
    /// Write characters.
    Text {
        /// Of the first character, from 0.
        position: u8,
        /// The rest of the line, spaces included.
        text: &'a str,
    },
    /// Write one character's dots.
    Glyph {
        /// From 0.
        position: u8,
        /// From the top; bit 4 is the left column.
        rows: [u8; 5],
    },
    /// Start the lamp test, or end it and go back to the brightness from before.
    LampTest(bool),
    /// Power down.
    PowerDown,
    /// Send these bytes as they are, each under its own LOAD.
    Raw(&'a [u8]),
    /// Send what follows to this display, counted from 0.
    Display(u8),
    /// A team's own command: the whole line.
    Other(&'a str),
}

/// Gathers bytes into lines, and answers each line once.
#[derive(Debug)]
pub struct Agent {
    version: &'static str,
    line: [u8; MAX_LINE_BYTES],
    length: usize,
}

impl Agent {
    /// `version` is the answer to the step `version`, and goes into the report.
    pub const fn new(version: &'static str) -> Self {
        Self { version, line: [0; MAX_LINE_BYTES], length: 0 }
    }

    /// Takes one byte. At the end of a line it calls `driver` and writes `ok` or `error REASON`.
    ///
    /// # Errors
    ///
    /// Only those of `reply`.
    pub fn receive(
        &mut self,
        byte: u8,
        reply: &mut impl fmt::Write,
        driver: impl FnOnce(Step<'_>) -> Result<(), &'static str>,
    ) -> fmt::Result {
        if byte != b'\n' && byte != b'\r' {
            if let Some(slot) = self.line.get_mut(self.length) {
                *slot = byte;
            }
            self.length = self.length.saturating_add(1);
            return Ok(());
        }
        let result = match self.line.get(..core::mem::take(&mut self.length)).map(str::from_utf8) {
            Some(Ok("")) => return Ok(()),
            Some(Ok("version")) => return writeln!(reply, "ok {}", self.version),
            Some(Ok(line)) => parse(line, &mut [0; MAX_LINE_BYTES / 2]).ok_or("bad argument").and_then(driver),
            Some(Err(_)) => Err("not UTF-8"),
            None => Err("line too long"),
        };
        match result {
            Ok(()) => writeln!(reply, "ok"),
            Err(reason) => writeln!(reply, "error {reason}"),
        }
    }
}

fn parse<'a>(line: &'a str, scratch: &'a mut [u8]) -> Option<Step<'a>> {
    Some(match line.split_once(' ').unwrap_or((line, "")) {
        ("init", "") => Step::Init,
        ("reset", "") => Step::Reset,
        ("clear", "") => Step::Clear,
        ("power-down", "") => Step::PowerDown,
        ("lamp-test", "on") => Step::LampTest(true),
        ("lamp-test", "off") => Step::LampTest(false),
        ("display", number) => Step::Display(number.parse().ok()?),
        ("raw", bytes) => Step::Raw(parse_hex(bytes, scratch)?),
        ("brightness", percent) => {
            let level = ["100", "53", "40", "27", "20", "13", "6.6"].iter().position(|&known| known == percent)?;
            Step::Brightness { level: level as u8 }
        }
        ("text", rest) => {
            let (position, text) = rest.split_once(' ')?;
            Step::Text { position: position.parse().ok()?, text }
        }
        ("glyph", rest) => {
            let (position, rows) = rest.split_once(' ')?;
            let rows: [u8; 5] = parse_hex(rows, scratch)?.try_into().ok()?;
            Step::Glyph { position: position.parse().ok()?, rows: rows.map(|row| row & 0x1F) }
        }
        _ => Step::Other(line),
    })
}

fn parse_hex<'a>(words: &str, bytes: &'a mut [u8]) -> Option<&'a [u8]> {
    let mut length = 0;
    for word in words.split_ascii_whitespace() {
        *bytes.get_mut(length)? = u8::from_str_radix(word, 16).ok()?;
        length += 1;
    }
    bytes.get(..length)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answer(input: &[u8]) -> String {
        let (mut agent, mut replies, mut steps) = (Agent::new("v"), String::new(), String::new());
        for &byte in input {
            let note = |step: Step<'_>| {
                steps += &format!("{step:?} ");
                Ok(())
            };
            agent.receive(byte, &mut replies, note).unwrap();
        }
        steps + &replies
    }

    #[test]
    fn each_line_gets_one_answer() {
        assert_eq!(answer(b"text 2  A B\r\n"), "Text { position: 2, text: \" A B\" } ok\n");
        assert_eq!(answer(b"glyph 1 04 2E 15 4 84\n"), "Glyph { position: 1, rows: [4, 14, 21, 4, 4] } ok\n");
        assert_eq!(answer(b"brightness 6.6\n"), "Brightness { level: 6 } ok\n");
        assert_eq!(answer(b"brightness 50\n"), "error bad argument\n");
        assert_eq!(answer(b"raw C0 1FF\n"), "error bad argument\n");
        assert_eq!(answer(b"\xFF\n"), "error not UTF-8\n");
        assert_eq!(answer(&[&[b'x'; 257][..], b"\nclear\n"].concat()), "Clear error line too long\nok\n");
    }
}
