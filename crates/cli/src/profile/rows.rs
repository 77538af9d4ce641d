//! A profile in the terms of its program: labels, and lines of source.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use intcodec::{Machine, Profile, Program, SourceLine};

pub struct Rows<'a> {
    pub profile: &'a Profile,
    machine: &'a Machine,
    program: &'a Program,
    /// The labels by their addresses.
    labels: BTreeMap<i64, &'a str>,
}

/// A line of source, or an instruction that has none.
pub struct Line {
    /// Its first address that ran.
    pub address: i64,
    pub steps: u64,
}

impl<'a> Rows<'a> {
    pub fn new(profile: &'a Profile, machine: &'a Machine, program: &'a Program) -> Rows<'a> {
        let ran = profile.counts().map(|(address, _)| address);
        let labels =
            ran.filter_map(|address| Some((address, program.label_at(address)?))).collect();
        Rows { profile, machine, program, labels }
    }

    /// The label of an address, or else its distance from the last label that ran.
    pub fn name(&self, address: i64) -> String {
        let is_inside = self.program.cell(address as usize).is_some();
        match self.labels.range(..=address).next_back().filter(|_| is_inside) {
            Some((&at, label)) if at == address => label.to_string(),
            Some((at, label)) => format!("{label}+{}", address - at),
            None => address.to_string(),
        }
    }

    /// The same for a function. The outermost seldom has a label.
    pub fn function_name(&self, address: i64) -> String {
        match self.program.label_at(address) {
            Some(label) => label.into(),
            None if address == 0 => "start".into(),
            None => format!("fn_{address}"),
        }
    }

    /// The line of an address as `file:line`, or nothing.
    pub fn place(&self, address: i64) -> String {
        let line = self.program.line_of(address);
        line.map(|SourceLine { file, number, .. }| format!("{file}:{number}")).unwrap_or_default()
    }

    /// The source of an address, or else its instruction as the run has left it.
    pub fn text(&self, address: i64) -> String {
        match self.program.line_of(address).filter(|line| !line.text.is_empty()) {
            // A file's control characters must not reach the terminal.
            Some(line) => line
                .text
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
                .replace(char::is_control, " "),
            None => self.machine.instruction_with_labels(address, self.program),
        }
    }

    /// Hottest first. A line of a macro counts for all its uses.
    pub fn lines(&self) -> Vec<Line> {
        let mut lines = BTreeMap::new();
        for (address, steps) in self.profile.counts() {
            let key =
                self.program.line_of(address).map(|line| (line.file, line.number)).ok_or(address);
            lines.entry(key).or_insert(Line { address, steps: 0 }).steps += steps;
        }
        let mut lines: Vec<Line> = lines.into_values().collect();
        lines.sort_by_key(|line| (Reverse(line.steps), line.address));
        lines
    }
}
