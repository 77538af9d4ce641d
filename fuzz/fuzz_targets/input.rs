//! A program's standard input. In each encoding of Intcode, and in whatever pieces the bytes arrive, the
//! values and the line of the first error agree with a plain reader that sees the whole at once.

#![no_main]

use std::io::BufReader;

use intcodec_console::{Encoding, Input, InputError, Prompter};
use intcodec_isa::{Int, text};

/// The values, and the line of the error that ended them.
type Reading = (Vec<Int>, Option<u64>);

/// Counts the lines asked for.
struct Lines(u64);

impl Prompter for Lines {
    fn before_line(&mut self, _: bool) {
        self.0 += 1;
    }

    fn may_block(&mut self) -> bool {
        true
    }
}

fn read(bytes: &[u8], encoding: Encoding, piece: usize) -> Reading {
    let mut input = Input::new(BufReader::with_capacity(piece, bytes), encoding);
    let (mut values, mut asked) = (Vec::new(), Lines(0));
    loop {
        match input.read(&mut asked) {
            Ok(Some(value)) => values.push(value),
            Ok(None) => return (values, None),
            Err(InputError::Malformed { line, .. } | InputError::NotUtf8 { line }) => {
                assert_eq!(line, asked.0);
                return (values, Some(line));
            }
            Err(error) => panic!("{error}"),
        }
    }
}

fn without_mark(bytes: &[u8]) -> Vec<u8> {
    match bytes {
        [0xFF, 0xFE, rest @ ..] => text::decode_utf16(rest, u16::from_le_bytes).into(),
        [0xFE, 0xFF, rest @ ..] => text::decode_utf16(rest, u16::from_be_bytes).into(),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => rest.into(),
    }
}

fn code_points(text: &str) -> Vec<Int> {
    text.replace("\r\n", "\n").chars().map(|c| u32::from(c).into()).collect()
}

fn decimal(text: &str) -> Reading {
    let mut values = Vec::new();
    for (line, number) in text.split('\n').zip(1..) {
        let words = line.split([',', ' ', '\t', '\r', '\x0C']);
        let words =
            words.map(|word| word.trim_matches(|c: char| c.is_whitespace() || c == '\u{FEFF}'));
        for word in words.filter(|word| !word.is_empty()) {
            let Some(value) = intcodec_fuzz::integer(word) else { return (values, Some(number)) };
            values.push(value);
        }
    }
    (values, None)
}

fn oracle(bytes: &[u8], encoding: Encoding) -> Reading {
    match encoding {
        Encoding::Bytes => (bytes.iter().map(|&byte| byte.into()).collect(), None),
        Encoding::Ascii => {
            (code_points(&String::from_iter(bytes.iter().map(|&b| b as char))), None)
        }
        Encoding::Decimal => decimal(&String::from_utf8_lossy(&without_mark(bytes))),
        Encoding::Utf8 => {
            let bytes = without_mark(bytes);
            let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            let last_line = valid.split('\n').count() as u64;
            (code_points(valid), (valid.len() < bytes.len()).then_some(last_line))
        }
        Encoding::ByteLines | Encoding::DecimalLines => unreachable!("only IntScript has these"),
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, bytes)) = data.split_first() else { return };
    let encodings = [Encoding::Decimal, Encoding::Ascii, Encoding::Bytes, Encoding::Utf8];
    let (encoding, piece) = (encodings[usize::from(choice % 4)], 1 + usize::from(choice / 4));
    assert_eq!(read(bytes, encoding, piece), oracle(bytes, encoding));
});
