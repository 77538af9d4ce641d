//! What is known to be true at a point in the code.

use intcodec_ir::{Operand, Sum};

use crate::analysis::{CellKey, Slots};

/// A cell's bits, held in a value.
#[derive(Clone, Copy, Debug)]
pub struct CachedCell {
    pub key: CellKey,
    pub bits: Operand,
    /// Whether memory lacks them.
    pub is_dirty: bool,
    /// Whether they may stay dirty until the path leaves its loop.
    pub is_postponed: bool,
}

/// The parts of the machine that are no cells.
#[derive(Clone, Copy, Debug)]
pub struct Registers {
    /// A constant `ARB` changes only the offset, and so costs nothing.
    pub rb: Sum,
    /// If frames may be far, and one has been guarded: the index of the cell at `rb`.
    pub frame: Option<Sum>,
    /// In far code: the index of the cell that its other fixed cells are found by.
    pub far_base: Option<Sum>,
    /// In counted code. Its base is exact, and its offset never positive.
    pub fuel: Option<Sum>,
}

#[derive(Clone, Debug)]
pub struct State {
    pub registers: Registers,
    /// The slots that have passed the frame guard. Every cached slot is among them.
    pub guarded: Option<Slots>,
    /// The least recently used first.
    pub cache: Vec<CachedCell>,
    /// The loop with promoted cells that the path is in.
    pub promoted_loop: Option<usize>,
    /// How far `rb` has moved since that loop's header.
    pub shift: i32,
}

impl State {
    pub fn unknown(rb: Operand) -> State {
        let registers = Registers { rb: Sum::of(rb), frame: None, far_base: None, fuel: None };
        State { registers, guarded: None, cache: Vec::new(), promoted_loop: None, shift: 0 }
    }

    pub fn cached(&self, key: CellKey) -> Option<CachedCell> {
        self.cache.iter().find(|cell| cell.key == key).copied()
    }

    pub fn is_dirty(&self, key: CellKey) -> bool {
        self.cached(key).is_some_and(|cell| cell.is_dirty)
    }

    pub fn has_guarded(&self, slots: Slots) -> bool {
        self.guarded.is_some_and(|guarded| guarded.covers(slots))
    }

    /// Whether a cell needs no guard before it is cached.
    pub fn may_cache(&self, key: CellKey) -> bool {
        key.slot().is_none_or(|offset| self.has_guarded(Slots::one(offset)))
    }

    /// Records that a branch has shown some bits to be a constant.
    pub fn assume(&mut self, bits: Operand, constant: i64) {
        for cell in self.cache.iter_mut().filter(|cell| cell.bits == bits) {
            cell.bits = constant.into();
        }
    }

    /// Renames the slots for an `rb` that has grown by `shift`.
    pub fn shift_slots(&mut self, shift: i32) {
        self.shift += shift;
        self.guarded = self.guarded.map(|slots| slots.shifted(shift));
        self.registers.frame = self.registers.frame.map(|frame| frame.plus(shift));
        self.cache.iter_mut().for_each(|cell| cell.key = cell.key.shifted(shift));
    }
}
