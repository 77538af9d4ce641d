//! What the targets' oracles share.

use intcodec_isa::Int;

/// A decimal integer, worked out a digit at a time.
pub fn integer(word: &str) -> Option<Int> {
    let digits = word.strip_prefix(['+', '-', '\u{2212}']).unwrap_or(word);
    let magnitude =
        digits.chars().try_fold(Int::ZERO, |sum, c| Some(sum * 10 + c.to_digit(10)?))?;
    let is_negative = word.starts_with(['-', '\u{2212}']);
    (!digits.is_empty()).then(|| if is_negative { -magnitude } else { magnitude })
}
