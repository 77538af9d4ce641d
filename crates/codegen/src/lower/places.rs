//! What operands name, and what instructions do to the cells that can be held in registers.

use intcodec_discover::{Instruction, Node, NodeEnd, Region, Taken, Transfer};
use intcodec_isa::{Mode, Opcode};
use intcodec_runtime::native::MAX_FRAME_SPAN;

use super::Options;

/// The largest constant change of `rb` that is tracked at compile time.
const MAX_SHIFT: i64 = 1024;

/// A cell that can be held in a register. Two different keys never name the same cell, because the
/// frame guard keeps slots apart from fixed cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Key {
    Fixed(u32),
    /// The cell at this offset from the current `rb`.
    Slot(i32),
}

impl Key {
    /// The key of the same cell after `rb` has grown by `shift`.
    pub fn shifted(self, shift: i32) -> Key {
        match self {
            Key::Slot(offset) => Key::Slot(offset - shift),
            fixed => fixed,
        }
    }

    pub fn is_fixed(self) -> bool {
        matches!(self, Key::Fixed(_))
    }
}

/// A value that needs no bounds check of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direct {
    Constant(i64),
    Cell(Key),
}

/// What an operand names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Direct(Direct),
    /// The cell at `address`, plus `rb` if `relative`. It may be any cell at all.
    Pointer {
        address: Direct,
        relative: bool,
    },
}

impl Place {
    pub fn of(instruction: &Instruction, index: usize, options: Options) -> Place {
        let value = instruction.operands[index];
        let operand =
            value.map_or(Direct::Cell(Key::Fixed(instruction.slot(index))), Direct::Constant);
        let cell = |key| Place::Direct(Direct::Cell(key));
        match (instruction.word.modes[index], value) {
            (Mode::Immediate, _) => Place::Direct(operand),
            (Mode::Position, Some(address))
                if (0..options.fixed_limit.into()).contains(&address) =>
            {
                cell(Key::Fixed(address as u32))
            }
            (Mode::Relative, Some(offset))
                if options.frames && offset.unsigned_abs() < (MAX_FRAME_SPAN / 2).into() =>
            {
                cell(Key::Slot(offset as i32))
            }
            (mode, _) => Place::Pointer { address: operand, relative: mode == Mode::Relative },
        }
    }
}

/// By how much an `ARB` changes `rb`, if that is a small constant.
pub fn shift(instruction: &Instruction) -> Option<i32> {
    instruction
        .constant(0)
        .filter(|shift| (-MAX_SHIFT..=MAX_SHIFT).contains(shift))
        .map(|shift| shift as i32)
}

/// Whether a region's function calls any other.
pub fn makes_calls(region: &Region) -> bool {
    region.nodes.iter().any(|node| {
        matches!(node.end, NodeEnd::Jump { taken: Transfer::Call(_), .. })
            || node
                .body
                .iter()
                .any(|instruction| matches!(instruction.word.opcode, Opcode::In | Opcode::Out))
    })
}

/// One thing that an instruction does to keyed cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Read(Key),
    Write(Key),
    /// No copy in a register survives.
    Clobber,
    /// `rb` grows by this much.
    Shift(i32),
    /// `rb` becomes unknown.
    LoseFrame,
}

/// A node's effects in order, each with the index of its instruction.
pub fn effects(node: &Node, options: Options) -> Vec<(usize, Effect)> {
    let mut effects = Vec::new();
    if let NodeEnd::Decode(_) = node.end {
        effects.push((0, Effect::Read(Key::Fixed(node.address))));
    }
    for (index, instruction) in node.instructions().enumerate() {
        let mut add = |effect| effects.push((index, effect));
        let opcode = instruction.word.opcode;
        let does_nothing = opcode.is_jump() && instruction.taken() == Taken::Never;
        for operand in 0..if does_nothing { 0 } else { opcode.arity() } {
            let is_written = opcode.written_operand() == Some(operand);
            match Place::of(instruction, operand, options) {
                Place::Direct(Direct::Constant(_)) => {}
                Place::Direct(Direct::Cell(key)) => {
                    add(if is_written { Effect::Write(key) } else { Effect::Read(key) })
                }
                Place::Pointer { address, .. } => {
                    if let Direct::Cell(key) = address {
                        add(Effect::Read(key));
                    }
                    if is_written {
                        add(Effect::Clobber);
                    }
                }
            }
        }
        match opcode {
            Opcode::Arb => add(shift(instruction).map_or(Effect::LoseFrame, Effect::Shift)),
            Opcode::In | Opcode::Out => add(Effect::Clobber),
            _ => {}
        }
    }
    if let NodeEnd::Jump { taken: Transfer::Call(_), .. } = node.end {
        effects
            .extend([Effect::Clobber, Effect::LoseFrame].map(|effect| (node.body.len(), effect)));
    }
    effects
}
