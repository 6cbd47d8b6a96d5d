//! Framing that recovers from noise: `00 COBS(version, direction, postcard, CRC-32) 00`.
//!
//! The leading zero ends whatever noise came before, so chatter between frames costs nothing.

use serde::{Deserialize, Serialize};

use crate::protocol::VERSION;

const MAX_PLAIN_BYTES: usize = 288;
/// The most that [`encode`] writes.
pub const MAX_FRAME_BYTES: usize = MAX_PLAIN_BYTES + 4;

static CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

/// In every frame, so that neither side acts on its own words when a tty echoes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    ToAnalyzer = b'>' as isize,
    ToHost = b'<' as isize,
}

/// Gives `None` if the message is too long for a frame.
#[inline]
pub fn encode<'a>(
    direction: Direction,
    message: &impl Serialize,
    frame: &'a mut [u8; MAX_FRAME_BYTES],
) -> Option<&'a [u8]> {
    let mut plain = [0; MAX_PLAIN_BYTES];
    plain[0] = VERSION;
    plain[1] = direction as u8;
    let length = 2 + postcard::to_slice(message, &mut plain[2..MAX_PLAIN_BYTES - 4])
        .ok()?
        .len();
    let crc = CRC.checksum(&plain[..length]);
    plain[length..length + 4].copy_from_slice(&crc.to_le_bytes());
    // This crate encodes twice as fast as `cobs`, which shows in the edges that the analyzer sustains.
    frame[0] = 0;
    let length = 1 + corncobs::encode_buf(&plain[..length + 4], &mut frame[1..]);
    frame.get(..length)
}

#[derive(Debug, PartialEq, Eq)]
pub enum Received<T> {
    Message(T),
    /// A sound frame of another version of the protocol.
    OtherVersion(u8),
    Noise,
}

/// Finds frames in a stream of bytes, however it is split.
pub struct Deframer {
    direction: Direction,
    bytes: [u8; MAX_FRAME_BYTES],
    length: usize,
}

impl Deframer {
    pub const fn new(direction: Direction) -> Self {
        Self {
            direction,
            bytes: [0; MAX_FRAME_BYTES],
            length: 0,
        }
    }

    /// Gives something when `byte` ends a frame.
    pub fn push<'a, T: Deserialize<'a>>(&'a mut self, byte: u8) -> Option<Received<T>> {
        if byte != 0 {
            if let Some(slot) = self.bytes.get_mut(self.length) {
                *slot = byte;
            }
            self.length = self.length.saturating_add(1);
            return None;
        }
        match core::mem::take(&mut self.length) {
            0 => None,
            length => Some(self.open(length).unwrap_or(Received::Noise)),
        }
    }

    fn open<'a, T: Deserialize<'a>>(&'a mut self, length: usize) -> Option<Received<T>> {
        let length = cobs::decode_in_place(self.bytes.get_mut(..length)?).ok()?;
        let (plain, crc) = self.bytes.get(..length)?.split_last_chunk::<4>()?;
        let (&[version, direction], body) = plain.split_first_chunk::<2>()?;
        if CRC.checksum(plain) != u32::from_le_bytes(*crc) || direction != self.direction as u8 {
            return None;
        }
        if version != VERSION {
            return Some(Received::OtherVersion(version));
        }
        postcard::from_bytes(body).ok().map(Received::Message)
    }
}
