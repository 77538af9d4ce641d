//! What the lowering knows of the machine at one point of a region.

use std::ops::RangeInclusive;

use cranelift_codegen::ir::Value;

use crate::program::LEAST;

/// More cells than this would only be spilled, and the tape already holds them.
const MAX_CELLS: usize = 16;

/// The window soon grows over a cell at most this far from it. A farther one may stay outside for
/// good, so it must not fail a check that other commands share.
const NEAR: i64 = 1 << 16;

/// A cell's 64 bits, which lie from `low` to `high`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Number {
    /// A constant has none, and is made where it is used.
    pub value: Option<Value>,
    pub low: i64,
    pub high: i64,
}

impl Number {
    pub fn constant(k: i64) -> Number {
        Number { value: None, low: k, high: k }
    }

    pub fn between(value: Value, low: i64, high: i64) -> Number {
        Number { value: (low != high).then_some(value), low, high }
    }

    pub fn small(value: Value) -> Number {
        Number::between(value, LEAST, i64::MAX)
    }

    /// Any bits, the marker for a big value included.
    pub fn any(value: Value) -> Number {
        Number::between(value, i64::MIN, i64::MAX)
    }

    pub fn as_constant(self) -> Option<i64> {
        self.value.is_none().then_some(self.low)
    }
}

/// Cells are named by their distance from the pointer.
#[derive(Clone)]
pub struct Frame {
    /// The pointer is `offset` cells past this address.
    pub base: Value,
    pub offset: i64,
    /// No cell from this one up is before the window.
    pub checked_low: i64,
    /// No cell from this one down is past it.
    pub checked_high: i64,
    /// Copies of cells, the most recently used last.
    pub cells: Vec<(i64, Number)>,
    /// The fuel is `spent` less than this.
    pub fuel: Value,
    pub spent: i64,
}

impl Frame {
    /// Knows only that the pointer is in the window.
    pub fn new(base: Value, fuel: Value) -> Frame {
        Frame {
            base,
            offset: 0,
            checked_low: 0,
            checked_high: 0,
            cells: Vec::new(),
            fuel,
            spent: 0,
        }
    }

    pub fn move_pointer(&mut self, distance: i64) {
        self.offset += distance;
        self.checked_low -= distance;
        self.checked_high -= distance;
        self.cells.iter_mut().for_each(|(cell, _)| *cell -= distance);
    }

    pub fn is_checked(&self, cell: i64) -> bool {
        (self.checked_low..=self.checked_high).contains(&cell)
    }

    /// The cells that are worth leaving for, if they are outside the window.
    pub fn near(&self) -> RangeInclusive<i64> {
        self.checked_low - NEAR..=self.checked_high + NEAR
    }

    pub fn forget(&mut self, cell: i64) {
        self.cells.retain(|&(other, _)| other != cell);
    }

    pub fn known(&self, cell: i64) -> Option<Number> {
        self.cells.iter().find(|&&(other, _)| other == cell).map(|&(_, number)| number)
    }

    pub fn remember(&mut self, cell: i64, number: Number) {
        self.forget(cell);
        if self.cells.len() >= MAX_CELLS {
            self.cells.remove(0);
        }
        self.cells.push((cell, number));
    }

    /// This frame on the path where the cell under the pointer was found to be 0.
    pub fn at_zero(&self) -> Frame {
        let mut frame = self.clone();
        frame.remember(0, Number::constant(0));
        frame
    }
}
