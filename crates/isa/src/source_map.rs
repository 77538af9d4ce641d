//! Where a program's cells came from.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::ops::Range;

use crate::text::excerpt;

/// The most lines in one [`SourceLine`], which bounds the search within it.
const GROUP_LEN: usize = 64;

/// A longer line is cut, since it would flood a fault's message.
const MAX_TEXT_BYTES: usize = 200;

/// The source lines and labels of a program that was assembled, for its faults and options.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceMap {
    /// The file's name.
    pub file: String,
    /// The lines that made cells, in address order and in groups.
    pub lines: Vec<SourceLine>,
    /// The address of each label.
    pub labels: BTreeMap<String, u64>,
}

/// A line of source and those that closely follow it. An entry for each would outweigh its text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceLine {
    /// The addresses of the cells that they made.
    pub cells: Range<u64>,
    /// The first line's number, from 1.
    pub number: usize,
    /// The first line, and each later one after a line end. A later one is empty if it made no
    /// cells, and else starts with its first cell's distance from `cells.start` and a blank.
    pub text: String,
}

impl SourceLine {
    /// The first address, the number and the text of each line that made cells.
    fn split(&self) -> impl Iterator<Item = (u64, usize, &str)> {
        self.text.split('\n').zip(self.number..).filter_map(|(line, number)| {
            let (distance, text) =
                if number == self.number { ("0", line) } else { line.split_once(' ')? };
            Some((self.cells.start + distance.parse::<u64>().ok()?, number, text))
        })
    }
}

impl SourceMap {
    /// Records the cells that a line made, if any. Lines must come in order.
    pub fn add_line(&mut self, cells: Range<u64>, number: usize, text: &str) {
        if cells.is_empty() {
            return;
        }
        let text = text.trim();
        let kept = &text[..text.floor_char_boundary(MAX_TEXT_BYTES)];
        let cut = if kept.len() < text.len() { "..." } else { "" };
        match self.lines.last_mut() {
            Some(group) if number < group.number + GROUP_LEN && group.cells.end == cells.start => {
                let last = group.number + group.text.bytes().filter(|&byte| byte == b'\n').count();
                group.text.extend((last..number).map(|_| '\n'));
                let _ = write!(group.text, "{} {kept}{cut}", cells.start - group.cells.start);
                group.cells.end = cells.end;
            }
            full => {
                if let Some(group) = full {
                    group.text.shrink_to_fit();
                }
                self.lines.push(SourceLine { cells, number, text: [kept, cut].concat() });
            }
        }
    }

    /// The address of a label, or why there is none.
    pub fn address_of(&self, label: &str) -> Result<u64, String> {
        self.labels.get(label).copied().ok_or_else(|| match (excerpt(label), &*self.file) {
            (name, "") => format!("`{name}` is no address, and only assembly has labels"),
            (name, file) => format!("{file} has no label `{name}`"),
        })
    }

    /// The number and the text of the line that made the cell at `address`.
    pub fn line_of(&self, address: u64) -> Option<(usize, &str)> {
        let lines = self.group_of(address)?.split();
        let (_, number, text) = lines.take_while(|&(start, ..)| start <= address).last()?;
        Some((number, text))
    }

    /// The addresses of all the cells that this line made.
    pub fn cells_of_line(&self, address: u64) -> Option<Range<u64>> {
        let group = self.group_of(address)?;
        let starts = || group.split().map(|(start, ..)| start);
        let end = starts().find(|&start| start > address).unwrap_or(group.cells.end);
        Some(starts().take_while(|&start| start <= address).last()?..end)
    }

    fn group_of(&self, address: u64) -> Option<&SourceLine> {
        self.lines.get(self.lines.partition_point(|group| group.cells.end <= address))
    }

    /// That line as `file:line: text`, or `file:line` if its text was not kept.
    pub fn locate(&self, address: u64) -> Option<String> {
        let (number, text) = self.line_of(address)?;
        let separator = if text.is_empty() { "" } else { ": " };
        Some(format!("{}:{number}{separator}{text}", self.file))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cell_leads_to_its_line() {
        let (mut map, mut expected) = (SourceMap::default(), Vec::new());
        for number in (1..300).chain([1000, 1063, 1064]) {
            let (start, text) = (expected.len() as u64, format!("{number} ; é"));
            expected.extend(vec![format!(":{number}: {text}"); number % 3]);
            map.add_line(start..expected.len() as u64, number, &format!("\t{text} "));
        }
        let found: Vec<_> = (0..).map_while(|address| map.locate(address)).collect();
        assert_eq!(found, expected);
    }

    #[test]
    fn a_long_line_is_cut_between_characters() {
        let mut map = SourceMap::default();
        map.add_line(0..1, 1, &"€".repeat(1000));
        assert_eq!(map.line_of(0), Some((1, &*("€".repeat(66) + "..."))));
    }
}
