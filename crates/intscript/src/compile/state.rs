//! What is known of the machine at one point of a region. Cells are named by their distance from the pointer.

use std::ops::RangeInclusive;

use intcodec_ir::{Operand, Sum};

/// The window soon grows over a cell at most this far from it. A farther one may stay outside for
/// good, so it must not fail a check that other commands share.
const NEAR: i64 = 1 << 16;

/// A cell's bits, held in a value. They may be the marker for a big value.
#[derive(Clone, Copy)]
pub struct CachedCell {
    pub cell: i64,
    pub bits: Operand,
    /// Whether its stores wait until its loop ends. Any other is stored at once.
    pub is_dirty: bool,
}

#[derive(Clone)]
pub struct State {
    /// The pointer is `offset` cells past this index.
    pub base: Operand,
    pub offset: i64,
    /// No cell from this one up is before the window.
    pub checked_low: i64,
    /// No cell from this one down is past it.
    pub checked_high: i64,
    /// The least recently used first.
    pub cache: Vec<CachedCell>,
    pub fuel: Sum,
}

impl State {
    /// Knows only that the pointer is in the window.
    pub fn new(base: Operand, fuel: Operand) -> State {
        State {
            base,
            offset: 0,
            checked_low: 0,
            checked_high: 0,
            cache: Vec::new(),
            fuel: Sum::of(fuel),
        }
    }

    pub fn move_pointer(&mut self, distance: i64) {
        self.offset += distance;
        self.checked_low -= distance;
        self.checked_high -= distance;
        self.cache.iter_mut().for_each(|cached| cached.cell -= distance);
    }

    pub fn is_checked(&self, cell: i64) -> bool {
        (self.checked_low..=self.checked_high).contains(&cell)
    }

    /// The cells that are worth leaving for, if they are outside the window.
    pub fn near(&self) -> RangeInclusive<i64> {
        self.checked_low - NEAR..=self.checked_high + NEAR
    }

    pub fn cached(&self, cell: i64) -> Option<CachedCell> {
        self.cache.iter().find(|cached| cached.cell == cell).copied()
    }

    /// This state on the path where the cell under the pointer was found to be 0.
    pub fn at_zero(&self) -> State {
        let mut state = self.clone();
        if let Some(cached) = state.cache.iter_mut().find(|cached| cached.cell == 0) {
            cached.bits = 0.into();
        }
        state
    }
}
