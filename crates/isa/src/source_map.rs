//! Where a program's cells came from.

use std::collections::BTreeMap;
use std::ops::Range;

/// The source lines and labels of a program that was assembled, for its faults and options.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceMap {
    /// The file's name.
    pub file: String,
    /// The lines that made cells, in address order.
    pub lines: Vec<SourceLine>,
    /// The address of each label.
    pub labels: BTreeMap<String, u64>,
}

/// A line of source and the cells that it made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceLine {
    /// The cells' addresses.
    pub cells: Range<u64>,
    /// The line's number, from 1.
    pub number: usize,
    /// The line.
    pub text: String,
}

impl SourceMap {
    /// The line that made the cell at `address`, as `file:line: text`.
    pub fn locate(&self, address: u64) -> Option<String> {
        let index = self.lines.partition_point(|line| line.cells.end <= address);
        let line = self.lines.get(index).filter(|line| line.cells.contains(&address))?;
        Some(format!("{}:{}: {}", self.file, line.number, line.text.trim()))
    }
}
