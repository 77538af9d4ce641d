//! How `--set` and `--peek` name cells.

use std::fmt::{self, Display};
use std::ops::Range;
use std::str::FromStr;

use intcodec_runtime::memory::MAX_ADDRESS;

use crate::program::ProgramInfo;

/// A cell's address as a number, a label, or a sum such as `row+1`. It prints as it is parsed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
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
        let is_in_label = |c: char| !c.is_ascii() || c.is_ascii_alphanumeric() || "_.".contains(c);
        text.chars().all(is_in_label).then(|| Term::Label(text.into()))
    }
}

impl Address {
    /// The address, or why there is none.
    pub fn resolve(&self, program: &dyn ProgramInfo) -> Result<u64, String> {
        self.resolve_up_to(MAX_ADDRESS, program)
    }

    fn resolve_up_to(&self, highest: u64, program: &dyn ProgramInfo) -> Result<u64, String> {
        let mut sum = 0;
        for (sign, term) in &self.terms {
            let value = match term {
                Term::Number(number) => i128::from(*number),
                Term::Label(name) => program.value_of(name)?.into(),
            };
            sum += if *sign == Sign::Minus { -value } else { value };
        }
        let address = u64::try_from(sum).ok().filter(|&address| address <= highest);
        address.ok_or_else(|| {
            format!("there is no cell {sum}, for `{self}`: an address runs from 0 to {MAX_ADDRESS}")
        })
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Address, String> {
        let text = text.trim();
        let has_sign = text.starts_with(['+', '-']);
        let first_sign: &[&str] = if has_sign { &[] } else { &["+"] };
        let signs = first_sign.iter().copied().chain(text.matches(['+', '-']));
        let signs = signs.map(|sign| if sign == "-" { Sign::Minus } else { Sign::Plus });
        let terms = text.split(['+', '-']).skip(has_sign.into());
        let terms = signs.zip(terms).map(|(sign, term)| Some((sign, Term::parse(term.trim())?)));
        let terms = terms.collect::<Option<_>>().ok_or_else(|| {
            format!(
                "expected an address, a label or a sum such as row+1; \
                 an address runs from 0 to {MAX_ADDRESS}"
            )
        })?;
        Ok(Address { text: text.into(), terms })
    }
}

impl Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text.fmt(f)
    }
}

/// One cell, `A`, or those from `A` up to but not `B`, `A..B`. It prints as it is parsed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AddressRange {
    start: Address,
    end: Option<Address>,
}

impl AddressRange {
    /// The addresses, or why there are none.
    pub fn resolve(&self, program: &dyn ProgramInfo) -> Result<Range<u64>, String> {
        let start = self.start.resolve(program)?;
        let end = match &self.end {
            Some(end) => end.resolve_up_to(MAX_ADDRESS + 1, program)?,
            None => start + 1,
        };
        if end < start {
            return Err(format!("the range {self} runs backwards, from {start} to {end}"));
        }
        Ok(start..end)
    }
}

impl FromStr for AddressRange {
    type Err = String;

    fn from_str(text: &str) -> Result<AddressRange, String> {
        Ok(match text.split_once("..") {
            Some((start, end)) => AddressRange { start: start.parse()?, end: Some(end.parse()?) },
            None => AddressRange { start: text.parse()?, end: None },
        })
    }
}

impl Display for AddressRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.end {
            Some(end) => write!(f, "{}..{end}", self.start),
            None => self.start.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use intcodec_isa::SourceMap;

    use super::*;

    impl ProgramInfo for SourceMap {
        fn cell_count(&self) -> usize {
            0
        }

        fn value_of(&self, name: &str) -> Result<i64, String> {
            self.value_of(name)
        }

        fn locate(&self, address: u64) -> Option<String> {
            self.locate(address)
        }
    }

    fn cells(text: &str) -> Result<Range<u64>, String> {
        let labels = [("grid".into(), 10), ("größe".into(), 16)].into();
        let source_map = SourceMap { files: vec!["a.ints".into()], labels, ..SourceMap::default() };
        text.parse::<AddressRange>()?.resolve(&source_map)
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
