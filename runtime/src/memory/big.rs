//! The side table for values beyond 64 bits.

use std::ops::Range;

use intcodec_isa::{Int, MAX_BITS, bit_length, is_marker, to_i128};
use rustc_hash::FxHashMap;

use super::headroom;
use crate::FaultKind;

/// The values of the cells that hold a [marker](intcodec_isa::is_marker).
///
/// Fast paths overwrite such a cell with a small value and leave its entry behind. A stale entry is
/// harmless, as long as whoever stores a marker also inserts or removes the entry.
#[derive(Clone, Debug, Default)]
pub struct BigTable {
    values: FxHashMap<u64, Int>,
    bytes: u64,
}

impl BigTable {
    /// What an entry of up to 128 bits counts against a memory limit.
    pub const MIN_COST: u64 = 96;

    /// What an entry for `value` counts against a memory limit.
    #[inline]
    pub fn cost(value: &Int) -> u64 {
        Self::MIN_COST
            + size_of_val(value.as_sign_words().1).saturating_sub(size_of::<u128>()) as u64
    }

    /// The value of the cell at `address`, which holds `bits`: `Ok` if it fits in 64 bits.
    #[inline]
    pub(crate) fn value_of(&self, bits: i64, address: u64) -> Result<i64, &Int> {
        if is_marker(bits) { self.get(address).map_or(Ok(bits), Err) } else { Ok(bits) }
    }

    /// The entry for a cell.
    #[inline]
    pub fn get(&self, address: u64) -> Option<&Int> {
        self.values.get(&address)
    }

    /// Makes sure that the system has the memory for a cell's entry to become this value.
    #[inline]
    pub fn reserve(&mut self, address: u64, value: &Int) -> Result<(), FaultKind> {
        match self.get(address) {
            Some(old) if Self::cost(value) <= Self::cost(old) => Ok(()),
            Some(_) => headroom::claim_value(value),
            None => headroom::claim_value(value).and(headroom::reserve_entry(&mut self.values)),
        }
    }

    /// Sets the entry for a cell.
    #[inline]
    pub fn insert(&mut self, address: u64, value: Int) {
        self.bytes += Self::cost(&value);
        match self.values.get_mut(&address) {
            Some(old) => self.bytes -= Self::cost(&std::mem::replace(old, value)),
            None => _ = self.values.insert(address, value),
        }
    }

    /// Changes a cell's entry in place, if it has one whose length in bits is `within` a range.
    #[inline]
    pub fn update(
        &mut self,
        address: u64,
        within: Range<usize>,
        change: impl FnOnce(&mut Int),
    ) -> bool {
        let entry = self.values.get_mut(&address);
        let Some(value) = entry.filter(|value| within.contains(&bit_length(value))) else {
            return false;
        };
        self.bytes -= Self::cost(value);
        change(value);
        self.bytes += Self::cost(value);
        true
    }

    /// Replaces a cell's entry, if it fits in 128 bits and `change` gives a new one. All such entries
    /// cost the same, and none is on the heap.
    #[inline]
    pub fn update_wide(&mut self, address: u64, change: impl FnOnce(i128) -> Option<i128>) -> bool {
        let Some(entry) = self.values.get_mut(&address) else { return false };
        to_i128(entry).and_then(change).map(|value| *entry = value.into()).is_some()
    }

    /// Exchanges the entries of two cells, either of which may have none.
    pub fn swap(&mut self, a: u64, b: u64) -> Result<(), FaultKind> {
        if !self.values.is_empty() {
            headroom::reserve_entry(&mut self.values)?;
            let moved = [(a, b), (b, a)].map(|(from, to)| Some((to, self.values.remove(&from)?)));
            for (address, value) in moved.into_iter().flatten() {
                self.values.insert(address, value);
            }
        }
        Ok(())
    }

    /// Removes the entry for a cell, if there is one.
    pub fn remove(&mut self, address: u64) {
        self.bytes -= self.values.remove(&address).as_ref().map_or(0, Self::cost);
    }

    /// Drops the entries of cells that no longer hold a marker.
    pub fn sweep(&mut self, holds_big: impl Fn(u64) -> bool) {
        self.values.retain(|&address, _| holds_big(address));
        self.bytes = self.values.values().map(Self::cost).sum();
    }

    /// The cost of all entries.
    pub fn bytes(&self) -> u64 {
        self.bytes
    }
}

/// What a cell holds in place of this big value.
pub(crate) fn marker_of(value: &Int) -> i64 {
    if *value < Int::ZERO { i64::MIN } else { i64::MAX }
}

/// Passes a number that is within the size limit.
pub fn within_limit(value: Int) -> Result<Int, FaultKind> {
    if bit_length(&value) > MAX_BITS { Err(FaultKind::NumberLimit) } else { Ok(value) }
}

/// Multiplies within the size limit, and refuses a hopeless product without computing it.
pub fn multiply(a: &Int, b: &Int) -> Result<Int, FaultKind> {
    if bit_length(a) + bit_length(b) > MAX_BITS + 1 {
        return Err(FaultKind::NumberLimit);
    }
    headroom::claim_scratch([a, b])?;
    within_limit(a * b)
}
