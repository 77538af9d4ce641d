//! The planner's guide to a program that has not run: it reads jump tables out of the data.

use std::collections::BTreeMap;
use std::ops::Range;

use intcodec_isa::{Mode, Opcode};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::{Block, BlockEnd, Graph};
use crate::guide::Guide;
use crate::instruction::Instruction;

/// A table is *diffuse* if it has this many targets, whose first blocks have at most this many instructions on
/// average. Their code would outgrow the processor's caches and predictors, and be slower than the interpreter.
const DIFFUSE: (usize, usize) = (2048, 3);
/// A table may have this many entries in a row that are unused, or whose code was not found.
const MAX_GAP: usize = 2;
/// The most cases that the jumps through one table get together. Handlers that each jump through it would
/// otherwise make a graph whose size is the square of theirs.
const MAX_CASES: usize = 4096;

/// The likely targets of each jump through a table.
#[derive(Default)]
pub(crate) struct JumpTables {
    targets: FxHashMap<u64, Vec<u64>>,
    /// The targets of the diffuse ones.
    diffuse: FxHashSet<u64>,
    /// Those of the tables that hold code.
    rows: FxHashSet<u64>,
}

impl JumpTables {
    pub fn of(graph: &Graph, cells: &[i64]) -> JumpTables {
        let mut jumps: BTreeMap<Table, Vec<u64>> = BTreeMap::new();
        for block in graph.blocks.values() {
            if let BlockEnd::Jump(jump) | BlockEnd::Call(jump) = &block.end
                && let Some(table) = table_behind(&block.body, jump, 1)
            {
                jumps.entry(table).or_default().push(jump.address);
            }
        }
        // A table ends where the next one starts, at the latest.
        let ends = jumps.keys().skip(1).map(|next| next.start).chain([usize::MAX]);
        let mut found = JumpTables::default();
        for ((&Table { start, holds_code }, jumps), end) in jumps.iter().zip(ends) {
            let extent = start.min(cells.len())..end.min(cells.len());
            let targets =
                if holds_code { rows(graph, extent) } else { addresses(graph, &cells[extent]) };
            let blocks = targets.iter().filter_map(|target| graph.blocks.get(target));
            let size = blocks.flat_map(Block::instructions).count();
            if targets.len() >= DIFFUSE.0 && size <= DIFFUSE.1 * targets.len() {
                found.diffuse.extend(targets);
            } else if jumps.len() * targets.len() <= MAX_CASES {
                found.rows.extend(targets.iter().filter(|_| holds_code));
                found.targets.extend(jumps.iter().map(|&jump| (jump, targets.clone())));
            }
        }
        found
    }

    /// Whether a guessed entry point is the row of a table, which only that table's jumps are likely to reach.
    pub fn is_row(&self, address: u64) -> bool {
        self.rows.contains(&address)
    }

    /// Whether a guessed entry point is better left to the interpreter.
    pub fn is_diffuse(&self, address: u64) -> bool {
        self.diffuse.contains(&address)
    }
}

impl Guide for JumpTables {
    fn targets(&self, address: u64) -> &[u64] {
        self.targets.get(&address).map_or(&[], Vec::as_slice)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Table {
    start: usize,
    /// Whether its rows are the targets themselves, and not their addresses.
    holds_code: bool,
}

/// The guessed entry points that the first of these cells hold.
fn addresses(graph: &Graph, cells: &[i64]) -> Vec<u64> {
    let is_code = |cell: &i64| u64::try_from(*cell).ok().filter(|at| graph.guesses.contains(at));
    let mut gap = 0;
    let is_in_table = |target: &Option<u64>| {
        gap = if target.is_some() { 0 } else { gap + 1 };
        gap <= MAX_GAP
    };
    let entries = cells.iter().map(is_code);
    let mut targets: Vec<u64> = entries.take_while(is_in_table).flatten().collect();
    targets.sort_unstable();
    targets.dedup();
    targets
}

/// The guessed entry points among these cells, up to the first block that is none.
fn rows(graph: &Graph, cells: Range<usize>) -> Vec<u64> {
    let blocks =
        graph.blocks.range(cells.start as u64..cells.end as u64).map(|(&address, _)| address);
    blocks.take_while(|address| graph.guesses.contains(address)).collect()
}

/// The table that an operand's value comes from, by way of the instructions `before` it.
fn table_behind(before: &[Instruction], user: &Instruction, index: usize) -> Option<Table> {
    let (mode, value) = (user.word.modes[index], user.operands[index]);
    // A slot has another offset before the relative base moves.
    let mut named = value;
    let writes_it = |writer: &Instruction| {
        if (mode, writer.word.opcode) == (Mode::Relative, Opcode::Arb) {
            named = named.zip(writer.constant(0)).and_then(|(offset, by)| offset.checked_add(by));
            return false;
        }
        match (mode, named) {
            (Mode::Immediate, Some(_)) | (Mode::Relative, None) => false,
            (_, None) => writer.stored_cell() == Some(user.slot(index)),
            _ => (writer.word.modes[2], writer.operands[2]) == (mode, named),
        }
    };
    let at = before.iter().rposition(writes_it)?;
    let writer = &before[at];
    let (constant, other) = (0..2).find_map(|index| Some((writer.constant(index)?, 1 - index)))?;
    match (writer.word.opcode, constant) {
        (Opcode::Add, _) if (mode, value) == (Mode::Position, None) => {
            Some(Table { start: constant.try_into().ok()?, holds_code: false })
        }
        (Opcode::Add, 0) | (Opcode::Mul, 1) if value.is_some() || mode == Mode::Immediate => {
            table_behind(&before[..at], writer, other)
        }
        (Opcode::Add, 1..) => Some(Table { start: constant.try_into().ok()?, holds_code: true }),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn targets(dispatch: &[i64]) -> Vec<u64> {
        let mut cells = dispatch.to_vec();
        cells.resize(20, 0);
        cells.extend([-1, 27, 24, -1, 104, 1, 99, 104, 2, 99]);
        JumpTables::of(&Graph::of_program(&cells), &cells).targets.into_values().flatten().collect()
    }

    #[test]
    fn a_table_is_found_through_a_patched_jump_and_through_a_copy() {
        assert_eq!(targets(&[101, 20, 19, 6, 106, 0, 0]), [24, 27]);
        assert_eq!(targets(&[101, 20, 19, 5, 21002, 0, 1, 50, 2106, 0, 50]), [24, 27]);
        assert_eq!(targets(&[101, 20, 19, 5, 21002, 0, 1, 50, 109, 7, 2106, 0, 43]), [24, 27]);
    }

    #[test]
    fn a_table_of_code_is_found_through_a_sum() {
        assert_eq!(targets(&[101, 21, 19, 6, 1106, 0, 0]), [24, 27]);
        assert_eq!(targets(&[101, 25, 19, 18, 106, 0, 18]), [27]);
    }
}
