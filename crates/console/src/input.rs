//! Values from a stream of bytes, which is read only when needed.

use std::fmt::{self, Display};
use std::io::{self, BufRead};

use intcodec_isa::{Int, MAX_BITS, NumberError, parse_int, text};
use intcodec_runtime::FaultKind;
use intcodec_runtime::memory::within_limit;

use crate::bom::Transcoder;
use crate::options::Encoding;
use crate::twos_complement;

/// Leading zeros are dropped once a word is this long, since any number of them may stand.
const MAX_PADDING_BYTES: usize = 64;
/// No number within the size limit is this long, so an endless word is refused here.
const MAX_WORD_BYTES: usize = MAX_BITS / 3 + MAX_PADDING_BYTES;
/// The same two bounds, for the encodings with a number a line.
const LEADING_ZEROS: &[u8] = b"00000000";
const MAX_LINE_BYTES: usize = MAX_BITS / 3 + 16;

/// Why there is no next input, though the input has not ended.
#[derive(Debug)]
pub enum InputError {
    /// Standard input cannot be read.
    Unreadable(io::Error),
    /// Ctrl-C has ended the wait for it.
    Interrupted,
    /// A word of standard input is not a number.
    Malformed {
        /// The word, shortened.
        word: String,
        /// The line of standard input that holds it.
        line: u64,
        /// What is wrong with it.
        why: NumberError,
    },
    /// Standard input should be UTF-8, and is not.
    NotUtf8 {
        /// The line that is not.
        line: u64,
    },
    /// The bytes of a line are a number past the size limit.
    NumberLimit,
}

impl InputError {
    /// Advice to append to the message, for input that was read in this encoding.
    pub(crate) fn hint(&self, encoding: Encoding) -> &'static str {
        match (self, encoding) {
            (InputError::Malformed { why: NumberError::NotAnInteger, .. }, Encoding::Decimal) => {
                " (for text, use `--ascii`)"
            }
            (InputError::NotUtf8 { .. }, _) => " (for a byte a value, use `--ascii`)",
            _ => "",
        }
    }
}

impl Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            InputError::Unreadable(error) => write!(f, "cannot read the input: {error}"),
            InputError::Interrupted => write!(f, "interrupted"),
            InputError::Malformed { word, line, why } => {
                write!(f, "input `{word}` on line {line} {why}")
            }
            InputError::NotUtf8 { line } => write!(f, "input on line {line} is not UTF-8"),
            InputError::NumberLimit => FaultKind::NumberLimit.fmt(f),
        }
    }
}

impl std::error::Error for InputError {}

/// What is done before input is read: prompting, flushing, or refusing to wait.
pub trait Prompter {
    /// A line is about to be read. It `needs_prompt` unless it was typed ahead.
    fn before_line(&mut self, needs_prompt: bool);

    /// The stream is about to be read, which may block. `false` ends the input instead.
    fn may_block(&mut self) -> bool;

    /// Whether a person types the input, so that an empty line is asked again and never read as 0.
    fn is_interactive(&self) -> bool {
        false
    }

    /// The next line from an editor, if one takes the place of the stream. It is empty at the end.
    fn edited_line(&mut self) -> Option<io::Result<Vec<u8>>> {
        None
    }
}

/// The values that a stream encodes.
pub struct Input<R> {
    stream: R,
    encoding: Encoding,
    transcoder: Transcoder,
    /// What has arrived, and how much of it has been read.
    bytes: Vec<u8>,
    taken: usize,
    /// The last word or line that was read. It is kept for its allocation.
    token: Vec<u8>,
    /// The lines begun so far.
    line: u64,
    at_line_start: bool,
    ended: bool,
}

impl<R: BufRead> Input<R> {
    /// Reads nothing yet.
    pub fn new(stream: R, encoding: Encoding) -> Input<R> {
        Input {
            stream,
            encoding,
            transcoder: Transcoder::new(matches!(encoding, Encoding::Decimal | Encoding::Utf8)),
            bytes: Vec::new(),
            taken: 0,
            token: Vec::new(),
            line: 0,
            at_line_start: true,
            ended: false,
        }
    }

    /// The next value, or `None` at the end. Only [`Input::skip_line`] recovers from an error.
    pub fn read(&mut self, prompter: &mut impl Prompter) -> Result<Option<Int>, InputError> {
        Ok(match self.encoding {
            Encoding::Decimal => self.number(prompter)?,
            Encoding::Bytes => self.byte(prompter)?.map(Int::from),
            Encoding::Ascii => self.text_byte(prompter)?.map(Int::from),
            Encoding::Utf8 => self.character(prompter)?.map(|c| u32::from(c).into()),
            Encoding::ByteLines | Encoding::DecimalLines => self.number_in_line(prompter)?,
        })
    }

    /// The next value, if it is a printable character that is in the buffer and starts no line.
    #[inline]
    pub fn plain_byte(&mut self) -> Option<u8> {
        let byte = *self.bytes.get(self.taken)?;
        let is_text = matches!(self.encoding, Encoding::Ascii | Encoding::Bytes | Encoding::Utf8);
        if !is_text || !matches!(byte, b' '..=b'~') || self.at_line_start {
            return None;
        }
        self.taken += 1;
        Some(byte)
    }

    /// Whether anything has been asked of the stream.
    pub fn has_begun(&self) -> bool {
        self.line > 0
    }

    /// Whether the stream has ended.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// Drops what is left of the current line.
    pub fn skip_line(&mut self, prompter: &mut impl Prompter) -> Result<(), InputError> {
        while !self.at_line_start && self.byte(prompter)?.is_some() {}
        Ok(())
    }

    fn number(&mut self, prompter: &mut impl Prompter) -> Result<Option<Int>, InputError> {
        while self.read_word(prompter)? {
            let text = String::from_utf8_lossy(&self.token);
            // Inside a word, a no-break space may group thousands, so it splits nothing.
            let word = text.trim_matches(|c: char| c.is_whitespace() || c == '\u{FEFF}');
            let is_whole = self.token.len() < MAX_WORD_BYTES;
            let why = match parse_int(word) {
                Ok(value) if is_whole => return Ok(Some(value)),
                Err(_) if is_whole && word.is_empty() => continue,
                Ok(_) => NumberError::TooLarge,
                Err(why) => why,
            };
            return Err(InputError::Malformed { word: text::excerpt(word), line: self.line, why });
        }
        Ok(None)
    }

    /// Makes the token the next run of bytes between blanks or commas, cut off at [`MAX_WORD_BYTES`].
    /// Returns `false` at the end of input.
    fn read_word(&mut self, prompter: &mut impl Prompter) -> Result<bool, InputError> {
        self.token.clear();
        let mut is_significant = false;
        while self.token.len() < MAX_WORD_BYTES
            && let Some(byte) = self.byte(prompter)?
        {
            if byte == b',' || byte.is_ascii_whitespace() {
                if self.token.is_empty() {
                    continue;
                }
                break;
            }
            is_significant |= matches!(byte, b'1'..=b'9');
            let is_padding = !is_significant && byte == b'0' && self.token.last() == Some(&b'0');
            if !is_padding || self.token.len() < MAX_PADDING_BYTES {
                self.token.push(byte);
            }
        }
        Ok(!self.token.is_empty())
    }

    /// The number that is the whole of the next line.
    fn number_in_line(&mut self, prompter: &mut impl Prompter) -> Result<Option<Int>, InputError> {
        while self.read_line(prompter)? {
            let fits = self.token.len() <= MAX_LINE_BYTES;
            if fits && self.encoding == Encoding::ByteLines {
                let value = within_limit(twos_complement::decode(&self.token));
                return value.map(Some).map_err(|_| InputError::NumberLimit);
            }
            let text = String::from_utf8_lossy(&self.token);
            let value = match text.trim_start_matches('\u{FEFF}').trim() {
                _ if !fits => Err(NumberError::TooLarge),
                "" if prompter.is_interactive() => continue,
                "" => Ok(Int::ZERO),
                digits => parse_int(digits),
            };
            return value.map(Some).map_err(|why| InputError::Malformed {
                word: text::excerpt(text.trim()),
                line: self.line,
                why,
            });
        }
        Ok(None)
    }

    /// Makes the token the next line without its line feed, cut off just past [`MAX_LINE_BYTES`].
    /// Returns `false` at the end of input.
    fn read_line(&mut self, prompter: &mut impl Prompter) -> Result<bool, InputError> {
        self.token.clear();
        let mut may_be_padding = self.encoding == Encoding::DecimalLines;
        while self.token.len() <= MAX_LINE_BYTES {
            match self.byte(prompter)? {
                None => return Ok(!self.token.is_empty()),
                Some(b'\n') => break,
                Some(b'0') if may_be_padding && self.token.ends_with(LEADING_ZEROS) => {}
                Some(byte) => {
                    may_be_padding &= !matches!(byte, b'1'..=b'9');
                    self.token.push(byte);
                }
            }
        }
        Ok(true)
    }

    fn character(&mut self, prompter: &mut impl Prompter) -> Result<Option<char>, InputError> {
        let Some(first) = self.text_byte(prompter)? else { return Ok(None) };
        let (mut bytes, mut len) = ([first, 0, 0, 0], 1);
        loop {
            let is_unfinished = match str::from_utf8(&bytes[..len]) {
                Ok(text) => return Ok(text.chars().next()),
                Err(error) => error.error_len().is_none(),
            };
            match if is_unfinished { self.byte(prompter)? } else { None } {
                Some(next) => bytes[len] = next,
                None => return Err(InputError::NotUtf8 { line: self.line }),
            }
            len += 1;
        }
    }

    /// The next byte, with CRLF as LF.
    fn text_byte(&mut self, prompter: &mut impl Prompter) -> Result<Option<u8>, InputError> {
        match self.byte(prompter)? {
            Some(b'\r') if self.peek(prompter)? == Some(b'\n') => self.byte(prompter),
            byte => Ok(byte),
        }
    }

    #[inline]
    fn byte(&mut self, prompter: &mut impl Prompter) -> Result<Option<u8>, InputError> {
        if self.at_line_start && !self.ended {
            self.line += 1;
            // Where a line is one value, each is asked for.
            let is_asked = self.encoding == Encoding::DecimalLines;
            prompter.before_line(is_asked || self.taken == self.bytes.len());
        }
        let byte = self.peek(prompter)?;
        self.taken += usize::from(byte.is_some());
        self.at_line_start = byte == Some(b'\n');
        Ok(byte)
    }

    #[inline]
    fn peek(&mut self, prompter: &mut impl Prompter) -> Result<Option<u8>, InputError> {
        while self.taken == self.bytes.len() && !self.ended {
            self.refill(prompter)?;
        }
        Ok(self.bytes.get(self.taken).copied())
    }

    #[cold]
    fn refill(&mut self, prompter: &mut impl Prompter) -> Result<(), InputError> {
        self.bytes.clear();
        self.taken = 0;
        let mut feed = |piece: &[u8]| {
            self.transcoder.feed(piece, &mut self.bytes);
            piece.len()
        };
        let fed = match prompter.may_block().then(|| prompter.edited_line()) {
            None => Ok(feed(&[])),
            Some(Some(line)) => line.map(|line| feed(&line)),
            Some(None) => self.stream.fill_buf().map(feed).inspect(|&len| self.stream.consume(len)),
        };
        let len = match fed {
            Ok(len) => len,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(()),
            Err(error) => return Err(InputError::Unreadable(error)),
        };
        self.ended = len == 0;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::BufReader;

    use super::*;

    struct Silent;

    impl Prompter for Silent {
        fn before_line(&mut self, _: bool) {}

        fn may_block(&mut self) -> bool {
            true
        }
    }

    /// The values up to the end or the first error, which must not depend on how the bytes arrive.
    fn read(encoding: Encoding, bytes: impl AsRef<[u8]>) -> String {
        let [bytewise, in_bulk] = [1, 1 << 16].map(|piece| {
            let mut input = Input::new(BufReader::with_capacity(piece, bytes.as_ref()), encoding);
            let mut words = Vec::new();
            loop {
                match input.read(&mut Silent) {
                    Ok(Some(value)) => words.push(value.to_string()),
                    Ok(None) => return words.join(" "),
                    Err(error) => return format!("{}: {error}", words.join(" ")),
                }
            }
        });
        assert_eq!(bytewise, in_bulk);
        in_bulk
    }

    #[test]
    fn a_long_word_is_one_value_or_an_error() {
        let zeros = "0".repeat(MAX_WORD_BYTES + 1);
        assert_eq!(read(Encoding::Decimal, format!("-{zeros}105 {zeros},7")), "-105 0 7");
        let too_large = read(Encoding::Decimal, format!("7 1{zeros}"));
        assert!(too_large.starts_with("7: input `100") && too_large.ends_with("2^24 bits"));
        assert!(read(Encoding::Decimal, format!("{zeros}x")).ends_with("is not an integer"));
        let padded = format!("5{}6", "\u{A0}".repeat(MAX_WORD_BYTES / 2 + 1));
        assert!(read(Encoding::Decimal, padded).starts_with(": input `5"));
    }

    #[test]
    fn marked_text_reads_as_plain_text_does() {
        let text = "\u{FEFF}\r\n\u{2212}3,\u{A0}4 \u{1F600}";
        let utf16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        for bytes in [Vec::from(text), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            assert_eq!(read(Encoding::Utf8, &bytes), "10 8722 51 44 160 52 32 128512");
            let expected = "-3 4: input `\u{1F600}` on line 2 is not an integer";
            assert_eq!(read(Encoding::Decimal, &bytes), expected);
        }
        assert_eq!(read(Encoding::Bytes, b"\xFF\xFE1"), "255 254 49");
    }

    #[test]
    fn a_line_is_one_number_for_intscript() {
        assert_eq!(read(Encoding::ByteLines, b"\x01 \n\n\xFF"), "288 0 -1");
        let expected = "-3 0: input `4 5` on line 3 is not an integer";
        assert_eq!(read(Encoding::DecimalLines, "\u{FEFF}-3\r\n\n4 5"), expected);
        let expected = ": number size limit of 2^24 bits reached";
        assert_eq!(read(Encoding::ByteLines, vec![1; MAX_BITS / 8 + 1]), expected);
    }

    #[test]
    fn grouped_thousands_are_not_two_values() {
        assert!(read(Encoding::Decimal, "1\u{A0}000").ends_with("is not an integer"));
    }

    #[test]
    fn broken_utf8_names_its_line() {
        for broken in [&b"\xE9\n"[..], b"\x80", b"\xE2\x98", b"\xED\xA0\x80", b"\xF0\x9F\x98a"] {
            let expected = "10: input on line 2 is not UTF-8";
            assert_eq!(read(Encoding::Utf8, [b"\n", broken].concat()), expected);
        }
        assert_eq!(read(Encoding::Utf8, b"\xEF\xBB"), ": input on line 1 is not UTF-8");
    }
}
