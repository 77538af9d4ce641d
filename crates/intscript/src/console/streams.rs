//! How numbers are spelt on the standard streams: a line of bytes, or of decimal digits.

use std::io::{self, IsTerminal, Write};

use intcodec_isa::big::UBig;
use intcodec_isa::big::ops::UnsignedAbs;
use intcodec_isa::{Int, MAX_BITS, NumberError, bit_length, parse_int, text};
use intcodec_runtime::console::{Console, InputError, IoOptions, interrupt};
use intcodec_runtime::{Flow, Ports};

/// No number within the size limit needs a longer line, so an endless one is refused here.
const MAX_LINE_BYTES: usize = MAX_BITS / 3 + 16;
/// Any number of zeros may lead a decimal number, so no more than this are kept.
const LEADING_ZEROS: &[u8] = b"00000000";

pub struct Streams {
    pub console: Console,
    /// Why there is no more input, though it has not ended.
    pub failure: Option<InputError>,
    values: std::vec::IntoIter<Int>,
    decimal: bool,
    /// Whether a person types the numbers, who gets prompts and second tries.
    prompts: bool,
    line: Vec<u8>,
    lines_read: u64,
}

impl Streams {
    /// `values` are read before standard input.
    pub fn new(values: Vec<Int>, decimal: bool) -> Streams {
        let prompts = decimal && io::stdin().is_terminal();
        Streams {
            console: Console::new(&IoOptions { bytes: true, ..IoOptions::default() }, false),
            failure: None,
            values: values.into_iter(),
            decimal,
            prompts,
            line: Vec::new(),
            lines_read: 0,
        }
    }

    /// The next number, or `None` at the end of input.
    pub fn read(&mut self) -> Result<Option<Int>, InputError> {
        if let Some(value) = self.values.next() {
            return Ok(Some(value));
        }
        if !self.prompts {
            return self.read_line();
        }
        loop {
            self.console.flush();
            let _ = write!(io::stderr(), "input> ");
            match self.read_line() {
                Ok(Some(_)) if self.line.trim_ascii().is_empty() => {}
                Err(InputError::Malformed { word, why, .. })
                    if self.line.len() <= MAX_LINE_BYTES =>
                {
                    let _ = writeln!(io::stderr(), "`{word}` {why}; try again");
                }
                read => return read,
            }
        }
    }

    fn read_line(&mut self) -> Result<Option<Int>, InputError> {
        self.line.clear();
        self.lines_read += 1;
        let mut may_be_padding = self.decimal;
        while self.line.len() <= MAX_LINE_BYTES {
            match self.console.read()?.map(u8::try_from) {
                None if self.line.is_empty() => return Ok(None),
                Some(Ok(b'0')) if may_be_padding && self.line.ends_with(LEADING_ZEROS) => {}
                Some(Ok(byte)) if byte != b'\n' => {
                    may_be_padding &= !matches!(byte, b'1'..=b'9');
                    self.line.push(byte);
                }
                _ => break,
            }
        }
        let value = match &self.line[..] {
            line if line.len() > MAX_LINE_BYTES => Err(NumberError::TooLarge),
            line if self.decimal => from_digits(line),
            line => Ok(from_bytes(line)),
        };
        value.map(Some).map_err(|why| {
            let word = text::excerpt(String::from_utf8_lossy(&self.line).trim());
            InputError::Malformed { word, line: self.lines_read, why }
        })
    }
}

impl Ports for Streams {
    fn input(&mut self) -> Option<Int> {
        if self.failure.is_some() {
            return None;
        }
        let value = self.read().map_err(|error| self.failure = Some(error)).ok();
        value.map(Option::unwrap_or_default).filter(|_| !self.console.is_broken())
    }

    fn output(&mut self, value: Int) -> Flow {
        match i64::try_from(&value) {
            Ok(small) if self.decimal => self.console.write_bytes(digits(small, &mut [0; _])),
            Err(_) if self.decimal => self.console.write_bytes(format!("{value}\n").as_bytes()),
            Ok(small) if let Some(skipped) = size_of::<i64>().checked_sub(width(&value)) => {
                self.console.write_bytes(&small.to_be_bytes()[skipped..]);
            }
            _ => self.console.write_bytes(&to_bytes(&value)),
        }
        if self.console.is_broken() { Flow::Pause } else { Flow::Continue }
    }

    fn wants_pause(&mut self) -> bool {
        interrupt::is_pending()
    }
}

/// A line of decimal, made without the heap.
fn digits(value: i64, buffer: &mut [u8; 21]) -> &[u8] {
    let mut unused = &mut buffer[..];
    Write::write_fmt(&mut unused, format_args!("{value}\n")).expect("20 characters suffice");
    let unused = unused.len();
    &buffer[..buffer.len() - unused]
}

fn from_digits(line: &[u8]) -> Result<Int, NumberError> {
    match String::from_utf8_lossy(line).trim_start_matches('\u{FEFF}').trim() {
        "" => Ok(Int::ZERO),
        digits => parse_int(digits),
    }
}

/// Reads big-endian two's complement.
fn from_bytes(bytes: &[u8]) -> Int {
    let unsigned = Int::from(UBig::from_be_bytes(bytes));
    match bytes.first() {
        Some(0x80..) => unsigned - (Int::ONE << (8 * bytes.len())),
        _ => unsigned,
    }
}

/// The bytes that OUT writes for a value. It is one more than needed for -128 and its like.
fn width(value: &Int) -> usize {
    bit_length(value) / 8 + 1
}

fn to_bytes(value: &Int) -> Vec<u8> {
    let width = width(value);
    // Above the two's complement, a leading byte keeps its zeros from being dropped.
    let marked = (value + (Int::from(2) << (8 * width))).unsigned_abs();
    marked.to_be_bytes()[1..].to_vec()
}

#[cfg(test)]
mod tests {
    use super::*;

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
            assert_eq!(from_bytes(bytes), value.into());
        }
    }

    #[test]
    fn values_near_every_power_of_two_survive_as_bytes() {
        for (bits, nudge) in (0..300).flat_map(|bits| [-1, 0, 1].map(|nudge| (bits, nudge))) {
            let magnitude: Int = (Int::ONE << bits) + nudge;
            for value in [-magnitude.clone(), magnitude] {
                assert_eq!(from_bytes(&to_bytes(&value)), value);
            }
        }
    }

    #[test]
    fn the_longest_small_number_fits_its_buffer() {
        assert_eq!(digits(i64::MIN, &mut [0; _]), b"-9223372036854775808\n");
    }
}
