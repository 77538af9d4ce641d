//! The values of the cells that hold [`BIG`](intcodec_isa::BIG), that number itself included.
//!
//! Fast paths overwrite such a cell and leave its entry behind, until the next sweep.

use std::borrow::Cow;
use std::ops::Range;

use intcodec_isa::{Int, bit_length};
use intcodec_runtime::FaultKind;
use intcodec_runtime::memory::{BigTable, headroom};
use rustc_hash::FxHashMap;

#[derive(Clone)]
enum Entry {
    /// Every value that fits is held thus, and all of them cost the same.
    Wide(i128),
    Huge(Int),
}

impl Entry {
    fn cost(&self) -> u64 {
        match self {
            Entry::Wide(_) => BigTable::MIN_COST,
            Entry::Huge(value) => BigTable::cost(value),
        }
    }
}

/// The value as an `i128`, if it fits. Most that do not are told by their length alone.
#[inline]
fn wide(value: &Int) -> Option<i128> {
    (bit_length(value) <= 128).then(|| i128::try_from(value).ok()).flatten()
}

#[derive(Clone, Default)]
pub struct BigCells {
    entries: FxHashMap<i64, Entry>,
    bytes: u64,
}

impl BigCells {
    /// The cost of all entries.
    #[inline]
    pub fn bytes(&self) -> u64 {
        self.bytes
    }

    #[inline]
    pub fn get(&self, position: i64) -> Cow<'_, Int> {
        match &self.entries[&position] {
            Entry::Wide(value) => Cow::Owned((*value).into()),
            Entry::Huge(value) => Cow::Borrowed(value),
        }
    }

    #[inline]
    pub fn get_wide(&self, position: i64) -> Option<i128> {
        match self.entries[&position] {
            Entry::Wide(value) => Some(value),
            Entry::Huge(_) => None,
        }
    }

    #[inline]
    pub fn wide_mut(&mut self, position: i64) -> Option<&mut i128> {
        match self.entries.get_mut(&position)? {
            Entry::Wide(value) => Some(value),
            Entry::Huge(_) => None,
        }
    }

    /// Changes a value in its own buffer, if it has one and its bits are `within` some range.
    #[inline]
    pub fn update(
        &mut self,
        position: i64,
        within: Range<usize>,
        change: impl FnOnce(&mut Int),
    ) -> bool {
        match self.entries.get_mut(&position) {
            Some(Entry::Huge(value))
                if within.contains(&bit_length(value))
                    && headroom::claim(size_of::<i128>()).is_ok() =>
            {
                self.bytes -= BigTable::cost(value);
                change(value);
                self.bytes += BigTable::cost(value);
                true
            }
            _ => false,
        }
    }

    /// Makes sure that the system has the memory for one more entry, with this value.
    pub fn reserve(&mut self, value: &Int) -> Result<(), FaultKind> {
        headroom::claim_value(value)?;
        headroom::reserve_entry(&mut self.entries)
    }

    pub fn insert(&mut self, position: i64, value: Int) {
        let entry = wide(&value).map_or(Entry::Huge(value), Entry::Wide);
        self.bytes += entry.cost();
        self.bytes -= self.entries.insert(position, entry).as_ref().map_or(0, Entry::cost);
    }

    pub fn remove(&mut self, position: i64) {
        self.bytes -= self.entries.remove(&position).as_ref().map_or(0, Entry::cost);
    }

    pub fn swap(&mut self, here: i64, there: i64) {
        let moved = [(here, there), (there, here)]
            .map(|(from, to)| Some((to, self.entries.remove(&from)?)));
        for (position, entry) in moved.into_iter().flatten() {
            self.entries.insert(position, entry);
        }
    }

    /// Drops the entries of cells that no longer hold the marker.
    pub fn sweep(&mut self, holds_marker: impl Fn(i64) -> bool) {
        self.entries.retain(|&position, _| holds_marker(position));
        self.bytes = self.entries.values().map(Entry::cost).sum();
    }
}
