//! Whether the loose semicolons of a file separate cells or start comments.

use super::tokens::{LooseSemicolon, Token, Tokens};

/// Why the loose semicolons of a file start comments.
pub enum Comments {
    /// A word follows the first one on some line.
    Plain,
    /// Words follow only later ones, so the one at this offset hides what may be meant as cells.
    HidingCells(usize),
}

/// Looks for a loose `;` that a word follows. Punctuation may come between, as in `;; -- setup`.
pub fn find_comments(text: &str) -> Option<Comments> {
    let (mut found, mut first_on_line, mut awaiting_text) = (None, None, None);
    for (offset, token, starts_line) in tokens_in_lines(text) {
        if starts_line {
            (first_on_line, awaiting_text) = (None, None);
        }
        match token {
            Token::Semicolon { loose: true } => {
                first_on_line.get_or_insert(offset);
                awaiting_text.get_or_insert(offset);
            }
            Token::Small(_) => awaiting_text = None,
            Token::Word(word) => {
                let Some(first) = word.chars().find(|c| c.is_alphanumeric()) else { continue };
                match awaiting_text.take().filter(|_| first.is_alphabetic()) {
                    None => {}
                    semicolon if semicolon == first_on_line => return Some(Comments::Plain),
                    _ => found = found.or(first_on_line),
                }
            }
            _ => {}
        }
    }
    found.map(Comments::HidingCells)
}

/// The first loose `;` with a cell after it on its line, if the file separates in other ways too.
pub fn find_ambiguous(text: &str) -> Option<usize> {
    let (mut found, mut last_on_line, mut mixed, mut after_cell) = (None, None, false, false);
    for (offset, token, starts_line) in tokens_in_lines(text) {
        if starts_line {
            last_on_line = None;
        }
        let is_cell = matches!(token, Token::Small(_) | Token::Word(_));
        match token {
            Token::Semicolon { loose: true } => last_on_line = Some(offset),
            Token::Comma => mixed = true,
            _ if is_cell => {
                found = found.or(last_on_line);
                mixed |= after_cell && !starts_line;
            }
            _ => {}
        }
        after_cell = is_cell;
    }
    found.filter(|_| mixed)
}

/// Each token with its offset, and whether a line end precedes it.
fn tokens_in_lines(text: &str) -> impl Iterator<Item = (usize, Token<'_>, bool)> {
    let mut previous = 0;
    Tokens::new(text, LooseSemicolon::Separates).map(move |(offset, token)| {
        let passed = &text.as_bytes()[std::mem::replace(&mut previous, offset)..offset];
        (offset, token, passed.contains(&b'\n'))
    })
}
