//! The places that hold values, and moves between them that all happen at once.

use std::mem::offset_of;

use intcodec_runtime::native::Context;
use smallvec::SmallVec;

use crate::assembler::{Arg, Assembler, Mem, RAX, Reg};
use crate::convention::CONTEXT;

/// A register's number, or this many more than a spill slot's.
pub type Place = usize;
pub const REGISTERS: Place = 16;

/// Where a move takes its bits from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Place(Place),
    Constant(i64),
}

pub type Moves = SmallVec<[(Place, Source); 8]>;

pub fn arg_for(place: Place) -> Arg {
    match place.checked_sub(REGISTERS) {
        None => Reg(place as u8).into(),
        Some(slot) => Mem::at(CONTEXT, (offset_of!(Context, spills) + 8 * slot) as i32).into(),
    }
}

pub fn copy(asm: &mut Assembler, to: impl Into<Arg>, from: Source) {
    match from {
        Source::Place(place) => asm.mov(to, arg_for(place)),
        Source::Constant(constant) => asm.constant(to, constant),
    }
}

/// Makes moves to different places, as if each read its source before any wrote.
pub fn emit(asm: &mut Assembler, mut moves: Moves) {
    while !moves.is_empty() {
        let is_read = |place: Place| moves.iter().any(|other| other.1 == Source::Place(place));
        if let Some(free) = moves.iter().position(|&(to, _)| !is_read(to)) {
            let (to, mut from) = moves.swap_remove(free);
            let scratch = Source::Place(RAX.0.into());
            let is_spilled = matches!(from, Source::Place(REGISTERS..));
            if is_spilled && to >= REGISTERS && moves.iter().all(|other| other.1 != scratch) {
                copy(asm, RAX, std::mem::replace(&mut from, scratch));
            }
            copy(asm, arg_for(to), from);
        } else {
            // Only cycles are left. This one becomes a chain, which is done before the next is broken.
            let saved = Source::Place(moves[0].0);
            copy(asm, RAX, saved);
            moves
                .iter_mut()
                .filter(|other| other.1 == saved)
                .for_each(|other| other.1 = Source::Place(RAX.0.into()));
        }
    }
}
