//! What a display holds after each byte.

use super::{Addressing, Control, Dots, Family, Opcode, Picture, Ram};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Address {
    Unknown,
    /// After a select outside the part's range.
    Nowhere,
    Character(u8),
}

/// Why a byte did not do what its sender can have meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Complaint {
    BadAddress,
    UndefinedOpcode,
    RowBeforeAddress,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Emulator {
    addressing: Addressing,
    picture: Picture,
    address: Address,
    lit_dots: u32,
}

impl Emulator {
    /// As at power-up, when everything is random.
    pub fn new(family: &Family) -> Self {
        let picture = Picture {
            ram: Ram::filled(family.characters, Dots::UNKNOWN),
            control: None,
        };
        Self {
            addressing: family.addressing(),
            picture,
            address: Address::Unknown,
            lit_dots: 0,
        }
    }

    pub fn picture(&self) -> &Picture {
        &self.picture
    }

    /// The selected character, if that is known.
    pub fn position(&self) -> Option<usize> {
        match self.address {
            Address::Character(position) => Some(position.into()),
            Address::Unknown | Address::Nowhere => None,
        }
    }

    /// Dots known to be set in the RAM.
    pub fn lit_dots(&self) -> u32 {
        self.lit_dots
    }

    /// Whether any LED is known to give light.
    pub fn is_lit(&self) -> bool {
        match self.picture.control {
            Some(Control::Brightness(_)) => self.lit_dots > 0,
            control => control == Some(Control::LampTest),
        }
    }

    /// Takes on a picture that was reached by bytes that are not known, and so forgets the address.
    pub fn assume(&mut self, picture: Picture) {
        let lit_dots = picture
            .ram
            .cells()
            .as_flattened()
            .iter()
            .map(|dots| dots.lit_count())
            .sum();
        *self = Self {
            addressing: self.addressing,
            picture,
            address: Address::Unknown,
            lit_dots,
        };
    }

    pub fn reset(&mut self) {
        self.clear();
        self.picture.control = Some(Control::FULL);
    }

    fn clear(&mut self) {
        self.picture.ram = Ram::filled(self.addressing.characters.into(), Dots::BLANK);
        self.address = Address::Character(0);
        self.lit_dots = 0;
    }

    #[inline]
    pub fn write(&mut self, byte: u8) -> Result<(), Complaint> {
        match (Opcode::decode(byte, self.addressing), self.address) {
            (Opcode::Row { row, columns }, Address::Character(character)) => {
                let dots =
                    &mut self.picture.ram.cells_mut()[usize::from(character)][usize::from(row)];
                self.lit_dots = self.lit_dots - dots.lit_count() + columns.count_ones();
                *dots = Dots::known(columns);
            }
            (Opcode::Row { .. }, Address::Unknown) => return Err(Complaint::RowBeforeAddress),
            (Opcode::Row { .. }, Address::Nowhere) => {}
            (Opcode::Select(character), _) => self.address = Address::Character(character),
            (Opcode::BadSelect, _) => {
                self.address = Address::Nowhere;
                return Err(Complaint::BadAddress);
            }
            (Opcode::Clear, _) => self.clear(),
            (Opcode::Control(control), _) => self.picture.control = Some(control),
            (Opcode::Undefined, _) => return Err(Complaint::UndefinedOpcode),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::display::Part;
    use rstest::rstest;

    fn after(part: &str, bytes: &[u8]) -> (Emulator, Vec<Complaint>) {
        let mut emulator = Emulator::new(&part.parse::<Part>().unwrap().family);
        let complaints = bytes
            .iter()
            .filter_map(|&byte| emulator.write(byte).err())
            .collect();
        (emulator, complaints)
    }

    #[rstest]
    #[case::power_up(&[], "????? ????? ????? ?????", None, 0)]
    #[case::the_address_stays(&[0xA1, 0x1F, 0x10], "????? #.... ????? ?????", None, 1)]
    #[case::clear_selects_0_and_keeps_the_control_word(&[0xF6, 0xA3, 0x1F, 0xC0, 0x03], "...## ..... ..... .....", Some(6.6), 2)]
    #[case::written_in_power_down(&[0xC0, 0xFF, 0xA3, 0x01], "..... ..... ..... ....#", Some(0.0), 1)]
    #[case::clear_does_not_end_lamp_test(&[0xF8, 0xC0], "..... ..... ..... .....", Some(53.0), 0)]
    #[case::rows_after_a_bad_select_are_dropped(&[0xC0, 0xA4, 0x1F, 0xA0, 0x04], "..#.. ..... ..... .....", None, 1)]
    fn follows_the_datasheet(
        #[case] bytes: &[u8],
        #[case] top_row: &str,
        #[case] percent: Option<f64>,
        #[case] lit: u32,
    ) {
        let (emulator, _) = after("SCDQ554x", bytes);
        assert_eq!(emulator.picture().ram.rows()[0], top_row);
        assert_eq!(
            (
                emulator.picture().control.map(Control::percent),
                emulator.lit_dots()
            ),
            (percent, lit)
        );
    }

    #[rstest]
    #[case("SCDQ554x", 0xA0..=0xA3)]
    #[case("SCD558xA", 0xA0..=0xA7)]
    #[case("SCD5510xA", 0xB0..=0xB9)]
    #[case("SCDV554x", 0xA0..=0xA3)]
    fn complains_of_exactly_these_bytes(
        #[case] part: &str,
        #[case] selects: std::ops::RangeInclusive<u8>,
    ) {
        for byte in 0..=255 {
            let expected = match byte {
                0x00..=0x9F => Some(Complaint::RowBeforeAddress),
                0xA0..=0xBF if !selects.contains(&byte) => Some(Complaint::BadAddress),
                0xC1..=0xEF | 0xF7 | 0xF9..=0xFE => Some(Complaint::UndefinedOpcode),
                _ => None,
            };
            assert_eq!(after(part, &[byte]).1.pop(), expected, "{byte:02X}");
        }
    }

    #[test]
    fn an_assumed_picture_comes_without_an_address() {
        let (mut emulator, picture) = (
            after("SCD558xA", &[0xC0]).0,
            *after("SCD558xA", &[0xC0, 0x07]).0.picture(),
        );
        emulator.assume(picture);
        assert_eq!((emulator.picture(), emulator.lit_dots()), (&picture, 3));
        assert_eq!(emulator.write(0x01), Err(Complaint::RowBeforeAddress));
    }

    #[rstest]
    #[case(&[0xC0, 0xF0], false)]
    #[case(&[0xC0, 0x01], false)]
    #[case(&[0xC0, 0x01, 0xF6], true)]
    #[case(&[0xC0, 0x01, 0xFF], false)]
    #[case(&[0xF8], true)]
    fn knows_when_it_gives_light(#[case] bytes: &[u8], #[case] lit: bool) {
        assert_eq!(after("SCD558xA", bytes).0.is_lit(), lit);
    }
}
