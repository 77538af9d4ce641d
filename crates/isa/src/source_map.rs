//! Where a program's cells came from.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Write};
use std::iter::successors;
use std::ops::Range;

use crate::text::excerpt;

/// The most lines in one [`LineGroup`], which bounds the search within it.
const GROUP_LEN: usize = 64;

/// A longer line is cut, since it would flood a fault's message.
const MAX_TEXT_BYTES: usize = 200;

/// The source lines and symbols of a program that was assembled, for its faults and options.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceMap {
    /// The name of the source, and then of each file that it includes.
    pub files: Vec<String>,
    /// The lines that made cells, in address order. A line of two instructions stands once for each.
    pub groups: Vec<LineGroup>,
    /// The lines that used macros, each after the one that it stands in.
    pub macro_uses: Vec<MacroUse>,
    /// The address of each label.
    pub labels: BTreeMap<String, u64>,
    /// The value of each constant that fits in 64 bits.
    pub constants: BTreeMap<String, i64>,
}

/// Where a line stands, by indices into a [`SourceMap`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    /// Its file.
    pub file: u32,
    /// The use of the macro whose body it is in.
    pub macro_use: Option<u32>,
}

/// A line of source and those that closely follow it. An entry for each would outweigh its text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LineGroup {
    /// The addresses of the cells that they made.
    pub cells: Range<u64>,
    /// Where they stand.
    pub origin: Origin,
    /// The first line's number, from 1.
    pub number: usize,
    /// The first line, and each later one after a line end. A later one is empty if it made no
    /// cells, and else starts with its first cell's distance from `cells.start` and a blank.
    pub text: String,
}

/// A line that used a macro.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MacroUse {
    /// Where it stands.
    pub origin: Origin,
    /// Its number, from 1.
    pub number: usize,
    /// Its text.
    pub text: String,
}

/// A line of a file. It prints as `file:line: text`, or `file:line` if its text was not kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SourceLine<'a> {
    /// The name of its file.
    pub file: &'a str,
    /// Its number, from 1.
    pub number: usize,
    /// Its text, trimmed and cut short.
    pub text: &'a str,
    origin: Origin,
}

impl Display for SourceLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let SourceLine { file, number, text, .. } = self;
        let separator = if text.is_empty() { "" } else { ": " };
        write!(f, "{file}:{number}{separator}{text}")
    }
}

impl LineGroup {
    /// The first address, the number and the text of each line that made cells.
    fn split(&self) -> impl Iterator<Item = (u64, usize, &str)> {
        self.text.split('\n').zip(self.number..).filter_map(|(line, number)| {
            let (distance, text) =
                if number == self.number { ("0", line) } else { line.split_once(' ')? };
            Some((self.cells.start + distance.parse::<u64>().ok()?, number, text))
        })
    }

    /// The number of its last line.
    fn last(&self) -> usize {
        self.number + self.text.bytes().filter(|&byte| byte == b'\n').count()
    }
}

/// The part of a line that is kept, and what marks a cut.
fn shortened(text: &str) -> [&str; 2] {
    let text = text.trim();
    let kept = &text[..text.floor_char_boundary(MAX_TEXT_BYTES)];
    [kept, if kept.len() < text.len() { "..." } else { "" }]
}

impl SourceMap {
    /// Records the cells that a line made, if any. They must follow those that were recorded last.
    pub fn add_line(&mut self, cells: Range<u64>, origin: Origin, number: usize, text: &str) {
        if cells.is_empty() {
            return;
        }
        let [kept, cut] = shortened(text);
        if let Some(group) = self.groups.last_mut() {
            let last = group.last();
            if group.origin == origin && (last + 1..group.number + GROUP_LEN).contains(&number) {
                group.text.extend((last..number).map(|_| '\n'));
                let _ = write!(group.text, "{} {kept}{cut}", cells.start - group.cells.start);
                group.cells.end = cells.end;
                return;
            }
            group.text.shrink_to_fit();
        }
        self.groups.push(LineGroup { cells, origin, number, text: [kept, cut].concat() });
    }

    /// Records a line that uses a macro, and returns the index for the origin of that macro's lines.
    pub fn add_macro_use(&mut self, origin: Origin, number: usize, text: &str) -> u32 {
        self.macro_uses.push(MacroUse { origin, number, text: shortened(text).concat() });
        self.macro_uses.len() as u32 - 1
    }

    /// The address of a label or the value of a constant, or why there is none.
    pub fn value_of(&self, name: &str) -> Result<i64, String> {
        let address = self.labels.get(name).map(|&address| address as i64);
        address.or_else(|| self.constants.get(name).copied()).ok_or_else(|| {
            let name = excerpt(name);
            match self.files.first() {
                None if !self.labels.is_empty() => format!("the program has no label `{name}`"),
                None => format!("`{name}` is no address, and only assembly has labels"),
                Some(file) => format!("{file} has no label `{name}`"),
            }
        })
    }

    /// The line that made the cell at `address` and, if that is in a macro, each use that led to it.
    pub fn lines_of(&self, address: u64) -> impl Iterator<Item = SourceLine<'_>> {
        self.with_uses(self.group_of(address).and_then(|group| {
            let lines = group.split().take_while(|&(start, ..)| start <= address);
            lines.last().map(|(_, number, text)| self.line(group.origin, number, text))
        }))
    }

    fn line<'a>(&'a self, origin: Origin, number: usize, text: &'a str) -> SourceLine<'a> {
        let file = self.files.get(origin.file as usize).map_or("", |name| name);
        SourceLine { file, number, text, origin }
    }

    fn with_uses<'a>(
        &'a self,
        line: Option<SourceLine<'a>>,
    ) -> impl Iterator<Item = SourceLine<'a>> {
        successors(line, |line| {
            let MacroUse { origin, number, text } =
                self.macro_uses.get(line.origin.macro_use? as usize)?;
            Some(self.line(*origin, *number, text))
        })
    }

    /// The first address of a line, or else of the next one in its file that made cells. A line of a macro
    /// has one for each use.
    pub fn addresses_of_line(&self, file: &str, number: usize) -> Vec<u64> {
        let (mut nearest, mut addresses, mut last_found) = (usize::MAX, Vec::new(), None);
        for group in &self.groups {
            for (address, own_number, text) in group.split() {
                let lines = self.with_uses(Some(self.line(group.origin, own_number, text)));
                let wanted =
                    lines.filter(|it| (number..=nearest).contains(&it.number) && it.file == file);
                let Some(line) = wanted.min_by_key(|line| line.number) else { continue };
                if std::mem::replace(&mut nearest, line.number) != line.number {
                    addresses.clear();
                }
                if last_found.replace(line) != Some(line) {
                    addresses.push(address);
                }
            }
        }
        addresses
    }

    /// The addresses of the instruction, or the line of data, that holds a cell.
    pub fn cells_of_line(&self, address: u64) -> Option<Range<u64>> {
        let group = self.group_of(address)?;
        let starts = || group.split().map(|(start, ..)| start);
        let end = starts().find(|&start| start > address).unwrap_or(group.cells.end);
        Some(starts().take_while(|&start| start <= address).last()?..end)
    }

    fn group_of(&self, address: u64) -> Option<&LineGroup> {
        self.groups.get(self.groups.partition_point(|group| group.cells.end <= address))
    }

    /// The [lines of](SourceMap::lines_of) a cell, for a message.
    pub fn locate(&self, address: u64) -> Option<String> {
        let lines = self.lines_of(address).map(|line| line.to_string());
        lines.reduce(|inner, outer| format!("{inner}\n      in the macro used at {outer}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cell_leads_to_its_line() {
        let (mut map, mut expected) = (SourceMap::default(), Vec::new());
        for number in (1..300).chain([1000, 1063, 1064, 1064, 7]) {
            let (start, text) = (expected.len() as u64, format!("{number} ; é"));
            expected.extend(vec![format!(":{number}: {text}"); number % 3]);
            let cells = start..expected.len() as u64;
            map.add_line(cells, Origin::default(), number, &format!("\t{text} "));
        }
        let found: Vec<_> = (0..).map_while(|address| map.locate(address)).collect();
        assert_eq!(found, expected);
    }

    #[test]
    fn a_long_line_is_cut_between_characters() {
        let mut map = SourceMap::default();
        map.add_line(0..1, Origin::default(), 1, &"€".repeat(1000));
        assert_eq!(map.lines_of(0).next().unwrap().text, "€".repeat(66) + "...");
    }
}
