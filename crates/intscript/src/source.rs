//! `.is` files, which hold an integer or a listing.

use intcodec_isa::big::ops::UnsignedAbs;
use intcodec_isa::parse_int;
use intcodec_isa::text;

use crate::scanner::Scanner;
use crate::{Error, Program, codec, listing};

impl Program {
    /// Reads the contents of a `.is` file.
    pub fn parse(bytes: &[u8]) -> Result<Program, Error> {
        let text = text::decode(bytes);
        let mut scanner = Scanner::new(&text);
        match scanner.peek() {
            None => Err(scanner.error("the file is empty; expected an integer or a listing")),
            Some('-' | '\u{2212}') => Err(scanner.error("a program is never a negative integer")),
            Some('+') => Err(scanner.error("a program's integer has no sign")),
            Some('0'..='9') => integer(scanner),
            Some(_) => listing::parse(scanner),
        }
    }
}

fn integer(mut scanner: Scanner<'_>) -> Result<Program, Error> {
    let start = scanner.offset;
    let mut digits = String::new();
    while let Some(next) = scanner.peek() {
        if !next.is_ascii_digit() {
            return Err(scanner.expected("a digit"));
        }
        digits += scanner.take(|c| c.is_ascii_digit());
    }
    match parse_int(&digits) {
        Ok(integer) => codec::decode(&integer.unsigned_abs()),
        Err(why) => Err(scanner.error_at(start, format_args!("the integer {why}"))),
    }
}
