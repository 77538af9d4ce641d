//! `.is` files, which hold an integer or a listing.

use std::fmt::{self, Display};

use intcodec_isa::big::ops::UnsignedAbs;
use intcodec_isa::parse_int;
use intcodec_isa::text::{self, Position};

use crate::{Program, codec, listing};

/// Where a program is at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// A character of the file.
    Text(Position),
    /// A line of the file.
    Line(u32),
    /// A binary digit of the integer, counted from 1 at the left.
    Bit(usize),
    /// Nowhere in particular.
    Whole,
}

/// Why a program cannot be read or encoded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// Where.
    pub place: Place,
    /// What is wrong there.
    pub message: String,
}

impl Error {
    pub(crate) fn new(place: Place, message: impl Display) -> Error {
        Error { place, message: message.to_string() }
    }

    /// The message as a compiler gives it, starting with the file's name.
    pub fn in_file(&self, name: impl Display) -> String {
        let has_line = matches!(self.place, Place::Text(_) | Place::Line(_));
        format!("{name}:{}{self}", if has_line { "" } else { " " })
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.place {
            Place::Text(position) => write!(f, "{position}: ")?,
            Place::Line(line) => write!(f, "{line}: ")?,
            Place::Bit(bit) => write!(f, "bit {bit}: ")?,
            Place::Whole => {}
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl Program {
    /// Reads the contents of a `.is` file.
    pub fn parse(bytes: &[u8]) -> Result<Program, Error> {
        let text = text::decode(bytes);
        let mut scanner = Scanner { text: &text, offset: 0, line: 1 };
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

pub fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200B}' | '\u{FEFF}')
}

/// A cursor in a text, which passes over blanks and comments.
pub struct Scanner<'a> {
    text: &'a str,
    pub offset: usize,
    pub line: u32,
}

impl<'a> Scanner<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    /// Moves to the next character that means something.
    pub fn peek(&mut self) -> Option<char> {
        loop {
            let next = self.rest().chars().next()?;
            if next == '#' {
                self.take(|c| c != '\n');
            } else if is_blank(next) {
                self.line += u32::from(next == '\n');
                self.offset += next.len_utf8();
            } else {
                return Some(next);
            }
        }
    }

    /// Takes a run of characters within a line.
    pub fn take(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let run = &rest[..rest.find(|c| !belongs(c)).unwrap_or(rest.len())];
        self.offset += run.len();
        run
    }

    pub fn eat(&mut self, wanted: char) -> bool {
        let found = self.peek() == Some(wanted);
        self.offset += if found { wanted.len_utf8() } else { 0 };
        found
    }

    pub fn expected(&mut self, what: impl Display) -> Error {
        let found = match self.peek() {
            Some(next) => format!("`{}`", next.escape_debug()),
            None => "the end of the file".into(),
        };
        self.error(format_args!("expected {what}, found {found}"))
    }

    fn error(&self, message: impl Display) -> Error {
        self.error_at(self.offset, message)
    }

    pub fn error_at(&self, offset: usize, message: impl Display) -> Error {
        Error::new(Place::Text(Position::of(self.text, offset)), message)
    }
}
