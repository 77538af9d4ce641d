//! What can be wrong with a program, and where.

use std::fmt::{self, Display};

use intcodec_isa::text::Position;

/// Where a program is at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorLocation {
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
    pub location: ErrorLocation,
    /// What is wrong there.
    pub message: String,
}

impl Error {
    pub(crate) fn new(location: ErrorLocation, message: impl Display) -> Error {
        Error { location, message: message.to_string() }
    }

    /// The message as a compiler gives it, starting with the file's name.
    pub fn in_file(&self, name: impl Display) -> String {
        let has_line = matches!(self.location, ErrorLocation::Text(_) | ErrorLocation::Line(_));
        format!("{name}:{}{self}", if has_line { "" } else { " " })
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.location {
            ErrorLocation::Text(position) => write!(f, "{position}: ")?,
            ErrorLocation::Line(line) => write!(f, "{line}: ")?,
            ErrorLocation::Bit(bit) => write!(f, "bit {bit}: ")?,
            ErrorLocation::Whole => {}
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
