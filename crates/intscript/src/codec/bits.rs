//! An integer's binary digits as a stream from the left, and Golomb codes in it.

use intcodec_isa::big::UBig;
use intcodec_isa::big::ops::BitTest;

/// The bits in a short remainder modulo `m`, and how many remainders are short.
fn truncated_binary(m: u64) -> (u32, u64) {
    (m.ilog2(), (2 << m.ilog2()) - m)
}

/// Takes bits. Sizing and writing share one encoder through this.
pub trait Sink {
    /// Appends `value` in `width` bits, which may be any number of them.
    fn put(&mut self, value: u64, width: u64);

    fn put_argument(&mut self, argument: i64, m: u64) {
        let zigzag = ((argument << 1) ^ (argument >> 63)) as u64;
        self.put(0, zigzag / m);
        self.put(1, 1);
        let (width, short) = truncated_binary(m);
        match zigzag % m {
            remainder if remainder < short => self.put(remainder, width.into()),
            remainder => self.put(remainder + short, u64::from(width) + 1),
        }
    }
}

/// Counts bits without keeping them.
#[derive(Default)]
pub struct Counter(pub u64);

impl Sink for Counter {
    fn put(&mut self, _: u64, width: u64) {
        self.0 = self.0.saturating_add(width);
    }
}

/// Fills an integer of a known length.
pub struct Writer {
    pub integer: UBig,
    pub bits_left: u64,
}

impl Sink for Writer {
    fn put(&mut self, value: u64, width: u64) {
        self.bits_left -= width;
        for bit in (0..value.bit_len()).filter(|&bit| value >> bit & 1 == 1) {
            self.integer.set_bit(self.bits_left as usize + bit);
        }
    }
}

/// Each read gives `None` if the integer ends first.
pub struct Reader<'a> {
    integer: &'a UBig,
    len: usize,
    taken: usize,
}

impl Reader<'_> {
    pub fn new(integer: &UBig) -> Reader<'_> {
        Reader { integer, len: integer.bit_len(), taken: 0 }
    }

    /// The number of the next bit, counted from 1, unless there is none.
    pub fn next_place(&self) -> Option<usize> {
        (self.taken < self.len).then_some(self.taken + 1)
    }

    pub fn bit(&mut self) -> Option<bool> {
        self.taken = self.next_place()?;
        Some(self.integer.bit(self.len - self.taken))
    }

    pub fn bits(&mut self, width: u32) -> Option<u64> {
        (0..width).try_fold(0, |value, _| Some(value << 1 | u64::from(self.bit()?)))
    }

    pub fn argument(&mut self, m: u64) -> Option<i64> {
        let mut quotient = 0;
        while !self.bit()? {
            quotient += 1;
        }
        let (width, short) = truncated_binary(m);
        let mut remainder = self.bits(width)?;
        if remainder >= short {
            remainder = (remainder << 1 | self.bits(1)?) - short;
        }
        let zigzag = (quotient * m + remainder) as i64;
        Some((zigzag >> 1) ^ -(zigzag & 1))
    }
}
