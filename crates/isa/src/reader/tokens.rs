//! The words and punctuation of an Intcode file.

/// What a `;` means at the start of a line, or after a blank or a comma.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LooseSemicolon {
    Separates,
    StartsComment,
}

#[derive(Clone, Copy)]
pub enum Token<'a> {
    /// A plain number of up to 18 digits, as nearly every cell is.
    Small(i64),
    /// Anything else between separators.
    Word(&'a str),
    Comma,
    /// It is loose at the start of a line, or after a blank or a comma.
    Semicolon {
        loose: bool,
    },
    Open,
    Close,
}

/// The tokens of a decoded text, each with its offset. Blanks and comments are left out.
pub struct Tokens<'a> {
    text: &'a str,
    offset: usize,
    semicolon: LooseSemicolon,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str, semicolon: LooseSemicolon) -> Tokens<'a> {
        Tokens { text, offset: 0, semicolon }
    }

    /// Whether the `;` here is loose.
    #[inline]
    fn is_loose(&self) -> bool {
        self.text[..self.offset].chars().next_back().is_none_or(|c| c == ',' || c.is_whitespace())
    }

    /// The token here, or `None` after passing a blank or a comment.
    #[inline(never)]
    fn uncommon(&mut self) -> Option<Token<'a>> {
        let rest = &self.text[self.offset..];
        let line_len = || rest.find('\n').unwrap_or(rest.len());
        let (token, len) = match rest.chars().next()? {
            '#' | ';' => (None, line_len()),
            '/' if rest.starts_with("//") => (None, line_len()),
            '[' => (Some(Token::Open), 1),
            ']' => (Some(Token::Close), 1),
            blank if blank.is_whitespace() => (None, blank.len_utf8()),
            _ => {
                let word = &rest[..word_len(rest)];
                (Some(Token::Word(word)), word.len())
            }
        };
        self.offset += len;
        token
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = (usize, Token<'a>);

    #[inline]
    fn next(&mut self) -> Option<(usize, Token<'a>)> {
        loop {
            let start = self.offset;
            let rest = &self.text.as_bytes()[start..];
            match *rest.first()? {
                b',' => {
                    self.offset += 1;
                    return Some((start, Token::Comma));
                }
                b';' if self.semicolon == LooseSemicolon::Separates || !self.is_loose() => {
                    let loose = self.is_loose();
                    self.offset += 1;
                    return Some((start, Token::Semicolon { loose }));
                }
                b' ' | b'\n' | b'\t' => self.offset += 1,
                _ => {
                    if let Some((value, len)) = small_number(rest) {
                        self.offset += len;
                        return Some((start, Token::Small(value)));
                    }
                    if let Some(token) = self.uncommon() {
                        return Some((start, token));
                    }
                }
            }
        }
    }
}

/// The value and length of a [`Token::Small`] that ends in one of the usual ways.
#[inline]
fn small_number(bytes: &[u8]) -> Option<(i64, usize)> {
    const MAX_DIGITS: usize = i64::MAX.ilog10() as usize;
    let sign_len = usize::from(bytes.first() == Some(&b'-'));
    let (mut magnitude, mut len) = (0, sign_len);
    while len < sign_len + MAX_DIGITS
        && let Some(digit @ b'0'..=b'9') = bytes.get(len)
    {
        magnitude = magnitude * 10 + i64::from(digit - b'0');
        len += 1;
    }
    let is_whole = matches!(bytes.get(len), None | Some(b',' | b' ' | b'\n' | b'\t' | b';'));
    (is_whole && len > sign_len)
        .then_some((if sign_len == 0 { magnitude } else { -magnitude }, len))
}

fn word_len(text: &str) -> usize {
    let ends_word = |&(at, c): &(usize, char)| match c {
        ',' | ';' | '[' | ']' | '#' => true,
        '/' => text[at..].starts_with("//"),
        _ => c.is_whitespace(),
    };
    text.char_indices().find(ends_word).map_or(text.len(), |(at, _)| at)
}
