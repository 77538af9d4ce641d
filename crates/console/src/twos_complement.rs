//! Numbers as the bytes that IntScript reads and writes: two's complement, highest byte first.

use intcodec_isa::big::UBig;
use intcodec_isa::big::ops::UnsignedAbs;
use intcodec_isa::{Int, bit_length};

pub fn decode(bytes: &[u8]) -> Int {
    let unsigned = Int::from(UBig::from_be_bytes(bytes));
    match bytes.first() {
        Some(0x80..) => unsigned - (Int::ONE << (8 * bytes.len())),
        _ => unsigned,
    }
}

/// Appends as many bytes as the language says, which is one more than needed for -128 and its like.
pub fn encode(value: &Int, out: &mut Vec<u8>) {
    let width = bit_length(value) / 8 + 1;
    if let Ok(small) = i64::try_from(value)
        && let Some(skipped) = size_of::<i64>().checked_sub(width)
    {
        return out.extend_from_slice(&small.to_be_bytes()[skipped..]);
    }
    // An extra leading byte keeps the leading zeros from being dropped.
    let marked = (value + (Int::from(2) << (8 * width))).unsigned_abs();
    out.extend_from_slice(&marked.to_be_bytes()[1..]);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn to_bytes(value: &Int) -> Vec<u8> {
        let mut bytes = Vec::new();
        encode(value, &mut bytes);
        bytes
    }

    #[test]
    fn bytes_are_twos_complement_with_room_for_the_magnitude() {
        let cases: [(i128, &[u8]); 7] = [
            (0, &[0]),
            (127, &[0x7F]),
            (128, &[0, 0x80]),
            (-127, &[0x81]),
            (-128, &[0xFF, 0x80]),
            (-1 << 63, &[0xFF, 0x80, 0, 0, 0, 0, 0, 0, 0]),
            (1 << 64, &[1, 0, 0, 0, 0, 0, 0, 0, 0]),
        ];
        for (value, bytes) in cases {
            assert_eq!(to_bytes(&value.into()), bytes, "{value}");
            assert_eq!(decode(bytes), value.into());
        }
    }

    #[test]
    fn values_near_every_power_of_two_survive_as_bytes() {
        for (bits, nudge) in (0..300).flat_map(|bits| [-1, 0, 1].map(|nudge| (bits, nudge))) {
            let magnitude: Int = (Int::ONE << bits) + nudge;
            for value in [-magnitude.clone(), magnitude] {
                assert_eq!(decode(&to_bytes(&value)), value);
            }
        }
    }
}
