//! Signs that a value is used as a pointer: in Intcode, it gets written into an operand.

use intcodec_discover::{Instruction, Taken};
use intcodec_isa::{Mode, Opcode};

use super::code::Code;

/// How many instructions are looked at, in the caller and again in the callee.
const HORIZON: usize = 32;

/// How many calls an argument is followed through.
const MAX_CALL_DEPTH: usize = 2;

/// A constant up to this, added to a pointer, picks a field.
const MAX_FIELD_OFFSET: i64 = 16;

/// Whether an instruction writes an operand in position mode.
pub fn makes_pointer(code: &Code, instruction: &Instruction) -> bool {
    instruction.stored_cell().and_then(|cell| code.mode(cell.try_into().ok()?))
        == Some(Mode::Position)
}

/// Whether what `store` writes becomes a pointer, at once or as the argument of the next call.
pub fn stores_pointer(code: &Code, store: &Instruction) -> bool {
    makes_pointer(code, store) || callee_use(code, store, MAX_CALL_DEPTH).is_some()
}

/// The instruction in the next callee that makes a pointer of the frame slot that `store` writes.
fn callee_use<'a>(code: &'a Code, store: &Instruction, depth: usize) -> Option<&'a Instruction> {
    let from = |address: u64| {
        code.shown.range(address.try_into().unwrap_or(usize::MAX)..).map(|(_, i)| i).take(HORIZON)
    };
    let depth = depth.checked_sub(1)?;
    let mut slot = frame_slot(store, 2)?;
    let call = from(store.end()).find(|next| next.taken() != Taken::Never)?;
    let callee = from(call.target().filter(|_| code.is_call(call))?);
    for next in callee.take_while(|next| !code.is_return(next)) {
        if next.word.opcode == Opcode::Arb {
            slot = slot.checked_sub(next.constant(0)?)?;
        } else if is_based_on(next, slot)
            && (makes_pointer(code, next) || callee_use(code, next, depth).is_some())
        {
            return Some(next);
        }
    }
    None
}

/// Whether an instruction copies a frame slot, or adds a small offset to it.
fn is_based_on(instruction: &Instruction, slot: i64) -> bool {
    (0..2).any(|index| {
        frame_slot(instruction, index) == Some(slot)
            && match (instruction.word.opcode, instruction.constant(1 - index)) {
                (Opcode::Add, Some(offset)) => (0..=MAX_FIELD_OFFSET).contains(&offset),
                (Opcode::Mul, Some(factor)) => factor == 1,
                _ => false,
            }
    })
}

fn frame_slot(instruction: &Instruction, index: usize) -> Option<i64> {
    instruction.operands[index].filter(|_| instruction.word.modes[index] == Mode::Relative)
}
