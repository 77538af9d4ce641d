//! Cells that are cached in values. A write changes only the cache, and is stored once something could tell.

use intcodec_ir::{Access, Op, Operand};

use super::state::CachedCell;
use super::translator::Translator;
use crate::analysis::{CellKey, Promotion};

/// The most cells that are cached. Any more would only be spilled.
const MAX_CACHED: usize = 12;
/// The same in a loop with promoted cells, which are never evicted.
const MAX_CACHED_IN_LOOP: usize = 16;

impl<'a> Translator<'a> {
    fn access(&self, key: CellKey) -> Access {
        Access { index: self.index_of(key), is_pointer: false }
    }

    /// Stores bits to a cell, whatever the cache says.
    pub fn store(&mut self, key: CellKey, bits: Operand) {
        self.build.push(Op::Store(self.access(key), bits));
    }

    /// Stores the dirty cells that `is_due` picks.
    pub fn flush(&mut self, is_due: impl Fn(&CachedCell) -> bool) {
        for index in 0..self.state.cache.len() {
            let cell = self.state.cache[index];
            if cell.is_dirty && is_due(&cell) {
                self.store(cell.key, cell.bits);
                self.state.cache[index].is_dirty = false;
                self.snapshot = None;
            }
        }
    }

    pub fn flush_all(&mut self) {
        self.flush(|_| true);
    }

    /// Stores and forgets the cells that `is_due` picks.
    pub fn evict(&mut self, is_due: impl Fn(&CachedCell) -> bool) {
        self.flush(&is_due);
        self.state.cache.retain(|cell| !is_due(cell));
    }

    /// What the current loop does with a cell.
    fn promotion(&self, key: CellKey) -> Option<&'a Promotion> {
        self.analysis.promoted.get(self.state.promoted_loop?).promotion(key, self.state.shift)
    }

    fn is_carried(&self, cell: &CachedCell) -> bool {
        self.promotion(cell.key).is_some_and(|promotion| promotion.is_carried)
    }

    /// Whether the bits are those of a cell that stays in a register round the current loop.
    pub fn are_carried(&self, bits: Operand) -> bool {
        self.state.cache.iter().any(|cell| cell.bits == bits && self.is_carried(cell))
    }

    /// Makes a cell the most recently used one.
    pub fn cache(&mut self, key: CellKey, bits: Operand, is_dirty: bool) {
        let is_postponed = self.promotion(key).is_some_and(|promotion| promotion.is_postponed);
        self.state.cache.retain(|old| old.key != key);
        let most = if self.state.promoted_loop.is_some() { MAX_CACHED_IN_LOOP } else { MAX_CACHED };
        if self.state.cache.len() >= most
            && let Some(&oldest) = self.state.cache.iter().find(|cell| !self.is_carried(cell))
        {
            self.evict(|cell| cell.key == oldest.key);
        }
        self.state.cache.push(CachedCell { key, bits, is_dirty, is_postponed });
    }

    /// The bits of a cell that has been guarded, without caching them.
    pub fn peek(&mut self, key: CellKey) -> Operand {
        match self.state.cached(key) {
            Some(cell) => cell.bits,
            None => self.build.push(Op::Load(self.access(key))),
        }
    }
}
