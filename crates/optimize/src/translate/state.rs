//! What is known to be true at a point in the code.

use crate::ir::{Operand, Sum};
use crate::survey::{Key, Window};

/// A cell's bits, held in a value.
#[derive(Clone, Copy, Debug)]
pub struct Copy {
    pub key: Key,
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
    pub home: Option<Sum>,
    /// In counted code. Its base is exact, and its offset never positive.
    pub fuel: Option<Sum>,
}

#[derive(Clone, Debug)]
pub struct State {
    pub registers: Registers,
    /// Slots that have passed the frame guard. Every copy of a slot is among them.
    pub window: Option<Window>,
    /// The least recently used first.
    pub copies: Vec<Copy>,
    /// The held loop that the path is in.
    pub held: Option<usize>,
    /// How far `rb` has moved since that loop's head.
    pub shift: i32,
}

impl State {
    pub fn unknown(rb: Operand) -> State {
        let registers = Registers { rb: Sum::of(rb), frame: None, home: None, fuel: None };
        State { registers, window: None, copies: Vec::new(), held: None, shift: 0 }
    }

    pub fn copy(&self, key: Key) -> Option<Copy> {
        self.copies.iter().find(|copy| copy.key == key).copied()
    }

    pub fn covers(&self, window: Window) -> bool {
        self.window.is_some_and(|guarded| guarded.covers(window))
    }

    /// Whether a copy of this cell may be held.
    pub fn admits(&self, key: Key) -> bool {
        key.slot().is_none_or(|offset| self.covers(Window::slot(offset)))
    }

    /// Records what a branch has shown.
    pub fn learn(&mut self, bits: Operand, constant: i64) {
        let same = self.copies.iter_mut().filter(|copy| copy.bits == bits);
        same.for_each(|copy| copy.bits = constant.into());
    }

    /// Renames the slots for an `rb` that has grown by `shift`.
    pub fn shift_slots(&mut self, shift: i32) {
        self.shift += shift;
        self.window = self.window.map(|window| window.shifted(shift));
        self.registers.frame = self.registers.frame.map(|frame| frame.plus(shift));
        self.copies.iter_mut().for_each(|copy| copy.key = copy.key.shifted(shift));
    }
}
