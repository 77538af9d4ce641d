//! Which data to show as strings.

use std::collections::BTreeMap;

use super::code::Code;

/// Fewer characters than this are shown as numbers.
const MIN_LEN: usize = 4;

/// Cells that read as text.
pub struct Text {
    /// Whether the first cell is the number of those after it.
    pub is_counted: bool,
    pub string: String,
    /// Whether the last cell is a 0.
    pub is_terminated: bool,
}

impl Text {
    /// The cells that it takes.
    pub fn size(&self) -> usize {
        usize::from(self.is_counted) + self.string.len() + usize::from(self.is_terminated)
    }
}

/// Texts by their first address.
pub type Texts = BTreeMap<usize, Text>;

/// The texts in a program's data. None has a label past its first cell.
pub fn find(code: &Code, next_label: impl Fn(usize) -> usize) -> Texts {
    let mut texts = Texts::new();
    for stretch in code.data() {
        let mut address = stretch.start;
        while address < stretch.end {
            let cells = &code.cells[address..next_label(address).min(stretch.end)];
            address += match counted(cells).ok_or(()).or_else(|()| plain(cells)) {
                Ok(text) => texts.entry(address).or_insert(text).size(),
                Err(skipped) => skipped,
            };
        }
    }
    texts
}

/// A length and that many characters, which end where the characters do or another length stands.
fn counted(cells: &[i64]) -> Option<Text> {
    fn split(cells: &[i64]) -> Option<(String, &[i64])> {
        let (&len, rest) = cells.split_first()?;
        let (body, rest) = rest.split_at_checked(len.try_into().ok()?)?;
        let string = characters(body);
        (string.len() == body.len() && reads_as_text(&string)).then_some((string, rest))
    }
    let (string, rest) = split(cells)?;
    let ends_well = character(rest).is_none() || split(rest).is_some();
    ends_well.then_some(Text { is_counted: true, string, is_terminated: false })
}

/// The text that `cells` start with, or else how many of them are not text.
fn plain(cells: &[i64]) -> Result<Text, usize> {
    let string = characters(cells);
    if !reads_as_text(&string) {
        return Err(string.len().max(1));
    }
    Ok(Text { is_counted: false, is_terminated: cells.get(string.len()) == Some(&0), string })
}

fn characters(cells: &[i64]) -> String {
    let mut string = String::new();
    while let Some(next) = character(&cells[string.len()..]) {
        string.push(next);
    }
    string
}

/// The printable character that `cells` start with, in UTF-8.
fn character(cells: &[i64]) -> Option<char> {
    let bytes: Vec<u8> = cells.iter().take(4).map_while(|&cell| cell.try_into().ok()).collect();
    let first = bytes.utf8_chunks().next()?.valid().chars().next()?;
    (matches!(first, ' '..='~' | '\n' | '\r' | '\t') || first.is_alphanumeric()).then_some(first)
}

/// Tells words from a table of numbers that happen to be printable.
fn reads_as_text(string: &str) -> bool {
    let len = string.chars().count();
    let count = |test: fn(char) -> bool| string.chars().filter(|&c| test(c)).count();
    let is_prose = 10 * count(|c| c.is_lowercase() || c == ' ' || c == '\n') >= 6 * len;
    let is_shouted = 10 * count(|c| c.is_uppercase() || c == ' ' || c == '\n') >= 9 * len
        && (string.ends_with('\n') || (len >= 2 * MIN_LEN && string.contains(' ')));
    let has_vowel = string.contains(|c| "aeiouyAEIOUY".contains(c));
    // These lie between the two alphabets, so numbers near 100 are full of them.
    let is_noisy = 10 * count(|c| "[\\]^_`".contains(c)) > len;
    len >= MIN_LEN && has_vowel && !is_noisy && (is_prose || is_shouted)
}
