//! The characters of a `.is` file.

use std::fmt::Display;

use intcodec_isa::text::{Position, is_blank};

use crate::error::{Error, ErrorLocation};

/// A cursor in a text, which passes over blanks and comments.
pub struct Scanner<'a> {
    text: &'a str,
    pub offset: usize,
    pub line: u32,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Scanner<'a> {
        Scanner { text, offset: 0, line: 1 }
    }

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

    pub fn error(&self, message: impl Display) -> Error {
        self.error_at(self.offset, message)
    }

    pub fn error_at(&self, offset: usize, message: impl Display) -> Error {
        Error::new(ErrorLocation::Text(Position::of(self.text, offset)), message)
    }
}
