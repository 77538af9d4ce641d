//! How `--set` and `--peek` name cells.

use std::fmt::{self, Display};
use std::ops::Range;
use std::str::FromStr;

use intcodec_isa::SourceMap;

use crate::memory::MAX_ADDRESS;

/// A cell's name: an address, a label, or a sum such as `row+1`. It prints as it is parsed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    text: String,
    terms: Vec<(Sign, Term)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Sign {
    Plus,
    Minus,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Term {
    Number(u64),
    Label(String),
}

impl Term {
    fn parse(text: &str) -> Option<Term> {
        if !text.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return text.parse().ok().map(Term::Number);
        }
        let is_in_label = |c: char| !c.is_ascii() || c.is_ascii_alphanumeric() || c == '_';
        text.chars().all(is_in_label).then(|| Term::Label(text.into()))
    }
}

impl Place {
    /// The address, or why there is none.
    pub fn resolve(&self, source_map: &SourceMap) -> Result<u64, String> {
        self.resolve_up_to(MAX_ADDRESS, source_map)
    }

    fn resolve_up_to(&self, highest: u64, source_map: &SourceMap) -> Result<u64, String> {
        let mut sum = 0;
        for (sign, term) in &self.terms {
            let value = i128::from(match term {
                Term::Number(number) => *number,
                Term::Label(name) => source_map.address_of(name)?,
            });
            sum += if *sign == Sign::Minus { -value } else { value };
        }
        let address = u64::try_from(sum).ok().filter(|&address| address <= highest);
        address.ok_or_else(|| {
            format!("there is no cell {sum}, for `{self}`: an address runs from 0 to {MAX_ADDRESS}")
        })
    }
}

impl FromStr for Place {
    type Err = String;

    fn from_str(text: &str) -> Result<Place, String> {
        let text = text.trim();
        let has_sign = text.starts_with(['+', '-']);
        let first_sign = (!has_sign).then_some("+");
        let signs = first_sign.into_iter().chain(text.matches(['+', '-']));
        let signs = signs.map(|sign| if sign == "-" { Sign::Minus } else { Sign::Plus });
        let terms = text.split(['+', '-']).skip(has_sign.into());
        let terms = signs.zip(terms).map(|(sign, term)| Some((sign, Term::parse(term.trim())?)));
        let terms = terms.collect::<Option<_>>().ok_or_else(|| {
            format!(
                "expected an address, a label or a sum such as row+1; \
                 an address runs from 0 to {MAX_ADDRESS}"
            )
        })?;
        Ok(Place { text: text.into(), terms })
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text.fmt(f)
    }
}

/// One cell, `A`, or those from `A` up to but not `B`, `A..B`. It prints as it is parsed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Span {
    start: Place,
    end: Option<Place>,
}

impl Span {
    /// The addresses, or why there are none.
    pub fn resolve(&self, source_map: &SourceMap) -> Result<Range<u64>, String> {
        let start = self.start.resolve(source_map)?;
        let end = match &self.end {
            Some(end) => end.resolve_up_to(MAX_ADDRESS + 1, source_map)?,
            None => start + 1,
        };
        if end < start {
            return Err(format!("the range {self} runs backwards, from {start} to {end}"));
        }
        Ok(start..end)
    }
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Span, String> {
        Ok(match text.split_once("..") {
            Some((start, end)) => Span { start: start.parse()?, end: Some(end.parse()?) },
            None => Span { start: text.parse()?, end: None },
        })
    }
}

impl Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.start)?;
        self.end.iter().try_for_each(|end| write!(f, "..{end}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells(text: &str) -> Result<Range<u64>, String> {
        let labels = [("grid".into(), 10), ("größe".into(), 16)].into();
        let source_map = SourceMap { file: "a.ints".into(), labels, ..SourceMap::default() };
        text.parse::<Span>()?.resolve(&source_map)
    }

    #[test]
    fn sums_and_differences_name_cells() {
        for (text, expected) in [
            ("+7", 7..8),
            ("grid+2", 12..13),
            (" 2 + grid - 1 ", 11..12),
            ("-1+grid", 9..10),
            ("größe-grid", 6..7),
            ("grid-10..größe+1", 0..17),
            ("9223372036854775807..9223372036854775807+1", MAX_ADDRESS..MAX_ADDRESS + 1),
        ] {
            assert_eq!(cells(text), Ok(expected), "{text}");
        }
    }

    #[test]
    fn what_names_no_cell_is_refused() {
        for text in ["", "-", "grid+", "grid+-1", "grid*2", "grid 1", "1..", "1..2..3"] {
            assert!(cells(text).unwrap_err().starts_with("expected an address"), "{text}");
        }
        for (text, words) in [
            ("grid-11", "there is no cell -1, for `grid-11`"),
            ("9223372036854775807+1", "there is no cell 9223372036854775808"),
            ("18446744073709551615+grid", "there is no cell 18446744073709551625"),
            ("grid+size", "a.ints has no label `size`"),
            ("grid..grid-1", "the range grid..grid-1 runs backwards, from 10 to 9"),
        ] {
            assert!(cells(text).unwrap_err().starts_with(words), "{text}");
        }
    }
}
