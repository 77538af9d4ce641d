//! The Intcode file format.

mod semicolons;
mod tokens;

use std::fmt::{self, Display};
use std::mem;

use crate::text::{self, Position};
use crate::{CellMode, Image, Int, NumberError, parse_int};
use semicolons::Comments;
use tokens::{LooseSemicolon, Token, Tokens};

const COMMENT_HINT: &str = "; for a comment, use `#`";

/// What is wrong or doubtful in a program file, and where.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseError {
    /// The place.
    pub position: Position,
    /// The cause.
    pub message: String,
}

impl ParseError {
    fn new(text: &str, offset: usize, message: impl Into<String>) -> ParseError {
        ParseError { position: Position::of(text, offset), message: message.into() }
    }
}

impl Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.position, self.message)
    }
}

impl std::error::Error for ParseError {}

/// An Intcode file that has been read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parsed {
    /// Its cells.
    pub image: Image,
    /// A `;` that may have been meant the other way: as a comment, or as a separator.
    pub warning: Option<ParseError>,
}

/// As [`parse_with_warning`], for a caller with nobody to warn.
pub fn parse_program(bytes: &[u8], cells: CellMode) -> Result<Image, ParseError> {
    parse_with_warning(bytes, cells).map(|parsed| parsed.image)
}

/// Parses an Intcode file. Only exact cells admit a number beyond 64 bits.
pub fn parse_with_warning(bytes: &[u8], cells: CellMode) -> Result<Parsed, ParseError> {
    const SEPARATES: &str =
        "this `;` is read as a separator, and what follows it as cells; for a comment, use `#`";
    const HIDES: &str = "this `;` is read as the start of a comment, since a word follows a later \
                         one; to separate cells, use `,`";
    let text = &*text::decode(bytes);
    // The word that makes a file one with `;` comments fails this first reading.
    let (image, doubt) = match parse_cells(text, LooseSemicolon::Separates, cells) {
        Ok(ParsedCells { image, mixes_separators }) => {
            let ambiguous = mixes_separators.then(|| semicolons::find_ambiguous(text)).flatten();
            (image, ambiguous.map(|at| (at, SEPARATES)))
        }
        Err(error) => {
            let doubt = match semicolons::find_comments(text).ok_or(error)? {
                Comments::Plain => None,
                Comments::HidingCells(at) => Some((at, HIDES)),
            };
            (parse_cells(text, LooseSemicolon::StartsComment, cells)?.image, doubt)
        }
    };
    let warning = doubt.map(|(offset, message)| ParseError::new(text, offset, message));
    Ok(Parsed { image, warning })
}

struct ParsedCells {
    image: Image,
    /// Whether a loose `;` separates, and something else does too.
    mixes_separators: bool,
}

fn parse_cells(
    text: &str,
    semicolon: LooseSemicolon,
    mode: CellMode,
) -> Result<ParsedCells, ParseError> {
    let error = |offset, message: &str| Err(ParseError::new(text, offset, message));
    let mut image = Image::default();
    let (mut opened, mut closed, mut after_cell) = (None, false, false);
    let (mut by_loose_semicolon, mut by_others) = (false, false);
    for (offset, token) in Tokens::new(text, semicolon) {
        match token {
            _ if closed => return error(offset, "there is more text after the closing `]`"),
            Token::Small(value) => {
                image.push(value);
                by_others |= mem::replace(&mut after_cell, true);
            }
            Token::Word(word) => {
                image.push(cell_value(text, offset, word, mode)?);
                by_others |= mem::replace(&mut after_cell, true);
            }
            Token::Comma if after_cell => (after_cell, by_others) = (false, true),
            Token::Semicolon { loose } if after_cell => {
                by_loose_semicolon |= loose;
                after_cell = false;
            }
            Token::Comma => return error(offset, "empty cell before this `,`"),
            Token::Semicolon { .. } => {
                return error(offset, &format!("empty cell before this `;`{COMMENT_HINT}"));
            }
            Token::Open if opened.is_none() && image.is_empty() => opened = Some(offset),
            Token::Open => return error(offset, "a `[` may only stand before the first cell"),
            Token::Close if opened.is_some() => closed = true,
            Token::Close => return error(offset, "this `]` closes no `[`"),
        }
    }
    match opened {
        Some(offset) if !closed => error(offset, "this `[` is never closed"),
        _ if image.is_empty() => error(0, "the program is empty"),
        _ => Ok(ParsedCells { image, mixes_separators: by_loose_semicolon && by_others }),
    }
}

/// The value of the `word` at `offset`.
fn cell_value(text: &str, offset: usize, word: &str, mode: CellMode) -> Result<Int, ParseError> {
    let message = match parse_int(word) {
        Ok(value) if mode == CellMode::Exact || i64::try_from(&value).is_ok() => return Ok(value),
        Ok(_) => format!("{} does not fit in the 64 bits of {mode} cells", text::excerpt(word)),
        Err(why) => {
            let hint = if word.contains(['\0', char::REPLACEMENT_CHARACTER]) {
                "; save the file as UTF-8, or as UTF-16 with a byte-order mark"
            } else if why == NumberError::NotAnInteger && follows_semicolon(text, offset) {
                COMMENT_HINT
            } else {
                ""
            };
            format!("`{}` {why}{hint}", text::excerpt(word))
        }
    };
    Err(ParseError::new(text, offset, message))
}

fn follows_semicolon(text: &str, offset: usize) -> bool {
    text[..offset].rsplit('\n').next().is_some_and(|line| line.contains(';'))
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
        let spellings: [&[u8]; 13] = [
            b"104,-3,99",
            b" [ +104, -03,\r\n 99, ]\r\n",
            b"104;-3\t99;",
            b"# caf\xE9\r104 # out\r-3\r99 #",
            "\u{FEFF}104,\u{A0}\u{2212}3,99".as_bytes(),
            b"104\n,-3\n,99\n",
            b"// out\n104,-3// 5; x\n99 //",
            b"; out\n104,-3 ; 5\n99,; 6",
            b";;; -- 'out' --\n;\n104;-3\t; 5\n99",
            "[104,-3,99]\u{A0};вывод".as_bytes(),
            b"104 ; -3 ; # out\n99 ; // halt ; here",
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
            ("1/2", "1:1: `1/2` is not an integer"),
            ("1;x2", "1:3: `x2` is not an integer; for a comment, use `#`"),
            ("1 ; 2.5", "1:5: `2.5` is not an integer; for a comment, use `#`"),
            ("1 ;\nx", "2:1: `x` is not an integer"),
            ("1, ; 2", "1:4: empty cell before this `;`; for a comment, use `#`"),
            ("; one\n1,x", "2:3: `x` is not an integer"),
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
    fn a_semicolon_that_could_be_meant_either_way_is_warned_of() {
        for (source, cells, warned_at) in [
            ("104 7 ; 5\n99", "104,7,5,99", Some("1:7")),
            ("104,7\n; 5", "104,7,5", Some("2:1")),
            ("104 ; 7\n104 8", "104,7,104,8", Some("1:5")),
            ("104 ; 7 ; x9 ; 99", "104", Some("1:5")),
            ("104;7;104 ; 8\n99", "104,7,104,8,99", None),
            ("104,7;99", "104,7,99", None),
            ("104,7 ;\n99 # ; 5", "104,7,99", None),
            ("104,7 ; 1 ; first\n99 ; halt", "104,7,99", None),
        ] {
            let parsed = parse_with_warning(source.as_bytes(), CellMode::Exact).unwrap();
            let place = parsed.warning.map(|warning| warning.position.to_string());
            assert_eq!((&*parsed.image.to_string(), place.as_deref()), (cells, warned_at));
        }
    }

    #[test]
    fn numbers_of_every_length_are_read_whole() {
        for digits in (1..=22).map(|len| "9".repeat(len)) {
            let source = format!("{digits},-{digits},{digits}");
            assert_eq!(parse(source.as_bytes()), source);
        }
    }

    #[test]
    fn only_exact_cells_hold_big_numbers() {
        let source = "-9223372036854775808,9223372036854775808";
        assert_eq!(parse(source.as_bytes()), source);
        let error = parse_program(source.as_bytes(), CellMode::Wrap).unwrap_err();
        assert_eq!(error.position, Position { line: 1, column: 22 });
    }
}
