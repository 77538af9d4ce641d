//! The program's inputs: the command line's values, then standard input, read only when needed.

use std::fmt::{self, Display};
use std::io::{self, BufRead, BufReader, IsTerminal, Stdin, Write};

use intcodec_isa::{Int, MAX_BITS, NumberError, parse_int, text};

use super::output::Output;
use super::{Encoding, IoOptions};

/// No number within the size limit has more digits, so an endless word is cut off here.
const MAX_WORD_BYTES: usize = MAX_BITS / 3 + 2;

/// Why there is no next input, though the input has not ended.
#[derive(Debug)]
pub enum InputError {
    /// Standard input cannot be read.
    Unreadable(io::Error),
    /// A word of standard input is not a number.
    Malformed {
        /// The word, shortened.
        word: String,
        /// The line of standard input that holds it.
        line: u64,
        /// What is wrong with it.
        why: NumberError,
    },
}

impl Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            InputError::Unreadable(error) => write!(f, "cannot read the input: {error}"),
            InputError::Malformed { word, line, why } => {
                write!(f, "input `{word}` on line {line} {why}")
            }
        }
    }
}

impl std::error::Error for InputError {}

pub(super) struct Input {
    values: std::vec::IntoIter<Int>,
    stdin: BufReader<Stdin>,
    encoding: Encoding,
    eof: Option<Int>,
    handshake: bool,
    /// The lines begun so far.
    line: u64,
    at_line_start: bool,
    ended: bool,
}

impl Input {
    pub fn new(options: &IoOptions, handshake: bool) -> Input {
        Input {
            values: options.values.clone().into_iter(),
            stdin: BufReader::with_capacity(1 << 16, io::stdin()),
            encoding: options.encoding(),
            eof: options.eof.clone(),
            handshake,
            line: 0,
            at_line_start: true,
            ended: false,
        }
    }

    pub fn next(&mut self, output: &mut Output) -> Result<Option<Int>, InputError> {
        if let Some(value) = self.values.next() {
            return Ok(Some(value));
        }
        let value = match self.encoding {
            Encoding::Decimal => self.number(output)?,
            Encoding::Bytes => self.byte(output)?.map(Int::from),
            Encoding::Ascii => match self.byte(output)? {
                Some(b'\r') if self.peek(output)? == Some(b'\n') => {
                    self.byte(output)?.map(Int::from)
                }
                byte => byte.map(Int::from),
            },
        };
        Ok(value.or_else(|| self.eof.clone()))
    }

    fn number(&mut self, output: &mut Output) -> Result<Option<Int>, InputError> {
        while let Some(word) = self.word(output)? {
            let why = match parse_int(word.trim_start_matches('\u{FEFF}')) {
                Ok(value) => return Ok(Some(value)),
                Err(why) => why,
            };
            let word = text::excerpt(&word);
            if !self.stdin.get_ref().is_terminal() {
                return Err(InputError::Malformed { word, line: self.line, why });
            }
            let _ = writeln!(io::stderr(), "`{word}` {why}; try again");
            while !self.at_line_start && self.byte(output)?.is_some() {}
        }
        Ok(None)
    }

    /// The next run of bytes between blanks or commas.
    fn word(&mut self, output: &mut Output) -> Result<Option<String>, InputError> {
        let mut word = Vec::new();
        while word.len() < MAX_WORD_BYTES
            && let Some(byte) = self.byte(output)?
        {
            if byte != b',' && !byte.is_ascii_whitespace() {
                word.push(byte);
            } else if !word.is_empty() {
                break;
            }
        }
        Ok((!word.is_empty()).then(|| String::from_utf8_lossy(&word).into_owned()))
    }

    fn byte(&mut self, output: &mut Output) -> Result<Option<u8>, InputError> {
        if self.at_line_start && !self.ended {
            self.line += 1;
            self.announce(output);
        }
        let byte = self.peek(output)?;
        self.stdin.consume(byte.is_some().into());
        self.at_line_start = byte == Some(b'\n');
        Ok(byte)
    }

    fn announce(&self, output: &mut Output) {
        if self.handshake {
            output.bytes(b"Waiting for input... \n");
        } else if self.encoding == Encoding::Decimal
            && self.stdin.buffer().is_empty()
            && self.stdin.get_ref().is_terminal()
        {
            output.flush();
            let _ = write!(io::stderr(), "input> ");
        }
    }

    fn peek(&mut self, output: &mut Output) -> Result<Option<u8>, InputError> {
        while self.stdin.buffer().is_empty() && !self.ended {
            output.flush();
            // With nobody left to read an answer, there is no point in waiting for a question.
            self.ended = output.is_broken()
                || match self.stdin.fill_buf() {
                    Ok(bytes) => bytes.is_empty(),
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => false,
                    Err(error) => return Err(InputError::Unreadable(error)),
                };
        }
        Ok(self.stdin.buffer().first().copied())
    }
}
