//! A piece of compiled code, and what it relies on.

use std::ops::RangeInclusive;

use intcodec_abi::{CodePointer, NativeCode};

use super::marks::{BAKED, ENTRY};
use crate::memory::Memory;

/// What a region's code assumes about memory and does to it. Every list is in ascending order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Footprint {
    /// The addresses at which it can be entered.
    pub entries: Vec<u64>,
    /// The cells whose values are compiled in, with those values.
    pub baked: Vec<(u64, i64)>,
    /// The cells that it names by a fixed address, with their [marks](super::marks).
    pub named: Vec<(u64, u8)>,
    /// The cells below this address are touched with no bounds check. All those above are in `far_cells`.
    pub needed_bound: u64,
    /// Far cells, which it takes to lie in one array.
    pub far_cells: Option<RangeInclusive<u64>>,
}

impl Footprint {
    /// Whether the value of `cell` is compiled in.
    pub fn bakes(&self, cell: u64) -> bool {
        self.baked.binary_search_by_key(&cell, |&(cell, _)| cell).is_ok()
    }

    /// Whether it can be entered at `address`.
    pub fn has_entry(&self, address: u64) -> bool {
        self.entries.binary_search(&address).is_ok()
    }

    /// Whether it holds the instruction at `address`.
    pub fn holds(&self, address: u64) -> bool {
        self.bakes(address) || self.named.binary_search_by_key(&address, |named| named.0).is_ok()
    }

    /// The marks that go when the region does.
    pub(super) fn own_marks(&self) -> impl Iterator<Item = (u64, u8)> {
        let baked = self.baked.iter().map(|&(cell, _)| (cell, BAKED));
        baked.chain(self.entries.iter().map(|&cell| (cell, ENTRY)))
    }

    /// Whether all its cells lie in arrays of this memory.
    pub fn lies_in(&self, memory: &Memory) -> bool {
        let is_whole = |far_cells: &RangeInclusive<u64>| {
            let window = memory.window(*far_cells.start());
            *far_cells.end() < memory.bound()
                || window.is_some_and(|(start, cells)| far_cells.end() - start < cells.len() as u64)
        };
        self.needed_bound <= memory.bound() && self.far_cells.iter().all(is_whole)
    }

    /// The baked cells that have another value in this memory.
    pub fn changed_in(&self, memory: &Memory) -> impl Iterator<Item = u64> {
        self.baked.iter().filter(|&&(cell, value)| memory.raw(cell) != value).map(|baked| baked.0)
    }

    /// Whether there are any. Each new machine asks, so the usual case takes no branches.
    pub fn has_changed_in(&self, memory: &Memory) -> bool {
        let dense = memory.dense();
        let difference = |&(cell, value): &(u64, i64)| {
            usize::try_from(cell).ok().and_then(|cell| dense.get(cell)).map_or(1, |now| now ^ value)
        };
        self.baked.iter().map(difference).fold(0, |all, bits| all | bits) != 0
            && self.changed_in(memory).next().is_some()
    }

    /// Whether a machine with this memory may run the region.
    pub fn suits(&self, memory: &Memory) -> bool {
        self.lies_in(memory) && !self.has_changed_in(memory)
    }
}

/// When a region was compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// Ahead of time, by `build`.
    Prebuilt,
    /// When it got hot.
    FirstTier,
    /// Again, since it stayed hot.
    Promotion,
}

/// Connected code that was compiled together.
pub struct CompiledRegion {
    /// Its entries are the footprint's.
    pub code: NativeCode,
    /// What it relies on.
    pub footprint: Footprint,
    /// When it was compiled.
    pub origin: Origin,
    /// The way into it. A compiler has one for all its prebuilt regions, and one for all others.
    pub trampoline: CodePointer,
}

impl CompiledRegion {
    /// Whether it takes the place of an older region, in which a machine might otherwise stay for good.
    pub fn supersedes(&self, old: &CompiledRegion) -> bool {
        self.origin == Origin::Promotion
            && old.footprint.entries.iter().any(|&at| self.footprint.has_entry(at))
    }
}
