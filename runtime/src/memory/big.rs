//! The side table for values beyond 64 bits.

use intcodec_isa::{Int, MAX_BITS, bit_length};
use rustc_hash::FxHashMap;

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
    /// What an entry for `value` counts against a memory limit.
    pub fn cost(value: &Int) -> u64 {
        const ENTRY_BYTES: u64 = 80;
        ENTRY_BYTES + bit_length(value) as u64 / 8
    }

    /// The entry for a cell.
    pub fn get(&self, address: u64) -> Option<&Int> {
        self.values.get(&address)
    }

    /// Sets the entry for a cell.
    pub fn insert(&mut self, address: u64, value: Int) {
        self.bytes += Self::cost(&value);
        self.bytes -= self.values.insert(address, value).as_ref().map_or(0, Self::cost);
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
    within_limit(a * b)
}
