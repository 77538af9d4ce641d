//! From a line of text to tokens, one at a time, so that a long line costs no memory.

use intcodec_isa::text::{excerpt, is_blank};

use crate::diagnostic::Diagnostic;
use crate::syntax::{Name, Span};

pub const ENCODING_HELP: &str = "save the file as UTF-8, or as UTF-16 with a byte-order mark";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A word such as `total`, `.loop` or `sort.loop`.
    Name,
    /// A word that starts with a digit.
    Number,
    /// Text in single quotes.
    Character,
    /// Text in double quotes.
    Text,
    /// A quote that is never closed, and the rest of the line.
    Unclosed,
    Symbol(char),
    /// Characters that the language has no use for.
    Stray,
    /// The end of the line, or the start of its comment.
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
    pub follows_blank: bool,
}

impl<'a> Token<'a> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn span(&self) -> Span {
        self.start..self.end()
    }

    pub fn name(&self) -> Name<'a> {
        Name { text: self.text, span: self.span() }
    }

    pub fn is(&self, symbol: char) -> bool {
        self.kind == Kind::Symbol(symbol)
    }

    pub fn is_sign(&self) -> bool {
        self.is('+') || self.is('-')
    }

    /// The error for finding this token where `wanted` should stand.
    pub fn unexpected(&self, wanted: &str) -> Diagnostic {
        let found = match self.kind {
            Kind::Unclosed => return self.never_closed(),
            Kind::End => "the end of the line".into(),
            Kind::Text => "a string".into(),
            _ => format!("`{}`", excerpt(self.text).replace("\\'", "'")),
        };
        let error = Diagnostic::error(self.span(), format!("expected {wanted}, found {found}"))
            .label(format!("expected {wanted}"));
        match self.text.chars().next() {
            Some('\0' | char::REPLACEMENT_CHARACTER) => error.help(ENCODING_HELP),
            Some('\u{2018}' | '\u{201C}' | '\u{201E}') => {
                error.help("strings stand in plain double quotes, and characters in single ones")
            }
            _ => error,
        }
    }

    fn never_closed(&self) -> Diagnostic {
        let (what, help) = if self.text.starts_with('"') {
            ("string", r#"end it with `"` on the same line; a line break is written `\n`"#)
        } else {
            ("character", r"a character is written as in `'A'`, `'\''` or `'\\'`")
        };
        Diagnostic::error(self.span(), format!("this {what} is never closed")).help(help)
    }
}

/// A place in a line, with a view of the tokens around it. Past the last, all are [`Kind::End`].
#[derive(Clone)]
pub struct Tokens<'a> {
    pub previous: Token<'a>,
    pub next: Token<'a>,
    pub second: Token<'a>,
    /// What follows `second`.
    rest: &'a str,
}

impl<'a> Tokens<'a> {
    /// The start of a line that lies at `offset` in the source.
    pub fn new(line: &'a str, offset: usize) -> Tokens<'a> {
        let none = Token { kind: Kind::End, text: "", start: offset, follows_blank: true };
        let mut tokens = Tokens { previous: none, next: none, second: none, rest: line };
        tokens.take();
        tokens.take();
        tokens
    }

    pub fn take(&mut self) -> Token<'a> {
        let (end, rest) = (self.second.end(), self.rest.trim_start_matches(is_blank));
        let (kind, len) = measure(rest);
        let blanks = if kind == Kind::End { 0 } else { self.rest.len() - rest.len() };
        let follows_blank = blanks > 0 || kind == Kind::End;
        let token = Token { kind, text: &rest[..len], start: end + blanks, follows_blank };
        self.rest = &rest[len..];
        (self.previous, self.next, self.second) = (self.next, self.second, token);
        self.previous
    }

    pub fn eat(&mut self, symbol: char) -> bool {
        self.next.is(symbol) && self.take().is(symbol)
    }

    /// Takes `name:`, if that comes next.
    pub fn label(&mut self) -> Option<Name<'a>> {
        (self.next.kind == Kind::Name && self.second.is(':')).then(|| {
            let name = self.take().name();
            self.take();
            name
        })
    }

    /// Takes the labels that start a line, and the word after them.
    pub fn first_word(&mut self) -> Token<'a> {
        while self.label().is_some() {}
        self.take()
    }

    /// The error for whatever is left of the line.
    pub fn expect_end(&self) -> Result<(), Diagnostic> {
        if self.is_at_end() { Ok(()) } else { Err(self.next.unexpected("the end of the line")) }
    }

    pub fn is_at_end(&self) -> bool {
        self.next.kind == Kind::End
    }
}

/// Each line of a text that lies at `offset`, after its own offset.
pub fn lines(text: &str, offset: usize) -> impl Iterator<Item = (usize, &str)> {
    text.split('\n').scan(offset, |offset, line| {
        Some((std::mem::replace(offset, *offset + line.len() + 1), line))
    })
}

/// The kind and length of the token at the start of `rest`.
fn measure(rest: &str) -> (Kind, usize) {
    match rest.chars().next() {
        None | Some(';') => (Kind::End, 0),
        Some('"') => quoted(rest.as_bytes(), Kind::Text),
        Some('\'') => quoted(rest.as_bytes(), Kind::Character),
        Some('0'..='9') => (Kind::Number, word_len(rest)),
        Some(_) if starts_name(rest.strip_prefix('.').unwrap_or(rest)) => {
            (Kind::Name, name_len(rest))
        }
        Some(c @ '\u{2212}') => (Kind::Symbol('-'), c.len_utf8()),
        Some(c) if "+-*/%()[]#@:,=<>".contains(c) => (Kind::Symbol(c), 1),
        Some(c) => (Kind::Stray, c.len_utf8()),
    }
}

fn starts_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

fn word_len(text: &str) -> usize {
    text.find(|c| !is_name_character(c)).unwrap_or(text.len())
}

/// A name goes on past a dot that another name follows.
fn name_len(text: &str) -> usize {
    let mut len = word_len(text);
    while let Some(part) = text[len..].strip_prefix('.').filter(|part| starts_name(part)) {
        len += 1 + word_len(part);
    }
    len
}

fn quoted(rest: &[u8], kind: Kind) -> (Kind, usize) {
    let mut index = 1;
    while let Some(&byte) = rest.get(index) {
        if byte == rest[0] {
            return (kind, index + 1);
        }
        index += if byte == b'\\' { 2 } else { 1 };
    }
    (Kind::Unclosed, rest.len())
}

/// Many scripts need combining marks, which are not alphanumeric.
fn is_name_character(c: char) -> bool {
    c.is_alphanumeric() || unicode_ident::is_xid_continue(c)
}
