//! Looks at the first frames for a mistake that explains why their bytes make no sense.

use super::{Parameter, Rule};
use crate::display::{Family, Opcode, hex};

/// The findings that such a mistake leads to.
pub const SYMPTOMS: [Rule; 9] = [
    Rule::Timing(Parameter::DataSetup),
    Rule::Timing(Parameter::DataHold),
    Rule::FrameLength,
    Rule::BadAddress,
    Rule::UndefinedOpcode,
    Rule::NoTraffic,
    Rule::UncertainBit,
    Rule::RowBeforeAddress,
    Rule::NotInitialised,
];

const FRAMES_KEPT: usize = 256;

struct Frame {
    clocks: u64,
    data_rises: u64,
    bytes: Vec<u8>,
    /// The last eight bits, had they been taken on the falling edges.
    byte_on_falls: u8,
}

#[derive(Default)]
pub struct Evidence {
    frames: Vec<Frame>,
    data_rises: u64,
    byte_on_falls: u8,
    data_changes_in_frames: u64,
    pub data_changes_on_clock: u64,
}

impl Evidence {
    #[inline(always)]
    pub fn data_changed(&mut self, is_high: bool, is_in_frame: bool) {
        self.data_rises += u64::from(is_high);
        self.data_changes_in_frames += u64::from(is_in_frame);
    }

    #[inline(always)]
    pub fn clock_fell(&mut self, data_was_high: bool) {
        self.byte_on_falls = self.byte_on_falls >> 1 | u8::from(data_was_high) << 7;
    }

    #[inline(always)]
    pub fn frame_opened(&mut self) {
        self.data_rises = 0;
    }

    #[inline(always)]
    pub fn frame_closed(&mut self, clocks: u64, bytes: &[u8]) {
        if self.frames.len() < FRAMES_KEPT && (clocks > 0 || self.data_rises > 0) {
            let Self {
                data_rises,
                byte_on_falls,
                ..
            } = *self;
            self.frames.push(Frame {
                clocks,
                data_rises,
                bytes: bytes.to_vec(),
                byte_on_falls,
            });
        }
    }

    /// A sentence for the findings that the mistake would cause.
    pub fn likely_cause(&self, family: &Family) -> Option<String> {
        let is_swapped = |frame: &&Frame| frame.clocks < 8 && frame.data_rises == 8;
        if self.frames.iter().filter(is_swapped).count() * 2 > self.frames.len() {
            return Some(
                "Likely cause: clock and data are swapped, since DATA rises eight times in each frame.".to_owned(),
            );
        }

        let bytes: Vec<u8> = self
            .frames
            .iter()
            .flat_map(|frame| frame.bytes.iter().copied())
            .collect();
        let reversed: Vec<u8> = bytes.iter().map(|byte| byte.reverse_bits()).collect();
        let on_falls: Vec<u8> = self
            .frames
            .iter()
            .filter(|frame| frame.clocks == 8)
            .map(|frame| frame.byte_on_falls)
            .collect();
        let sense = share_in_order(&bytes, family);
        let makes_more_sense =
            |other: &[u8]| share_in_order(other, family) > (sense + 0.1).max(0.7);
        let start = |bytes: &[u8]| hex(&bytes[..bytes.len().min(8)]);
        let data_always_moves_on_clock =
            self.data_changes_on_clock >= self.data_changes_in_frames.max(2);

        if data_always_moves_on_clock || makes_more_sense(&on_falls) {
            Some("Likely cause: the wrong SPI phase. DATA moves on the rising edge, where the display reads it; use mode 0.".to_owned())
        } else if makes_more_sense(&reversed) {
            let (seen, meant) = (start(&bytes), start(&reversed));
            Some(format!(
                "Likely cause: most significant bit first. Reversed, {seen} reads {meant}; send the least significant bit first."
            ))
        } else {
            None
        }
    }
}

/// The share of the bytes that are commands, or rows in the order that drivers send them.
fn share_in_order(bytes: &[u8], family: &Family) -> f64 {
    let mut next_row = None;
    let is_in_order = |byte: &&u8| match Opcode::decode(**byte, family.addressing()) {
        Opcode::Row { row, .. } => next_row.replace(row + 1) == Some(row),
        Opcode::Select(_) | Opcode::Clear | Opcode::Control(_) => {
            next_row = Some(0);
            true
        }
        Opcode::BadSelect | Opcode::Undefined => false,
    };
    bytes.iter().filter(is_in_order).count() as f64 / bytes.len().max(1) as f64
}
