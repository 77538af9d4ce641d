//! The Intcode file format.

use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::text::{self, Position};
use crate::{CellMode, Image, parse_int};

/// Source files above this size are refused.
pub const MAX_FILE_BYTES: u64 = 1 << 30;

/// Reads a source file of any language, up to [`MAX_FILE_BYTES`].
pub fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    let too_large = || io::Error::new(io::ErrorKind::FileTooLarge, "the file is larger than 1 GiB");
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    if size > MAX_FILE_BYTES {
        return Err(too_large());
    }
    // Pipes and devices have no size, and may have no end.
    let mut bytes = Vec::new();
    bytes.try_reserve(size as usize)?;
    file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_FILE_BYTES { Err(too_large()) } else { Ok(bytes) }
}

/// What is wrong with a program file, and where.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseError {
    /// The place.
    pub position: Position,
    /// The cause.
    pub message: String,
}

impl Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.position, self.message)
    }
}

impl std::error::Error for ParseError {}

/// Parses an Intcode file. Only exact cells admit a number beyond 64 bits.
pub fn parse_program(bytes: &[u8], cells: CellMode) -> Result<Image, ParseError> {
    let text = text::decode(bytes);
    let error = |offset, message: &str| ParseError {
        position: Position::of(&text, offset),
        message: message.into(),
    };
    let mut image = Image::default();
    let (mut opened, mut closed, mut after_cell) = (None, false, false);
    for (offset, token) in tokens(&text) {
        match token {
            _ if closed => return Err(error(offset, "there is more text after the closing `]`")),
            "[" if opened.is_none() && image.is_empty() => opened = Some(offset),
            "[" => return Err(error(offset, "a `[` may only stand before the first cell")),
            "]" if opened.is_some() => closed = true,
            "]" => return Err(error(offset, "this `]` closes no `[`")),
            "," | ";" if after_cell => after_cell = false,
            "," | ";" => return Err(error(offset, &format!("empty cell before this `{token}`"))),
            _ => {
                push_cell(&mut image, token, cells).map_err(|why| error(offset, &why))?;
                after_cell = true;
            }
        }
    }
    match opened {
        Some(offset) if !closed => Err(error(offset, "this `[` is never closed")),
        _ if image.is_empty() => Err(error(0, "the program is empty")),
        _ => Ok(image),
    }
}

fn push_cell(image: &mut Image, token: &str, cells: CellMode) -> Result<(), String> {
    let shown = || text::excerpt(token);
    let value = parse_int(token).map_err(|why| {
        let hint = if token.contains(['\0', char::REPLACEMENT_CHARACTER]) {
            "; save the file as UTF-8, or as UTF-16 with a byte-order mark"
        } else {
            ""
        };
        format!("`{}` {why}{hint}", shown())
    })?;
    if cells != CellMode::Exact && i64::try_from(&value).is_err() {
        return Err(format!("{} does not fit in the 64 bits of {cells} cells", shown()));
    }
    image.push(value);
    Ok(())
}

/// Punctuation and the words between, each with its offset. Blanks and comments are left out.
fn tokens(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let ends_word = |c: char| matches!(c, ',' | ';' | '[' | ']' | '#') || c.is_whitespace();
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n')?.1.trim_start();
        }
        let offset = text.len() - rest.len();
        let token;
        (token, rest) = rest.split_at_checked(rest.find(ends_word).unwrap_or(rest.len()).max(1))?;
        Some((offset, token))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(bytes: &[u8]) -> String {
        parse_program(bytes, CellMode::Exact).map_or_else(|e| e.to_string(), |i| i.to_string())
    }

    #[test]
    fn every_spelling_gives_the_same_cells() {
        let utf16 = |unit: fn(u16) -> [u8; 2]| -> Vec<u8> {
            "\u{FEFF}104,\u{2212}3,99\r\n".encode_utf16().flat_map(unit).collect()
        };
        let spellings: [&[u8]; 8] = [
            b"104,-3,99",
            b" [ +104, -03,\r\n 99, ]\r\n",
            b"104;-3\t99;",
            b"# caf\xE9\r104 # out\r-3\r99 #",
            "\u{FEFF}104,\u{A0}\u{2212}3,99".as_bytes(),
            b"104\n,-3\n,99\n",
            &utf16(u16::to_le_bytes),
            &utf16(u16::to_be_bytes),
        ];
        for bytes in spellings {
            assert_eq!(parse(bytes), "104,-3,99", "{bytes:?}");
        }
    }

    #[test]
    fn errors_name_the_cause_and_the_place() {
        for (source, message) in [
            ("# nothing\n", "1:1: the program is empty"),
            ("1, ,2", "1:4: empty cell before this `,`"),
            (",1", "1:1: empty cell before this `,`"),
            ("1,\r\n\u{A0}2x", "2:2: `2x` is not an integer"),
            ("1-2", "1:1: `1-2` is not an integer"),
            ("[1", "1:1: this `[` is never closed"),
            ("1]", "1:2: this `]` closes no `[`"),
            ("[[1]]", "1:2: a `[` may only stand before the first cell"),
            ("[1] 2", "1:5: there is more text after the closing `]`"),
        ] {
            assert_eq!(parse(source.as_bytes()), message);
        }
        assert!(parse(b"9\09\0").ends_with("UTF-16 with a byte-order mark"));
    }

    #[test]
    fn only_exact_cells_hold_big_numbers() {
        let source = "-9223372036854775808,9223372036854775808";
        assert_eq!(parse(source.as_bytes()), source);
        let error = parse_program(source.as_bytes(), CellMode::Wrap).unwrap_err();
        assert_eq!(error.position, Position { line: 1, column: 22 });
    }
}
