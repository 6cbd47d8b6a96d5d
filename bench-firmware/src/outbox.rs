//! Frames that wait for USB, cut into packets.

use crate::frame::{self, Direction, MAX_FRAME_BYTES};
use crate::protocol::Response;

const CAPACITY_BYTES: usize = 4096;
const PACKET_BYTES: usize = 64;

pub(crate) struct Outbox {
    bytes: [u8; CAPACITY_BYTES],
    start: usize,
    length: usize,
    last_packet_was_full: bool,
}

impl Outbox {
    pub const fn new() -> Self {
        Self {
            bytes: [0; CAPACITY_BYTES],
            start: 0,
            length: 0,
            last_packet_was_full: false,
        }
    }

    pub fn clear(&mut self) {
        (self.start, self.length) = (0, 0);
    }

    pub fn has_room_for(&self, frames: usize) -> bool {
        self.length + frames * MAX_FRAME_BYTES <= CAPACITY_BYTES
    }

    /// Drops the response if there is no room; the host then sees a gap in the sequence.
    #[inline]
    pub fn send(&mut self, response: &Response<'_>) {
        if let Some(frame) = frame::encode(Direction::ToHost, response, &mut [0; MAX_FRAME_BYTES]) {
            self.push(frame);
        }
    }

    fn push(&mut self, bytes: &[u8]) {
        if self.length + bytes.len() > CAPACITY_BYTES {
            return;
        }
        let end = (self.start + self.length) % CAPACITY_BYTES;
        let (first, wrapped) = bytes.split_at(bytes.len().min(CAPACITY_BYTES - end));
        self.bytes[end..end + first.len()].copy_from_slice(first);
        self.bytes[..wrapped.len()].copy_from_slice(wrapped);
        self.length += bytes.len();
    }

    /// Offers the next packet to `write`, and tells whether it was taken.
    #[inline(always)]
    pub fn transmit(&mut self, write: impl FnOnce(&[u8]) -> bool) -> bool {
        // A USB host holds back full packets until a short one ends the transfer (USB 2.0, 5.8.3), so
        // the last full packet is followed by an empty one.
        if self.length == 0 && !self.last_packet_was_full {
            return false;
        }
        let length = self
            .length
            .min(PACKET_BYTES)
            .min(CAPACITY_BYTES - self.start);
        if !write(&self.bytes[self.start..self.start + length]) {
            return false;
        }
        self.start = (self.start + length) % CAPACITY_BYTES;
        self.length -= length;
        self.last_packet_was_full = length == PACKET_BYTES;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_transfer_ends_with_a_short_packet() {
        for (length, expected) in [
            (63, vec![63]),
            (64, vec![64, 0]),
            (65, vec![64, 1]),
            (128, vec![64, 64, 0]),
        ] {
            let mut outbox = Outbox::new();
            outbox.push(&vec![7; length]);
            let mut packets = Vec::new();
            while outbox.transmit(|packet| {
                packets.push(packet.len());
                true
            }) {}
            assert_eq!(packets, expected);
        }
    }
}
