//! The values of numbers, characters and strings.

use intcodec_isa::big::UBig;
use intcodec_isa::text::excerpt;
use intcodec_isa::{Int, MAX_BITS, NumberError, bit_length, parse_int};

use crate::diagnostic::Diagnostic;
use crate::lexer::{ENCODING_HELP, Token};
use crate::report::Report;
use crate::syntax::ESCAPES;

/// What digits after a backslash mean. The dialects differ: `\012` is one byte, or three.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Digits {
    /// Up to three are a byte in octal.
    Octal,
    /// Only `\0` is an escape.
    Zero,
}

pub fn number(token: &Token) -> Result<Int, Diagnostic> {
    let word = token.text;
    if let Ok(small) = word.parse::<u64>() {
        return Ok(small.into());
    }
    let (radix, base, body) = match word.split_at_checked(2) {
        Some(("0b" | "0B", body)) => (2, "binary", body),
        Some(("0o" | "0O", body)) => (8, "octal", body),
        Some(("0x" | "0X", body)) => (16, "hexadecimal", body),
        _ => (10, "decimal", word),
    };
    let span = token.span();
    if let Some((index, bad)) = body.char_indices().find(|&(_, c)| c != '_' && !c.is_digit(radix)) {
        let at = span.end - body.len() + index;
        let message = format!("invalid digit `{bad}` in the {base} number `{}`", excerpt(word));
        return Err(Diagnostic::error(at..at + bad.len_utf8(), message));
    }
    let digits = body.replace('_', "");
    let value = match radix {
        10 => parse_int(&digits).ok(),
        _ if digits.is_empty() => {
            return Err(Diagnostic::error(span, format!("this {base} number has no digits")));
        }
        _ => UBig::from_str_radix(&digits, radix).ok().map(Int::from),
    };
    let too_large = || Diagnostic::error(span, format!("this number {}", NumberError::TooLarge));
    value.filter(|value| bit_length(value) <= MAX_BITS).ok_or_else(too_large)
}

/// The code point between single quotes, or the byte of an escape.
pub fn character(token: &Token) -> Result<Int, Diagnostic> {
    let body = inside_quotes(token);
    let mut characters = body.chars();
    let (value, rest) = match characters.next() {
        Some('\\') => {
            let (byte, len) = escape(body, token.start + 1, Digits::Octal)?;
            (Some(byte.into()), &body[len..])
        }
        Some(char::REPLACEMENT_CHARACTER) => return Err(not_unicode("character", token.start + 1)),
        first => (first.map(u32::from), characters.as_str()),
    };
    value.filter(|_| rest.is_empty()).map(Int::from).ok_or_else(|| {
        Diagnostic::error(token.span(), "single quotes hold exactly one character")
            .help("a string stands in double quotes, after `DB`")
    })
}

/// The bytes between double quotes, less those that are reported as wrong.
pub fn string(token: &Token, digits: Digits, report: &mut Report) -> Vec<u8> {
    let mut rest = inside_quotes(token);
    if let Some(index) = rest.find(char::REPLACEMENT_CHARACTER) {
        report.push(not_unicode("string", token.start + 1 + index));
    }
    let mut bytes = Vec::with_capacity(rest.len());
    while let Some(index) = rest.find('\\') {
        bytes.extend(rest[..index].bytes());
        rest = &rest[index..];
        let at = token.end() - 1 - rest.len();
        let len = match escape(rest, at, digits) {
            Ok((byte, len)) => {
                bytes.push(byte);
                len
            }
            Err(error) => {
                report.push(error);
                letter_escape_len(rest)
            }
        };
        if digits == Digits::Zero && matches!(rest.as_bytes(), [_, b'0', b'0'..=b'7', ..]) {
            report.push(
                Diagnostic::warning(at..at + 3, "this is a zero byte and then a digit")
                    .help(r"write `\x00` to say so; only `ASCII` reads octal escapes"),
            );
        }
        rest = &rest[len..];
    }
    bytes.extend(rest.bytes());
    bytes
}

fn inside_quotes<'a>(token: &Token<'a>) -> &'a str {
    &token.text[1..token.text.len() - 1]
}

/// The byte and the length of the escape that starts `text`, which lies at `at` in the source.
fn escape(text: &str, at: usize, digits: Digits) -> Result<(u8, usize), Diagnostic> {
    let in_base = |radix, digits: std::ops::Range<usize>| {
        let number = text.get(digits.clone()).filter(|n| n.chars().all(|c| c.is_digit(radix)))?;
        Some((u8::from_str_radix(number, radix).ok()?, digits.end))
    };
    let error = |message| Diagnostic::error(at..at + letter_escape_len(text), message);
    let octal = || (2..=4).rev().find_map(|end| in_base(8, 1..end));
    let named = || {
        let (_, meaning) = ESCAPES.iter().find(|&&(letter, _)| text[1..].starts_with(letter))?;
        Some((*meaning as u8, 2))
    };
    match text.as_bytes().get(1) {
        Some(b'x') => in_base(16, 2..4).ok_or_else(|| error(r"`\x` needs two hexadecimal digits")),
        Some(b'\'') => Ok((b'\'', 2)),
        _ => octal().filter(|_| digits == Digits::Octal).or_else(named).ok_or_else(|| {
            let known = ESCAPES.map(|(letter, _)| format!("\\{letter}")).join(" ");
            error("unknown escape")
                .help(format!(r"the escapes are {known} \' \xHH, and octal ones after `ASCII`"))
        }),
    }
}

/// The length of a backslash and the character after it.
fn letter_escape_len(text: &str) -> usize {
    text.chars().take(2).map(char::len_utf8).sum()
}

fn not_unicode(what: &str, at: usize) -> Diagnostic {
    let span = at..at + char::REPLACEMENT_CHARACTER.len_utf8();
    Diagnostic::error(span, format!("this {what} is not Unicode")).help(ENCODING_HELP)
}
