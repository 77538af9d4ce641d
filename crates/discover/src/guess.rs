//! Entry points that no direct jump names: patched jumps, function pointers, tables and stray return addresses.
//!
//! Any number that points at well-formed code is one. The sources are tried from the most reliable
//! to the least, because code found by one rules out the guesses that would land inside it.

use intcodec_isa::Mode;

use crate::explore::Explorer;
use crate::instruction::{Instruction, Taken};

/// This many well-formed instructions in a row pass for code, even with no jump to end them.
const MIN_RUN: usize = 12;
/// More zeros than this after code are taken for an array.
const MAX_PADDING: usize = 64;

struct Guesser<'a, 'b> {
    explorer: &'b mut Explorer<'a>,
    /// Whether each cell belongs to an instruction.
    covered: Vec<bool>,
    /// How much of the explorer's `visit_order` has been looked at.
    seen: usize,
    constants: Vec<i64>,
    /// Where the jumps whose targets are patched lead at first.
    first_targets: Vec<i64>,
    /// The addresses that follow an instruction which does not fall through.
    gaps: Vec<u64>,
    has_computed_jump: bool,
}

impl Explorer<'_> {
    /// Explores whatever the computed jumps found so far might reach, without running the program.
    pub fn guess(&mut self) {
        let covered = vec![false; self.cells.len()];
        let (constants, first_targets, gaps, has_computed_jump) = Default::default();
        let mut guesser = Guesser {
            explorer: self,
            covered,
            seen: 0,
            constants,
            first_targets,
            gaps,
            has_computed_jump,
        };
        guesser.scan_new_code();
        if guesser.has_computed_jump {
            guesser.guess();
        }
    }
}

impl Guesser<'_, '_> {
    fn guess(&mut self) {
        self.follow_constants();

        let cells = self.explorer.cells;
        let mut pointers = Vec::new();
        for (holder, &value) in cells.iter().enumerate() {
            if !self.covered[holder] {
                pointers.extend(self.try_entry(value).map(|entry| (holder, entry)));
                self.follow_constants();
            }
        }
        // A cell that has since turned out to be an operand was no table's entry.
        pointers.retain(|&(holder, _)| !self.covered[holder]);
        self.explorer.guesses.extend(pointers.iter().map(|&(_, entry)| entry));
        let runs = pointers.chunk_by(|a, b| a.0 + 1 == b.0);
        self.explorer
            .pointer_runs
            .extend(runs.map(|run| run.iter().map(|&(_, entry)| entry).collect()));

        // Targets computed by arithmetic appear nowhere. They follow other code, or are a table's jumps.
        self.follow_gaps();
        for address in 0..cells.len() {
            if !self.covered[address] && self.is_jump_to_code(address as u64) {
                self.constants.push(address as i64);
                self.follow_constants();
                self.follow_gaps();
            }
        }
    }

    fn follow_constants(&mut self) {
        loop {
            if let Some(target) = self.first_targets.pop() {
                let entry = self.try_entry(target).filter(|&entry| entry > 0);
                self.explorer.first_targets.extend(entry);
            } else if let Some(value) = self.constants.pop() {
                let entry = self.try_entry(value);
                self.explorer.guesses.extend(entry);
            } else {
                return;
            }
        }
    }

    /// Tries what comes after each end of code, past the zeros that pad the rows of a table.
    fn follow_gaps(&mut self) {
        while let Some(gap) = self.gaps.pop() {
            let rest = self.explorer.cells_from(gap).iter().take(MAX_PADDING);
            let start = gap + rest.take_while(|&&cell| cell == 0).count() as u64;
            if !self.explorer.visited.contains(&start) {
                self.constants.push(start as i64);
                self.follow_constants();
            }
        }
    }

    /// Whether a jump stands there that is always taken, and names a target that looks like code.
    fn is_jump_to_code(&self, address: u64) -> bool {
        let jump = self.explorer.read(address).filter(|jump| jump.taken() == Taken::Always);
        jump.and_then(|jump| jump.target()).is_some_and(|target| self.looks_like_code(target))
    }

    fn try_entry(&mut self, value: i64) -> Option<u64> {
        let entry = u64::try_from(value).ok().filter(|&entry| self.looks_like_code(entry))?;
        self.explorer.walk(entry);
        self.scan_new_code();
        Some(entry)
    }

    fn scan_new_code(&mut self) {
        for &address in &self.explorer.visit_order[self.seen..] {
            let Some(instruction) = self.explorer.read(address) else { continue };
            self.covered[address as usize..instruction.end() as usize].fill(true);
            let is_return_site = |&value: &i64| {
                u64::try_from(value).is_ok_and(|site| self.explorer.return_sites.contains(&site))
            };
            self.constants
                .extend(instruction.stored_constant().filter(|value| !is_return_site(value)));
            if !instruction.falls_through() {
                self.gaps.push(instruction.end());
            }
            if instruction.taken() != Taken::Never && instruction.target().is_none() {
                self.has_computed_jump = true;
                let first = self.explorer.cells[instruction.slot(1) as usize];
                self.first_targets
                    .extend((instruction.word.modes[1] == Mode::Immediate).then_some(first));
            }
        }
        self.seen = self.explorer.visit_order.len();
    }

    fn looks_like_code(&self, mut address: u64) -> bool {
        for run in 0..MIN_RUN {
            let Some(instruction) = self.explorer.read(address) else { return false };
            if self.explorer.visited.contains(&address) {
                return true;
            }
            if self.covered[address as usize..instruction.end() as usize].contains(&true)
                || !self.is_well_formed(&instruction)
            {
                return false;
            }
            if !instruction.falls_through() {
                // A lone 99 is as likely to be the letter c, and there is no speed to gain from it.
                return run > 0 || instruction.taken() == Taken::Always;
            }
            address = instruction.end();
        }
        true
    }

    /// Whether an assembler would have written this, rather than data that happens to decode.
    fn is_well_formed(&self, instruction: &Instruction) -> bool {
        let Instruction { word, address, .. } = *instruction;
        let cells = self.explorer.cells;
        // Real code names most jump targets outright, and text decodes to jumps through a cell.
        let odd_jump = instruction.taken() == Taken::Sometimes && word.modes[1] == Mode::Position;
        cells[address as usize] == word.encode() && !word.writes_immediate() && !odd_jump
    }
}
