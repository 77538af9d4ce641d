//! How `--set` and `--peek` name cells.

use std::fmt::{self, Display};
use std::ops::Range;
use std::str::FromStr;

use intcodec_isa::SourceMap;

use crate::memory::MAX_ADDRESS;

/// A cell's name. It prints as it is parsed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// Its address.
    Address(u64),
    /// A label of an assembly file.
    Label(String),
}

impl Place {
    /// The address, or why there is none.
    pub fn resolve(&self, source_map: &SourceMap) -> Result<u64, String> {
        match self {
            Place::Address(address) => Ok(*address),
            Place::Label(name) => source_map.address_of(name),
        }
    }

    fn parse(text: &str, highest: u64) -> Result<Place, String> {
        let text = text.trim();
        if text.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return Ok(Place::Label(text.into()));
        }
        let address = text.parse().ok().filter(|&address| address <= highest);
        address.map(Place::Address).ok_or_else(|| {
            format!("expected a label or an address; an address runs from 0 to {MAX_ADDRESS}")
        })
    }
}

impl FromStr for Place {
    type Err = String;

    fn from_str(text: &str) -> Result<Place, String> {
        Place::parse(text, MAX_ADDRESS)
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Place::Address(address) => address.fmt(f),
            Place::Label(name) => name.fmt(f),
        }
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
        let end = self.end.as_ref().map_or(Ok(start + 1), |end| end.resolve(source_map))?;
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
            Some((start, end)) => {
                Span { start: start.parse()?, end: Some(Place::parse(end, MAX_ADDRESS + 1)?) }
            }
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
