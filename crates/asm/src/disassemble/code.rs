//! Which cells to show as instructions.
//!
//! The discoverer may find instructions that overlap, but a listing has room for only one in each
//! cell. Those that ran come first, then those that jumps lead to, then the guessed ones.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use intcodec_discover::{BlockEnd, Explorer, Graph, Instruction, Taken};
use intcodec_isa::{Mode, Word};

use super::plausible;
use super::trace::Trace;

#[derive(Default)]
pub struct Code<'a> {
    pub cells: &'a [i64],
    /// The instructions of the listing, by address. None overlap.
    pub shown: BTreeMap<usize, Instruction>,
    /// Those that surely can run, but whose cells the listing shows otherwise.
    pub hidden: BTreeMap<usize, Vec<Instruction>>,
    /// The addresses that control reaches but that hold no instruction until one is written there.
    pub unwritten: BTreeSet<usize>,
    patched: BTreeSet<usize>,
    return_sites: BTreeSet<u64>,
}

impl<'a> Code<'a> {
    pub fn find(cells: &'a [i64], trace: &Trace) -> Code<'a> {
        let patched = trace.hints.live.iter().map(|&cell| cell as usize).collect();
        let mut code = Code { cells, patched, ..Code::default() };
        // For a cell that is written, the explorer also tries opcodes that it may never hold.
        let is_conjecture = |instruction: &Instruction| {
            let seen = trace.hints.words.get(&instruction.address).into_iter().flatten();
            let mut held = seen.chain([&cells[instruction.address as usize]]);
            !held.any(|&cell| Word::decode(cell).is_ok_and(|word| word == instruction.word))
        };
        let explore = |entries: &[u64], is_left_out| {
            let mut explorer = Explorer::new(cells, &trace.hints).without(is_left_out);
            for &entry in [0].iter().chain(&trace.executed).chain(entries) {
                explorer.explore(entry);
            }
            explorer
        };
        let guess = |entries: &[u64]| {
            let mut explorer = explore(entries, None);
            explorer.guess();
            explorer.finish()
        };
        code.add_certain(&explore(&[], Some(&is_conjecture)).finish(), trace);
        code.add_guessed(&guess(&[]));
        let strays = plausible::stray_runs(code.cells, code.data());
        if !strays.is_empty() {
            code.add_guessed(&guess(&strays));
        }
        code.return_sites.retain(|&site| code.shown.contains_key(&(site as usize)));
        code
    }

    fn add_certain(&mut self, graph: &Graph, trace: &Trace) {
        for (&address, block) in &graph.blocks {
            if matches!(&block.end, BlockEnd::Decode(readings) if readings.is_empty()) {
                self.unwritten.insert(address as usize);
            }
        }
        let mut known: Vec<Instruction> = graph.instructions().copied().collect();
        known.sort_by_key(|next| (!trace.executed.contains(&next.address), !self.is_plain(next)));
        for instruction in known {
            self.patched.extend(self.written_cell(&instruction));
            if !self.show(instruction) || !self.is_plain(&instruction) {
                self.hidden.entry(instruction.address as usize).or_default().push(instruction);
            }
        }
    }

    fn add_guessed(&mut self, graph: &Graph) {
        self.return_sites.extend(&graph.return_sites);
        for instruction in plausible::believable(graph, self.cells.len()) {
            if self.is_plain(&instruction) && self.show(instruction) {
                self.patched.extend(self.written_cell(&instruction));
            }
        }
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

    /// The cell that an instruction writes, as long as nothing has patched it.
    fn written_cell(&self, instruction: &Instruction) -> Option<usize> {
        let index = instruction.word.opcode.written_operand()?;
        let slot = instruction.slot(index) as usize;
        match instruction.word.modes[index] {
            Mode::Position => self.cells[slot].try_into().ok(),
            Mode::Immediate => Some(slot),
            Mode::Relative => None,
        }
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

    /// The mode of the operand in `cell`, if there is one.
    pub fn mode(&self, cell: usize) -> Option<Mode> {
        let owner = self.owner(cell)?;
        Some(owner.word.modes[cell.checked_sub(owner.slot(0) as usize)?])
    }

    pub fn is_data(&self, cell: usize) -> bool {
        cell < self.cells.len() && self.owner(cell).is_none()
    }

    pub fn is_patched(&self, cell: usize) -> bool {
        self.patched.contains(&cell)
    }

    /// Whether a jump is expected to come back to the address after it.
    pub fn is_call(&self, jump: &Instruction) -> bool {
        jump.word.opcode.is_jump() && self.return_sites.contains(&jump.end())
    }

    /// Whether a jump goes to an address that was left on the stack.
    pub fn is_return(&self, jump: &Instruction) -> bool {
        jump.taken() == Taken::Always
            && jump.word.modes[1] == Mode::Relative
            && jump.operands[1].is_some_and(|offset| offset <= 0)
            && !self.is_call(jump)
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
