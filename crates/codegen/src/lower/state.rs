//! What is known to be true at a point in the code.

use cranelift_codegen::ir::{Inst, Value};

use super::frames::Window;
use super::places::Key;
use super::range::Range;
use super::tight_loops::Inside;

/// The most cells of which copies are remembered; a longer memory would only be spilled.
const MAX_COPIES: usize = 20;

/// A cell's 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bits {
    /// `None` for a constant, which is made anew at each use.
    pub value: Option<Value>,
    pub range: Range,
    /// Whether it has passed a bounds check as an address.
    pub is_address: bool,
}

impl Bits {
    pub fn constant(value: i64) -> Bits {
        Bits { value: None, range: Range::point(value), is_address: false }
    }

    pub fn new(value: Value, range: Range) -> Bits {
        range
            .as_point()
            .map_or(Bits { value: Some(value), range, is_address: false }, Bits::constant)
    }

    pub fn as_constant(self) -> Option<i64> {
        self.range.as_point()
    }

    /// Whether the two are sure to be equal.
    pub fn is(self, other: Bits) -> bool {
        self.value == other.value && (self.value.is_some() || self.range == other.range)
    }

    pub fn within(self, range: Range) -> Bits {
        let narrowed =
            self.value.map_or(self, |value| Bits::new(value, self.range.intersection(range)));
        Bits { is_address: self.is_address, ..narrowed }
    }
}

#[derive(Clone, Debug)]
pub struct State {
    /// The relative base is `base + delta`, so that a constant `ARB` costs nothing.
    pub base: Value,
    pub delta: i32,
    /// Slots that have passed the frame guard.
    pub window: Option<Window>,
    /// Copies of cells, oldest first.
    pub copies: Vec<(Key, Bits)>,
    /// The latest store to each cell, while nothing can have read it from memory.
    pub unread_stores: Vec<(Key, Inst)>,
    /// The length of the dense memory, if it is in a register.
    pub len: Option<Value>,
    pub inside: Option<Inside>,
}

impl State {
    pub fn unknown(rb: Value) -> State {
        State {
            base: rb,
            delta: 0,
            window: None,
            copies: Vec::new(),
            unread_stores: Vec::new(),
            len: None,
            inside: None,
        }
    }

    pub fn copy(&self, key: Key) -> Option<Bits> {
        self.copies.iter().find(|copy| copy.0 == key).map(|copy| copy.1)
    }

    pub fn remember(&mut self, key: Key, bits: Bits) {
        self.copies.retain(|copy| copy.0 != key);
        if self.copies.len() == MAX_COPIES {
            self.copies.remove(0);
        }
        self.copies.push((key, bits));
    }

    /// Records what a guard or a branch has shown about `old`, and returns `new`.
    pub fn learn(&mut self, old: Bits, new: Bits) -> Bits {
        for (_, bits) in self.copies.iter_mut().filter(|copy| copy.1.is(old)) {
            *bits =
                Bits { is_address: bits.is_address || new.is_address, ..bits.within(new.range) };
        }
        new
    }

    pub fn narrow(&mut self, bits: Bits, range: Range) -> Bits {
        self.learn(bits, bits.within(range))
    }

    pub fn covers(&self, window: Window) -> bool {
        self.window.is_some_and(|guarded| guarded.covers(window))
    }

    pub fn shift(&mut self, shift: i32) {
        self.delta += shift;
        self.unread_stores.iter_mut().for_each(|(key, _)| *key = key.shifted(shift));
        self.window = self.window.map(|window| window.shifted(shift));
        self.copies.iter_mut().for_each(|(key, _)| *key = key.shifted(shift));
    }

    pub fn move_frame(&mut self, rb: Value) {
        (self.base, self.delta, self.window) = (rb, 0, None);
        self.copies.retain(|(key, _)| key.is_fixed());
        self.unread_stores.clear();
    }
}
