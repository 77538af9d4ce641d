//! What operands name, and what instructions do to the cells that can be held in registers.

use intcodec_discover::{Instruction, Node, NodeEnd, Taken};
use intcodec_isa::{Mode, Opcode};

use crate::options::Options;

/// The largest constant change of `rb` that is tracked at compile time.
const MAX_SHIFT: i64 = 1024;
/// A relative operand beyond this is more likely an array's base than a slot of a frame.
const MAX_SLOT: u64 = 256;

/// A cell that can be held in a register. Two different keys never name the same cell, because the
/// frame guard keeps slots apart from fixed cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellKey {
    Fixed(u64),
    /// The cell at this offset from the current `rb`.
    Slot(i32),
}

impl CellKey {
    /// The key of the same cell after `rb` has grown by `shift`.
    pub fn shifted(self, shift: i32) -> CellKey {
        match self {
            CellKey::Slot(offset) => CellKey::Slot(offset - shift),
            fixed => fixed,
        }
    }

    pub fn slot(self) -> Option<i32> {
        if let CellKey::Slot(offset) = self { Some(offset) } else { None }
    }
}

/// A value that needs no bounds check of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direct {
    Constant(i64),
    Cell(CellKey),
}

/// What an operand names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OperandRef {
    Direct(Direct),
    /// The cell at `address`, plus `rb` if `relative`. It may be any cell at all.
    Pointer {
        address: Direct,
        relative: bool,
    },
}

/// One thing that an instruction does to keyed cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Read(CellKey),
    Write(CellKey),
    /// A load through a pointer, which may read any of them.
    PointerLoad,
    /// A store through a pointer, which may write any of them.
    PointerStore,
    /// `rb` grows by this much.
    Shift(i32),
    /// `rb` becomes unknown.
    LoseFrame,
    /// A native call: nothing stays known.
    Call,
}

impl Effect {
    /// The cell that it reads or writes.
    pub fn key(self) -> Option<CellKey> {
        if let Effect::Read(key) | Effect::Write(key) = self { Some(key) } else { None }
    }
}

/// A node's effects in order, each with the index of its instruction.
pub type Effects = Vec<(u32, Effect)>;

/// Which cells of a region have keys.
pub struct Naming<'a> {
    pub options: &'a Options,
    pub has_frames: bool,
}

impl Naming<'_> {
    #[inline]
    pub fn source(&self, instruction: &Instruction, index: usize) -> OperandRef {
        let value = instruction.operands[index];
        let cell = |key| OperandRef::Direct(Direct::Cell(key));
        let operand =
            value.map_or(Direct::Cell(CellKey::Fixed(instruction.slot(index))), Direct::Constant);
        match (instruction.word.modes[index], value) {
            (Mode::Immediate, _) => OperandRef::Direct(operand),
            (Mode::Position, Some(address)) if self.options.is_fixed(address) => {
                cell(CellKey::Fixed(address as u64))
            }
            (Mode::Relative, Some(offset))
                if self.has_frames && offset.unsigned_abs() <= MAX_SLOT =>
            {
                cell(CellKey::Slot(offset as i32))
            }
            (mode, _) => OperandRef::Pointer { address: operand, relative: mode == Mode::Relative },
        }
    }

    pub fn effects(&self, node: &Node) -> Effects {
        let mut effects = Vec::with_capacity(3 * node.body.len() + 3);
        if let NodeEnd::Decode(_) = node.end {
            effects.push((0, Effect::Read(CellKey::Fixed(node.address))));
        }
        for (index, instruction) in (0..).zip(node.instructions()) {
            let mut add = |effect| effects.push((index, effect));
            let opcode = instruction.word.opcode;
            let does_nothing = opcode.is_jump() && instruction.taken() == Taken::Never;
            for operand in 0..if does_nothing { 0 } else { opcode.arity() } {
                let is_written = opcode.written_operand() == Some(operand);
                match self.source(instruction, operand) {
                    OperandRef::Direct(Direct::Constant(_)) => {}
                    OperandRef::Direct(Direct::Cell(key)) => {
                        add(if is_written { Effect::Write(key) } else { Effect::Read(key) })
                    }
                    OperandRef::Pointer { address, .. } => {
                        if let Direct::Cell(key) = address {
                            add(Effect::Read(key));
                        }
                        add(if is_written { Effect::PointerStore } else { Effect::PointerLoad });
                    }
                }
            }
            if opcode == Opcode::Arb {
                add(shift(instruction).map_or(Effect::LoseFrame, Effect::Shift));
            }
        }
        if makes_only_a_call(node) {
            effects.push((node.body.len() as u32, Effect::Call));
        }
        effects
    }
}

/// Whether every way on from a node is through a native call.
fn makes_only_a_call(node: &Node) -> bool {
    node.resume().is_some() && node.successors().iter().all(|&next| Some(next) == node.resume())
}

/// By how much an `ARB` changes `rb`, if that is a small constant.
pub fn shift(instruction: &Instruction) -> Option<i32> {
    let shift = instruction.constant(0).filter(|shift| (-MAX_SHIFT..=MAX_SHIFT).contains(shift))?;
    Some(shift as i32)
}
