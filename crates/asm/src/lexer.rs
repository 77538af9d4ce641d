//! From a line of text to tokens.

use intcodec_isa::big::UBig;
use intcodec_isa::text::excerpt;
use intcodec_isa::{Int, MAX_BITS, NumberError, bit_length, parse_int};

use crate::diagnostic::Diagnostic;
use crate::syntax::{ESCAPES, Span};

const ENCODING_HELP: &str = "save the file as UTF-8, or as UTF-16 with a byte-order mark";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    Name,
    Number(Int),
    Text(String),
    Symbol(char),
    /// Characters that the language has no use for.
    Stray,
    /// The end of the line, or the start of its comment.
    End,
}

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
    pub follows_blank: bool,
}

impl Token<'_> {
    pub fn is(&self, symbol: char) -> bool {
        matches!(self.kind, Kind::Symbol(own) if own == symbol)
    }

    pub fn is_sign(&self) -> bool {
        self.is('+') || self.is('-')
    }

    /// The error for finding this token where `wanted` should stand.
    pub fn unexpected(&self, wanted: &str) -> Diagnostic {
        let found = match self.kind {
            Kind::End => "the end of the line".into(),
            Kind::Text(_) => "a string".into(),
            _ => format!("`{}`", excerpt(self.text).replace("\\'", "'")),
        };
        let error =
            Diagnostic::error(self.span.clone(), format!("expected {wanted}, found {found}"))
                .label(format!("expected {wanted}"));
        match self.text.chars().next() {
            Some('\0' | char::REPLACEMENT_CHARACTER) => error.help(ENCODING_HELP),
            Some('\'' | '\u{2018}' | '\u{201C}' | '\u{201E}') => {
                error.help("strings stand in plain double quotes, after `DB`")
            }
            _ => error,
        }
    }
}

/// The tokens of a line that starts at `offset`. The last one is [`Kind::End`].
///
/// A malformed number or string is reported and still makes a token, so that parsing goes on.
pub fn tokenize<'a>(line: &'a str, offset: usize, errors: &mut Vec<Diagnostic>) -> Vec<Token<'a>> {
    let mut tokens = Vec::with_capacity(16);
    let mut end = 0;
    loop {
        let rest = line[end..].trim_start();
        let start = line.len() - rest.len();
        let word = || &rest[..rest.find(|c| !is_name_character(c)).unwrap_or(rest.len())];
        let (kind, len) = match rest.chars().next() {
            None | Some(';') => {
                let span = offset + end..offset + end;
                tokens.push(Token { kind: Kind::End, text: "", span, follows_blank: true });
                return tokens;
            }
            Some('"') => string(rest, offset + start, errors),
            Some('0'..='9') => {
                let word = word();
                let value = number(word, offset + start).unwrap_or_else(|error| {
                    errors.push(error);
                    Int::ONE
                });
                (Kind::Number(value), word.len())
            }
            Some(c) if c.is_alphabetic() || c == '_' => (Kind::Name, word().len()),
            Some(c @ '\u{2212}') => (Kind::Symbol('-'), c.len_utf8()),
            Some(c) if "+-*/()[]#@:,".contains(c) => (Kind::Symbol(c), 1),
            Some(c) => (Kind::Stray, c.len_utf8()),
        };
        let span = offset + start..offset + start + len;
        tokens.push(Token { kind, text: &rest[..len], span, follows_blank: start > end });
        end = start + len;
    }
}

fn is_name_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn number(word: &str, offset: usize) -> Result<Int, Diagnostic> {
    if let Ok(small) = word.parse::<u64>() {
        return Ok(small.into());
    }
    let (radix, base, body) = match word.split_at_checked(2) {
        Some(("0b" | "0B", body)) => (2, "binary", body),
        Some(("0o" | "0O", body)) => (8, "octal", body),
        Some(("0x" | "0X", body)) => (16, "hexadecimal", body),
        _ => (10, "decimal", word),
    };
    let span = offset..offset + word.len();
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

/// The string at the start of `rest`, and its length in the source.
fn string(rest: &str, offset: usize, errors: &mut Vec<Diagnostic>) -> (Kind, usize) {
    let mut text = String::new();
    let mut garbled = false;
    let mut characters = rest.char_indices().skip(1);
    while let Some((index, c)) = characters.next() {
        let at = offset + index;
        match c {
            '"' => return (Kind::Text(text), index + 1),
            '\\' => {
                let Some((_, letter)) = characters.next() else { break };
                match ESCAPES.iter().find(|(known, _)| *known == letter) {
                    Some(&(_, meaning)) => text.push(meaning),
                    None => errors.push(unknown_escape(letter, at)),
                }
            }
            char::REPLACEMENT_CHARACTER if !garbled => {
                let error = Diagnostic::error(at..at + c.len_utf8(), "this string is not Unicode");
                errors.push(error.help(ENCODING_HELP));
                garbled = true;
            }
            _ => text.push(c),
        }
    }
    let error = Diagnostic::error(offset..offset + rest.len(), "this string is never closed");
    errors.push(error.help(r#"end it with `"` on the same line; a line break is written `\n`"#));
    (Kind::Text(text), rest.len())
}

fn unknown_escape(letter: char, at: usize) -> Diagnostic {
    let known = ESCAPES.map(|(letter, _)| format!("\\{letter}")).join(" ");
    Diagnostic::error(at..at + 1 + letter.len_utf8(), "unknown escape")
        .help(format!("the escapes are {known}; write any other byte as a number"))
}
