//! Which cells to show as instructions.
//!
//! The discoverer may find instructions that overlap, but a listing has room for only one in each
//! cell. Those that ran come first, then those that jumps lead to, and then those that were guessed.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use intcodec_discover::{BlockEnd, Explorer, Graph, Instruction};

use super::Trace;

pub struct Code<'a> {
    pub cells: &'a [i64],
    pub graph: Graph,
    /// The instructions of the listing, by address. None overlap.
    pub shown: BTreeMap<usize, Instruction>,
    /// Those that surely can run, but whose cells the listing shows otherwise.
    pub hidden: BTreeMap<usize, Vec<Instruction>>,
    /// The addresses that control reaches but that hold no instruction until one is written there.
    pub unwritten: BTreeSet<usize>,
    patched: BTreeSet<u32>,
}

impl<'a> Code<'a> {
    pub fn find(cells: &'a [i64], trace: &Trace) -> Code<'a> {
        let explore = || {
            let mut explorer = Explorer::new(cells, &trace.hints);
            explorer.explore(0);
            trace.executed.iter().for_each(|&address| explorer.explore(address));
            explorer
        };
        let certain = explore().finish();
        let mut guessing = explore();
        guessing.guess();
        let graph = guessing.finish();

        let unwritten = certain.blocks.iter().filter_map(|(&address, block)| {
            matches!(&block.end, BlockEnd::Decode(readings) if readings.is_empty())
                .then_some(address as usize)
        });
        let mut code = Code {
            cells,
            graph: Graph::default(),
            shown: BTreeMap::new(),
            hidden: BTreeMap::new(),
            unwritten: unwritten.collect(),
            patched: trace.hints.live.iter().copied().collect(),
        };

        let mut known: Vec<Instruction> = instructions(&certain).collect();
        known
            .sort_by_key(|known| (!trace.executed.contains(&known.address), !code.is_plain(known)));
        for instruction in known {
            code.patched.extend(instruction.stored_cell());
            if !code.show(instruction) || !code.is_plain(&instruction) {
                code.hidden.entry(instruction.address as usize).or_default().push(instruction);
            }
        }
        for instruction in instructions(&graph) {
            if code.is_plain(&instruction) && code.show(instruction) {
                code.patched.extend(instruction.stored_cell());
            }
        }
        Code { graph, ..code }
    }

    /// Puts an instruction in the listing, if its cells are still free.
    fn show(&mut self, instruction: Instruction) -> bool {
        let Range { start, end } = extent(&instruction);
        let is_free = (start..end).all(|cell| self.owner(cell).is_none());
        if is_free {
            self.shown.insert(start, instruction);
        }
        is_free
    }

    /// Whether the instruction's mnemonic and modes assemble to the cell that stands there.
    pub fn is_plain(&self, instruction: &Instruction) -> bool {
        self.cells[instruction.address as usize] == instruction.word.encode()
    }

    /// The shown instruction that holds a cell.
    pub fn owner(&self, cell: usize) -> Option<&Instruction> {
        let (_, before) = self.shown.range(..=cell).next_back()?;
        extent(before).contains(&cell).then_some(before)
    }

    pub fn is_data(&self, cell: usize) -> bool {
        cell < self.cells.len() && self.owner(cell).is_none()
    }

    pub fn is_patched(&self, cell: usize) -> bool {
        u32::try_from(cell).is_ok_and(|cell| self.patched.contains(&cell))
    }

    /// Whether a jump is expected to come back to the address after it.
    pub fn is_call(&self, jump: &Instruction) -> bool {
        jump.word.opcode.is_jump() && self.graph.return_sites.contains(&jump.end())
    }

    /// Whether the instruction before `address` can be followed by it, if need be after a call.
    pub fn is_fallen_into(&self, address: usize) -> bool {
        let before = address.checked_sub(1).and_then(|cell| self.owner(cell));
        before.is_some_and(|before| before.falls_through() || self.is_call(before))
    }

    /// The stretches of cells between the instructions.
    pub fn data(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = std::iter::once(0).chain(self.shown.values().map(|shown| extent(shown).end));
        let ends = self.shown.keys().copied().chain([self.cells.len()]);
        starts.zip(ends).map(|(start, end)| start..end).filter(|stretch| !stretch.is_empty())
    }
}

/// An instruction's cells.
pub fn extent(instruction: &Instruction) -> Range<usize> {
    instruction.address as usize..instruction.end() as usize
}

fn instructions(graph: &Graph) -> impl Iterator<Item = Instruction> {
    graph.blocks.values().flat_map(|block| block.instructions().copied())
}
