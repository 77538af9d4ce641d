//! An instruction as far as it is known before it runs.

use std::fmt::{self, Display};

use intcodec_isa::{Mode, Names, Opcode, Word};

/// A decoded instruction. Each cell is `Some` value if it may be baked, and `None` if it is live.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instruction {
    /// Its address.
    pub address: u64,
    /// Its opcode and modes.
    pub word: Word,
    /// Its first cell. If that is live, `word` is one of the values that it takes.
    pub first_cell: Option<i64>,
    /// Its operand cells; `None` past the opcode's arity.
    pub operands: [Option<i64>; 3],
}

/// When a jump is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Taken {
    /// Never, or the instruction is no jump.
    Never,
    /// It depends on a cell.
    Sometimes,
    /// Always.
    Always,
}

impl Instruction {
    /// The address after it.
    pub fn end(&self) -> u64 {
        self.address + self.word.opcode.size() as u64
    }

    /// The address of an operand's own cell.
    pub fn slot(&self, index: usize) -> u64 {
        self.address + 1 + index as u64
    }

    /// An operand's value, if it is a baked immediate.
    pub fn constant(&self, index: usize) -> Option<i64> {
        self.operands[index].filter(|_| self.word.modes[index] == Mode::Immediate)
    }

    /// The cell that it writes, if that is the same one each time.
    pub fn stored_cell(&self) -> Option<u64> {
        let index = self.word.opcode.written_operand()?;
        match self.word.modes[index] {
            Mode::Position => self.operands[index]?.try_into().ok(),
            Mode::Immediate => Some(self.slot(index)),
            Mode::Relative => None,
        }
    }

    /// The value that it writes, if that is the same one each time.
    pub fn stored_constant(&self) -> Option<i64> {
        match self.word.opcode {
            Opcode::Add => self.constant(0)?.checked_add(self.constant(1)?),
            Opcode::Mul => self.constant(0)?.checked_mul(self.constant(1)?),
            _ => None,
        }
    }

    /// When it jumps.
    pub fn taken(&self) -> Taken {
        match self.constant(0) {
            _ if !self.word.opcode.is_jump() => Taken::Never,
            None => Taken::Sometimes,
            Some(tested) if (tested != 0) == (self.word.opcode == Opcode::Jnz) => Taken::Always,
            Some(_) => Taken::Never,
        }
    }

    /// Where it can jump to, if that is the same address each time.
    pub fn target(&self) -> Option<u64> {
        let target = self.constant(1).filter(|_| self.taken() != Taken::Never)?;
        target.try_into().ok()
    }

    /// Whether the instruction after it can be the next to run.
    pub fn falls_through(&self) -> bool {
        self.word.opcode != Opcode::Halt && self.taken() != Taken::Always
    }

    /// The cells that may be baked, with their values.
    pub fn baked(&self) -> impl Iterator<Item = (u64, i64)> {
        let cells = std::iter::once(self.first_cell).chain(self.operands);
        (self.address..).zip(cells).filter_map(|(address, value)| Some((address, value?)))
    }

    /// It in assembly, with labels, and with each live operand shown as its cell in square brackets.
    pub fn assembly(&self, names: &Names) -> String {
        let operand = |index: usize| match self.operands[index] {
            Some(value) => {
                names.of_operand(self.word, index, value).map_or(value.to_string(), String::from)
            }
            None => format!("[{}]", names.or_number(self.slot(index))),
        };
        self.word.assembly((0..3).map(operand))
    }
}

impl Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.assembly(&Names::default()))
    }
}
