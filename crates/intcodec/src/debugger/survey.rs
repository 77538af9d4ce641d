//! Which cells the compiler would bake, as far as discovery and samples of a run can tell.
//!
//! Code is found as `build` finds it, and then added to as the JIT does it: whatever is seen to run is
//! code, and a baked cell that is seen to change turns live.

use std::mem::{replace, take};

use intcodec_discover::{BlockEnd, Explorer, Hints};
use intcodec_runtime::Machine;

/// Discovery runs again whenever there is news, so it must stay within milliseconds.
const MAX_CELLS: usize = 1 << 16;
/// A move looks at this many instructions in a row, from its first, and again after each period.
const SAMPLE: u64 = 1 << 11;
const PERIOD: u64 = 1 << 20;
/// The most instructions that are remembered for one rewritten cell.
const MAX_READINGS: usize = 8;

/// What a cell is to the compiler.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// It is in no known instruction.
    Data,
    /// It is in an instruction, and its value can be compiled in.
    Baked,
    /// It is in an instruction, and changes: compiled code must load it.
    Live,
}

/// A program's cells as the compiler sees them, from [`Debugger::map`](crate::Debugger::map).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CellMap {
    /// The role of each cell, from address 0.
    pub roles: Vec<Role>,
    /// The cells of instructions that were seen to be written since the last map or move back, in order.
    pub rewritten: Vec<i64>,
}

pub struct Survey {
    roles: Vec<Role>,
    /// What discovery reads. A cell of code keeps the value that it was found with.
    found: Vec<i64>,
    last_seen: Vec<i64>,
    is_written: Vec<bool>,
    starts_instruction: Vec<bool>,
    /// The addresses that have run, though discovery did not know them.
    entries: Vec<u64>,
    hints: Hints,
    has_news: bool,
    /// The step and the cell of a store that may yet fault, or wait for input.
    pending_store: Option<(u64, usize)>,
}

/// The count of a move's steps at which it next looks, once it has run `done` of them.
pub fn next_look(done: u64) -> u64 {
    if done % PERIOD < SAMPLE { done } else { done.next_multiple_of(PERIOD) }
}

impl Survey {
    pub fn new(machine: &Machine, len: usize) -> Survey {
        let len = len.min(MAX_CELLS);
        let found: Vec<i64> = (0..len as u64).map(|cell| machine.memory().raw(cell)).collect();
        Survey {
            roles: vec![Role::Data; len],
            last_seen: found.clone(),
            found,
            is_written: vec![false; len],
            starts_instruction: vec![false; len],
            entries: vec![0, machine.ip()],
            hints: Hints::default(),
            has_news: true,
            pending_store: None,
        }
    }

    /// Looks at the instruction that is about to run.
    pub fn observe(&mut self, machine: &Machine) {
        self.settle_store(machine);
        let (ip, len) = (machine.ip(), self.roles.len() as u64);
        let stored = machine.next_store().filter(|&cell| cell < len);
        self.pending_store = stored.map(|cell| (machine.steps(), cell as usize));
        let Ok(word) = machine.word_at(ip) else { return };
        if ip + word.opcode.size() as u64 > len {
            return;
        }
        let start = ip as usize;
        for cell in start..start + word.opcode.size() {
            self.compare(cell, machine);
            if self.roles[cell] == Role::Data {
                (self.roles[cell], self.has_news) = (Role::Baked, true);
            }
        }
        if !replace(&mut self.starts_instruction[start], true) {
            self.entries.push(ip);
            self.has_news = true;
        }
        if self.last_seen[start] != self.found[start] {
            let words = self.hints.words.entry(ip).or_default();
            if words.len() < MAX_READINGS && !words.contains(&self.last_seen[start]) {
                words.push(self.last_seen[start]);
                self.has_news = true;
            }
        }
    }

    pub fn map(&mut self, machine: &Machine) -> CellMap {
        self.observe(machine);
        (0..self.roles.len()).for_each(|cell| self.compare(cell, machine));
        if take(&mut self.has_news) {
            self.discover();
        }
        let cells = (0..).zip(self.is_written.iter_mut().map(take).zip(&self.roles));
        let rewritten = cells.filter(|&(_, (is_written, &role))| is_written && role != Role::Data);
        CellMap { rewritten: rewritten.map(|cell| cell.0).collect(), roles: self.roles.clone() }
    }

    /// Takes in a machine that has gone back. Its cells differ because writes were undone.
    pub fn forget_writes(&mut self, machine: &Machine) {
        (0..self.roles.len()).for_each(|cell| self.compare(cell, machine));
        self.is_written.fill(false);
        self.pending_store = None;
    }

    fn settle_store(&mut self, machine: &Machine) {
        if let Some((step, cell)) = self.pending_store.take() {
            self.is_written[cell] |= machine.steps() > step;
        }
    }

    fn compare(&mut self, cell: usize, machine: &Machine) {
        let value = machine.memory().raw(cell as u64);
        if replace(&mut self.last_seen[cell], value) == value {
            return;
        }
        self.is_written[cell] = true;
        if self.roles[cell] == Role::Data {
            self.found[cell] = value;
        } else {
            self.has_news |= self.hints.live.insert(cell as u64);
        }
    }

    fn discover(&mut self) {
        let mut explorer = Explorer::new(&self.found, &self.hints);
        self.entries.iter().for_each(|&entry| explorer.explore(entry));
        explorer.guess();
        let graph = explorer.finish();

        self.roles.fill(Role::Data);
        self.starts_instruction.fill(false);
        for instruction in graph.instructions() {
            self.starts_instruction[instruction.address as usize] = true;
            self.roles[instruction.address as usize..instruction.end() as usize].fill(Role::Live);
            instruction.baked().for_each(|(cell, _)| self.roles[cell as usize] = Role::Baked);
        }
        // A cell that is no instruction until one is written there.
        for (&address, block) in &graph.blocks {
            if matches!(block.end, BlockEnd::Decode(_)) {
                self.roles[address as usize] = Role::Live;
            }
        }
        // One that stays unknown must not be news each time that it runs.
        for &entry in self.entries.iter().filter(|&&entry| entry < self.roles.len() as u64) {
            self.starts_instruction[entry as usize] = true;
        }
    }
}
