//! Signs that a value is used as a pointer: in Intcode, it gets written into an operand.

use intcodec_discover::{Instruction, Taken};
use intcodec_isa::{Mode, Opcode};

use super::code::Code;

/// How many instructions are looked at, in the caller and again in the callee.
const HORIZON: usize = 32;

/// A constant up to this, added to a pointer, picks a field.
const MAX_FIELD_OFFSET: i64 = 16;

/// Whether an instruction writes an operand in position mode.
pub fn makes_pointer(code: &Code, instruction: &Instruction) -> bool {
    instruction.stored_cell().is_some_and(|cell| code.mode(cell as usize) == Some(Mode::Position))
}

/// Whether what `store` writes becomes a pointer, at once or as the argument of the next call.
pub fn stores_pointer(code: &Code, store: &Instruction) -> bool {
    makes_pointer(code, store) || callee_use(code, store).is_some()
}

/// The instruction in the next callee that makes a pointer of the frame slot that `store` writes.
fn callee_use<'a>(code: &'a Code, store: &Instruction) -> Option<&'a Instruction> {
    let from = |address: u32| code.shown.range(address as usize..).map(|(_, i)| i).take(HORIZON);
    let mut slot = frame_slot(store, 2)?;
    let call = from(store.end()).find(|next| next.taken() != Taken::Never)?;
    for next in from(call.target().filter(|_| code.is_call(call))?) {
        match next.word.opcode {
            Opcode::Arb => slot = slot.checked_sub(next.constant(0)?)?,
            Opcode::Add | Opcode::Mul if makes_pointer(code, next) => {
                // With a larger constant beside it, the argument is an index.
                let is_base = |index: usize| {
                    frame_slot(next, index) == Some(slot)
                        && next.constant(1 - index).is_none_or(|offset| offset <= MAX_FIELD_OFFSET)
                };
                if is_base(0) || is_base(1) {
                    return Some(next);
                }
            }
            _ if code.is_return(next) => break,
            _ => {}
        }
    }
    None
}

fn frame_slot(instruction: &Instruction, index: usize) -> Option<i64> {
    instruction.operands[index].filter(|_| instruction.word.modes[index] == Mode::Relative)
}
