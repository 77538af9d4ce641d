//! The places that hold values, and moves between them that all happen at once.

use std::mem::offset_of;

use intcodec_abi::Context;
use smallvec::SmallVec;

use crate::assembler::{Arg, Assembler, Mem, RAX, Reg};
use crate::convention::in_context;

/// A register's number, or this many more than a spill slot's.
pub type Location = usize;
pub const REGISTERS: Location = 16;

/// Where a move takes its bits from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MoveSource {
    Location(Location),
    Constant(i64),
    /// A field of the context.
    Field(Mem),
}

pub type Moves = SmallVec<[(Location, MoveSource); 8]>;

pub fn arg_for(place: Location) -> Arg {
    match place.checked_sub(REGISTERS) {
        None => Reg(place as u8).into(),
        Some(slot) => in_context(offset_of!(Context, spills) + 8 * slot).into(),
    }
}

pub fn copy(asm: &mut Assembler, to: impl Into<Arg>, from: MoveSource) {
    match from {
        MoveSource::Location(place) => asm.mov(to, arg_for(place)),
        MoveSource::Constant(constant) => asm.constant(to, constant),
        MoveSource::Field(field) => asm.mov(to, field),
    }
}

/// Makes moves to different places, as if each read its source before any wrote.
pub fn emit(asm: &mut Assembler, mut moves: Moves) {
    while !moves.is_empty() {
        let is_read =
            |place: Location| moves.iter().any(|other| other.1 == MoveSource::Location(place));
        if let Some(free) = moves.iter().position(|&(to, _)| !is_read(to)) {
            let (to, mut from) = moves.swap_remove(free);
            let scratch = MoveSource::Location(RAX.0.into());
            let is_spilled = matches!(from, MoveSource::Location(REGISTERS..));
            if is_spilled && to >= REGISTERS && moves.iter().all(|other| other.1 != scratch) {
                copy(asm, RAX, std::mem::replace(&mut from, scratch));
            }
            copy(asm, arg_for(to), from);
        } else {
            // Only cycles are left. This one becomes a chain, which is done before the next is broken.
            let saved = MoveSource::Location(moves[0].0);
            copy(asm, RAX, saved);
            for (_, from) in moves.iter_mut().filter(|other| other.1 == saved) {
                *from = MoveSource::Location(RAX.0.into());
            }
        }
    }
}
