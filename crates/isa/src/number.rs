//! Cell values: exact integers, their size limit, and what becomes of results beyond 64 bits.

use std::fmt::{self, Display};
use std::str::FromStr;

use dashu_int::ops::BitTest;
use dashu_int::{IBig, Sign, UBig, Word};

/// An exact integer.
pub type Int = IBig;

/// The size limit of an exact integer's magnitude.
pub const MAX_BITS: usize = 1 << 24;

/// What a 64-bit cell holds when its real value stands in a side table. With no entry in that
/// table, it is just this number.
pub const BIG: i64 = i64::MIN;

/// Whether a cell of a running machine may stand for a value in the side table. There, [`BIG`]
/// marks the negative values and `i64::MAX` the positive ones, so that markers compare correctly
/// with every other cell.
#[inline]
pub const fn is_marker(cell: i64) -> bool {
    matches!(cell, i64::MIN | i64::MAX)
}

/// The bits in the magnitude of `value`.
#[inline]
pub fn bit_length(value: &Int) -> usize {
    let (_, words) = value.as_sign_words();
    let word_bits = Word::BITS as usize;
    words.last().map_or(0, |top| words.len() * word_bits - top.leading_zeros() as usize)
}

/// The value, if it fits in 128 bits.
#[inline]
pub fn to_i128(value: &Int) -> Option<i128> {
    let (sign, words) = value.as_sign_words();
    if size_of_val(words) > size_of::<u128>() {
        return None;
    }
    let magnitude = words.iter().rfold(0, |high, &word| high << Word::BITS | u128::from(word));
    match sign {
        Sign::Positive => magnitude.try_into().ok(),
        Sign::Negative => 0i128.checked_sub_unsigned(magnitude),
    }
}

/// What becomes of a result beyond 64 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum CellMode {
    /// It is kept exactly, up to 2<sup>24</sup> bits.
    #[default]
    Exact,
    /// It wraps in two's complement.
    Wrap,
    /// It is a fault.
    Checked,
}

impl CellMode {
    /// Every mode.
    pub const ALL: [CellMode; 3] = [CellMode::Exact, CellMode::Wrap, CellMode::Checked];

    /// Its name on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            CellMode::Exact => "exact",
            CellMode::Wrap => "wrap",
            CellMode::Checked => "checked",
        }
    }

    /// Whether such a cell can hold `value`.
    pub fn holds(self, value: &Int) -> bool {
        self == CellMode::Exact || i64::try_from(value).is_ok()
    }
}

impl Display for CellMode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for CellMode {
    type Err = String;

    fn from_str(name: &str) -> Result<CellMode, String> {
        let mode = CellMode::ALL.into_iter().find(|mode| mode.name() == name);
        mode.ok_or_else(|| "expected exact, wrap or checked".into())
    }
}

/// Why a text is not a cell's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NumberError {
    /// It is not a decimal integer.
    NotAnInteger,
    /// It is past [`MAX_BITS`].
    TooLarge,
}

impl Display for NumberError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            NumberError::NotAnInteger => "is not an integer",
            NumberError::TooLarge => "is past the size limit of 2^24 bits",
        })
    }
}

impl std::error::Error for NumberError {}

/// Reads a decimal integer, with `+`, `-` or the typographic minus and any leading zeros.
pub fn parse_int(text: &str) -> Result<Int, NumberError> {
    if let Ok(small) = text.parse::<i64>() {
        return Ok(small.into());
    }
    let (negative, digits) = match text.strip_prefix(['-', '\u{2212}']) {
        Some(digits) => (true, digits),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    };
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(NumberError::NotAnInteger);
    }
    // A digit holds over three bits, so absurd lengths are refused before any arithmetic.
    if digits.trim_start_matches('0').len() > MAX_BITS / 3 {
        return Err(NumberError::TooLarge);
    }
    let magnitude = UBig::from_str_radix(digits, 10).map_err(|_| NumberError::NotAnInteger)?;
    if magnitude.bit_len() > MAX_BITS {
        return Err(NumberError::TooLarge);
    }
    Ok(if negative { -magnitude } else { magnitude.into() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signs_and_zeros_are_read() {
        for (text, value) in [("+7", 7), ("007", 7), ("\u{2212}7", -7), ("-0", 0)] {
            assert_eq!(parse_int(text), Ok(Int::from(value)), "{text}");
        }
        assert_eq!(parse_int("-18446744073709551616"), Ok(-(Int::ONE << 64)));
    }

    #[test]
    fn other_spellings_are_refused() {
        for text in ["", "-", "+-1", "1_0", "1e3", "1.0", "0x1"] {
            assert_eq!(parse_int(text), Err(NumberError::NotAnInteger), "{text}");
        }
        assert_eq!(parse_int(&"9".repeat(MAX_BITS)), Err(NumberError::TooLarge));
    }

    #[test]
    fn exactly_the_values_of_128_bits_convert() {
        for value in [0, -1, 1 << 64, i128::MIN, i128::MAX] {
            assert_eq!(to_i128(&value.into()), Some(value));
        }
        let too_large = [Int::from(i128::MIN) - 1, Int::ONE << 127, Int::ONE << 128];
        assert_eq!(too_large.map(|value| to_i128(&value)), [None; 3]);
    }

    #[test]
    fn bit_length_ignores_the_sign() {
        for (value, bits) in [(0, 0), (1, 1), (-1, 1), (255, 8), (-256, 9), (i128::MIN, 128)] {
            assert_eq!(bit_length(&Int::from(value)), bits);
        }
    }
}
