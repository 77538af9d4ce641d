//! Entry points that no direct jump names: function pointers, jump tables and stray return addresses.
//!
//! Any number that points at well-formed code is one. The sources are tried from the most reliable
//! to the least, because code found by one rules out the guesses that would land inside it.

use intcodec_isa::Mode;

use crate::explore::Explorer;
use crate::instruction::{Instruction, Taken};

/// This many well-formed instructions in a row pass for code, even with no jump to end them.
const MIN_RUN: usize = 12;

struct Guesser<'a, 'b> {
    explorer: &'b mut Explorer<'a>,
    /// Whether each cell belongs to an instruction.
    covered: Vec<bool>,
    /// How much of the explorer's `visit_order` has been looked at.
    seen: usize,
    constants: Vec<i64>,
    /// The addresses that follow an instruction which does not fall through.
    gaps: Vec<u64>,
    has_computed_jump: bool,
}

impl Explorer<'_> {
    /// Explores whatever the computed jumps found so far might reach, without running the program.
    pub fn guess(&mut self) {
        let covered = vec![false; self.cells.len()];
        let (constants, gaps) = (Vec::new(), Vec::new());
        let mut guesser =
            Guesser { explorer: self, covered, seen: 0, constants, gaps, has_computed_jump: false };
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

        // Targets computed by arithmetic appear nowhere, but follow other code.
        while let Some(gap) = self.gaps.pop() {
            if !self.explorer.visited.contains(&gap) {
                self.constants.push(gap as i64);
                self.follow_constants();
            }
        }
    }

    fn follow_constants(&mut self) {
        while let Some(value) = self.constants.pop() {
            if let Some(entry) = self.try_entry(value) {
                self.explorer.guesses.push(entry);
            }
        }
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
            self.has_computed_jump |=
                instruction.taken() != Taken::Never && instruction.target().is_none();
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
