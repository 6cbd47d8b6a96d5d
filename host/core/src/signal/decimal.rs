//! Decimal numbers, read exactly. A float cannot hold the nanoseconds of a late time.

/// `digits` × 10^`exponent`, with the digits as they were written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decimal {
    digits: i128,
    pub exponent: i32,
    /// How many digits came after the point.
    pub decimals: u32,
}

impl Decimal {
    /// Reads the number that `text` starts with, and gives the rest too. A comma counts as a point.
    pub fn parse_prefix(text: &[u8]) -> Option<(Self, &[u8])> {
        let (negative, mut rest) = split_sign(text);
        let mut number = Self {
            digits: 0,
            exponent: 0,
            decimals: 0,
        };
        let (mut has_digit, mut has_point) = (false, false);
        // The first 18 digits fit in 64 bits, which are much faster than 128.
        let mut leading = 0;
        for &byte in rest.iter().take(18) {
            match byte {
                b'0'..=b'9' => {
                    (leading, has_digit) = (leading * 10 + i64::from(byte - b'0'), true);
                    number.decimals += u32::from(has_point);
                }
                b'.' | b',' if !has_point => has_point = true,
                _ => break,
            }
            rest = &rest[1..];
        }
        number.digits = leading.into();
        while let Some((&byte, after)) = rest.split_first() {
            match byte {
                b'0'..=b'9' if number.digits < 10_i128.pow(30) => {
                    number.digits = number.digits * 10 + i128::from(byte - b'0');
                    number.decimals = number.decimals.saturating_add(has_point.into());
                    has_digit = true;
                }
                b'0'..=b'9' if has_point => {}
                b'0'..=b'9' => return None,
                b'.' | b',' if !has_point => has_point = true,
                _ => break,
            }
            rest = after;
        }
        if let [b'e' | b'E', after @ ..] = rest {
            let (negative, after) = split_sign(after);
            let length = after
                .iter()
                .take_while(|byte| byte.is_ascii_digit())
                .count();
            let exponent: i16 = str::from_utf8(&after[..length]).ok()?.parse().ok()?;
            number.exponent = i32::from(if negative { -exponent } else { exponent });
            rest = &after[length..];
        }
        number.exponent -= i32::from(i16::try_from(number.decimals).ok()?);
        number.digits *= if negative { -1 } else { 1 };
        has_digit.then_some((number, rest))
    }

    /// The nearest integer to this number × 10^`power`, unless that overflows.
    pub fn scaled(self, power: i32) -> Option<i128> {
        let power = self.exponent + power;
        if let (Ok(digits), Ok(power @ 0..=9)) = (i64::try_from(self.digits), u32::try_from(power))
        {
            return Some(i128::from(digits) * i128::from(10_u32.pow(power)));
        }
        match 10_i128.checked_pow(power.unsigned_abs()) {
            Some(factor) if power >= 0 => self.digits.checked_mul(factor),
            Some(divisor) => Some((self.digits + divisor / 2).div_euclid(divisor)),
            None => (power < 0 || self.digits == 0).then_some(0),
        }
    }
}

fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] | [0xE2, 0x88, 0x92, rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    }
}
