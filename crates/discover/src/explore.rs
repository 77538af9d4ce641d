//! The walk over reachable instructions.
//!
//! What an instruction can do depends on which cells are live, and which cells are live depends on
//! the instructions found. Both sets only grow, so when a cell turns live, the instructions that
//! hold it are simply visited again.

use intcodec_isa::{MAX_INSTRUCTION_LEN, Mode, Opcode, Word, is_marker};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::instruction::{Instruction, Taken};

/// How far past the store of a return address the jump of its call may lie, in cells.
const MAX_CALL_DISTANCE: u64 = 256;

/// What is known of a program from running it, or from exploring it before.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// Cells that change.
    pub live: FxHashSet<u64>,
    /// For live cells that run as instructions, the values that they have been seen to run with.
    pub words: FxHashMap<u64, Vec<i64>>,
    /// Addresses that calls return to.
    pub return_sites: FxHashSet<u64>,
}

/// The instructions found so far.
pub struct Explorer<'a> {
    pub(crate) cells: &'a [i64],
    /// The first address and the cells of one more array.
    far: (u64, &'a [i64]),
    hints: &'a Hints,
    follows_call: &'a dyn Fn(u64) -> bool,
    is_left_out: Option<&'a dyn Fn(&Instruction) -> bool>,
    /// How many new instructions one entry point may lead to before the walk stops.
    budget: usize,
    pub(crate) stored: FxHashSet<u64>,
    pub(crate) visited: FxHashSet<u64>,
    pub(crate) roots: Vec<u64>,
    pub(crate) guesses: Vec<u64>,
    /// Those of them that neighbouring cells of data point at, a list for each run of such cells.
    pub(crate) pointer_runs: Vec<Vec<u64>>,
    /// Guesses that need no more proof: where a jump leads before its target is patched.
    pub(crate) first_targets: Vec<u64>,
    /// The addresses that calls return to; each follows its call's jump.
    pub(crate) return_sites: FxHashSet<u64>,
    /// The cells in which calls leave those addresses, unless on the stack.
    pub(crate) return_cells: FxHashSet<u64>,
    /// Every address visited, in the order of the visits.
    pub(crate) visit_order: Vec<u64>,
    pending: Vec<u64>,
}

impl<'a> Explorer<'a> {
    /// Explores `cells`. Addresses past them count as no code.
    pub fn new(cells: &'a [i64], hints: &'a Hints) -> Explorer<'a> {
        Explorer {
            cells,
            far: (0, &[]),
            hints,
            follows_call: &|_| true,
            is_left_out: None,
            budget: usize::MAX,
            stored: FxHashSet::default(),
            visited: FxHashSet::default(),
            roots: Vec::new(),
            guesses: Vec::new(),
            pointer_runs: Vec::new(),
            first_targets: Vec::new(),
            return_sites: hints.return_sites.clone(),
            return_cells: FxHashSet::default(),
            visit_order: Vec::new(),
            pending: Vec::new(),
        }
    }

    /// Also explores the `cells` that begin at the address `start`.
    pub fn and_at(self, start: u64, cells: &'a [i64]) -> Explorer<'a> {
        Explorer { far: (start, cells), ..self }
    }

    /// The cells from `address` to the end of its array.
    pub(crate) fn cells_from(&self, address: u64) -> &'a [i64] {
        let from = |cells: &'a [i64], index: u64| {
            cells.get(usize::try_from(index).ok()?..).filter(|rest| !rest.is_empty())
        };
        let far = || from(self.far.1, address.wrapping_sub(self.far.0));
        from(self.cells, address).or_else(far).unwrap_or_default()
    }

    /// Enters only the callees that `follows_call` picks.
    pub fn following(self, follows_call: &'a dyn Fn(u64) -> bool) -> Explorer<'a> {
        Explorer { follows_call, ..self }
    }

    /// Takes the instructions that `is_left_out` picks for no instructions.
    pub fn without(self, is_left_out: Option<&'a dyn Fn(&Instruction) -> bool>) -> Explorer<'a> {
        Explorer { is_left_out, ..self }
    }

    /// Whether the jump at `address` is a call: what comes before it stores the address after it.
    pub fn is_call(&self, address: u64) -> bool {
        self.return_store(address).is_some()
    }

    /// The instruction that makes the jump at `address` a call.
    fn return_store(&self, address: u64) -> Option<Instruction> {
        let jump = self.read(address).filter(|jump| jump.taken() != Taken::Never)?;
        let before = address.saturating_sub(MAX_CALL_DISTANCE)..address;
        before
            .filter_map(|start| self.read(start))
            .find(|store| self.return_site(store) == Some(jump.end()))
    }

    /// Where on the stack the call at `address` keeps its return address, from `rb` as it is at the jump.
    pub fn return_slot(&self, address: u64) -> Option<i64> {
        let store =
            self.return_store(address).filter(|store| store.word.modes[2] == Mode::Relative)?;
        let (mut offset, mut next) = (store.operands[2]?, store);
        while next.end() < address {
            next = self.read(next.end())?;
            if next.word.opcode == Opcode::Arb {
                offset = offset.checked_sub(next.constant(0)?)?;
            }
        }
        Some(offset)
    }

    /// Stops once an entry point has led to `budget` new instructions.
    pub fn within(self, budget: usize) -> Explorer<'a> {
        Explorer { budget, ..self }
    }

    /// Finds all that a known entry point can reach through direct jumps, calls and their returns.
    pub fn explore(&mut self, entry: u64) {
        self.roots.push(entry);
        self.walk(entry);
    }

    pub(crate) fn walk(&mut self, entry: u64) {
        let budget_end = self.visit_order.len().saturating_add(self.budget);
        self.reach(entry);
        while let Some(address) = self.pending.pop() {
            for instruction in self.readings(address) {
                self.visit(&instruction, self.visit_order.len() < budget_end);
            }
        }
    }

    fn reach(&mut self, address: u64) {
        if !self.cells_from(address).is_empty() && self.visited.insert(address) {
            self.visit_order.push(address);
            self.pending.push(address);
        }
    }

    fn visit(&mut self, instruction: &Instruction, goes_on: bool) {
        if let Some(cell) = instruction.stored_cell()
            && self.stored.insert(cell)
        {
            let holders = cell.saturating_sub(MAX_INSTRUCTION_LEN as u64 - 1)..=cell;
            self.pending.extend(holders.filter(|address| self.visited.contains(address)));
        }
        if let Some(site) = self.return_site(instruction) {
            self.return_sites.insert(site);
            self.return_cells.extend(instruction.stored_cell());
            self.reach(site);
        }
        if !goes_on {
            return;
        }
        let is_call =
            instruction.taken() != Taken::Never && self.return_sites.contains(&instruction.end());
        if let Some(target) = instruction.target()
            && (!is_call || (self.follows_call)(target))
        {
            self.reach(target);
        }
        if is_call || instruction.falls_through() {
            self.reach(instruction.end());
        }
    }

    /// Recognises the call idiom: a store of the address that follows the next jump.
    fn return_site(&self, store: &Instruction) -> Option<u64> {
        let site = u64::try_from(store.stored_constant()?).ok()?;
        let mut next = *store;
        while next.taken() == Taken::Never
            && next.end() < site
            && site - store.end() <= MAX_CALL_DISTANCE
        {
            next = self.read(next.end())?;
        }
        (next.taken() != Taken::Never && next.end() == site).then_some(site)
    }

    pub(crate) fn is_live(&self, cell: u64) -> bool {
        self.stored.contains(&cell) || self.hints.live.contains(&cell)
    }

    /// The instruction that stands at `address` now.
    pub(crate) fn read(&self, address: u64) -> Option<Instruction> {
        self.read_as(address, *self.cells_from(address).first()?)
    }

    pub(crate) fn read_as(&self, address: u64, first_cell: i64) -> Option<Instruction> {
        let word = Word::decode(first_cell).ok()?;
        let cells = self.cells_from(address).get(1..word.opcode.size())?;
        let mut operands = [None; 3];
        for ((operand, &value), slot) in operands.iter_mut().zip(cells).zip(address + 1..) {
            // The marker of a big value says nothing about the value.
            *operand = (!is_marker(value) && !self.is_live(slot)).then_some(value);
        }
        let first_cell = (!self.is_live(address)).then_some(first_cell);
        let instruction = Instruction { address, word, first_cell, operands };
        (!self.is_left_out.is_some_and(|picks| picks(&instruction))).then_some(instruction)
    }

    /// The values that the cell at `address` may run with, without repeats.
    pub(crate) fn words(&self, address: u64) -> impl Iterator<Item = i64> + use<'a> {
        let (is_live, current) = (self.is_live(address), self.cells_from(address).first().copied());
        let seen =
            self.hints.words.get(&address).filter(|_| is_live).map_or(&[][..], Vec::as_slice);
        // With nothing seen, the best guess is another operation on the same operands.
        let family: &[Opcode] = match current.map(Word::decode) {
            Some(Ok(word)) if is_live && seen.is_empty() && word.opcode.is_jump() => {
                &[Opcode::Jnz, Opcode::Jz]
            }
            Some(Ok(word)) if is_live && seen.is_empty() && word.opcode.arity() == 3 => {
                &[Opcode::Add, Opcode::Mul, Opcode::Lt, Opcode::Eq]
            }
            _ => &[],
        };
        let siblings = family
            .iter()
            .filter_map(move |&opcode| (current? / 100 * 100).checked_add(opcode as i64));
        let unseen = current.into_iter().chain(siblings.filter(move |&word| Some(word) != current));
        seen.iter().copied().chain(unseen.filter(|word| !seen.contains(word)))
    }

    /// Every instruction that may run at `address`.
    pub(crate) fn readings(&self, address: u64) -> SmallVec<[Instruction; 1]> {
        if !self.is_live(address) {
            return self.read(address).into_iter().collect();
        }
        self.words(address).filter_map(|word| self.read_as(address, word)).collect()
    }
}
