//! A piece of compiled code, and what it relies on.

use std::any::Any;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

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
    /// The cells below this address are touched with no bounds check. All those above are at home.
    pub min_reach: u64,
    /// Far cells, which it takes to lie in one array.
    pub home: Option<RangeInclusive<u64>>,
}

impl Footprint {
    /// Whether the value of `cell` is compiled in.
    pub fn bakes(&self, cell: u64) -> bool {
        self.baked.binary_search_by_key(&cell, |&(cell, _)| cell).is_ok()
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
        let is_whole = |home: &RangeInclusive<u64>| {
            let window = memory.window(*home.start());
            *home.end() < memory.reach()
                || window.is_some_and(|(start, cells)| home.end() - start < cells.len() as u64)
        };
        self.min_reach <= memory.reach() && self.home.iter().all(is_whole)
    }

    /// The baked cells that have another value in this memory.
    pub fn changed_in(&self, memory: &Memory) -> impl Iterator<Item = u64> {
        self.baked.iter().filter(|&&(cell, value)| memory.raw(cell) != value).map(|baked| baked.0)
    }

    /// Whether a machine with this memory may run the region.
    pub fn suits(&self, memory: &Memory) -> bool {
        self.lies_in(memory) && self.changed_in(memory).next().is_none()
    }
}

/// Machine code, and whatever keeps it mapped.
#[derive(Clone)]
pub struct Function {
    address: usize,
    _owner: Option<Arc<dyn Any + Send + Sync>>,
}

impl Function {
    /// # Safety
    ///
    /// `address` must stay executable while `owner` lives. The code there must be a trampoline if it
    /// is offered as one. Otherwise it must be an entry of a region, in the convention of the
    /// trampoline that it is offered with, and keep to its footprint and variant.
    #[allow(unsafe_code)]
    pub unsafe fn new(address: *const u8, owner: Option<Arc<dyn Any + Send + Sync>>) -> Function {
        Function { address: address.expose_provenance(), _owner: owner }
    }

    pub(crate) fn address(&self) -> usize {
        self.address
    }
}

/// A stretch of machine code, for telling where an interrupted program was.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Landmark {
    /// Its bytes: host addresses in a [`Region`], and before that offsets.
    pub code: Range<usize>,
    /// The address of the Intcode that it starts with.
    pub address: u64,
}

impl Landmark {
    /// The same, in code that starts at `base`.
    pub fn placed(self, base: usize) -> Landmark {
        Landmark { code: base + self.code.start..base + self.code.end, ..self }
    }
}

/// Connected code that was compiled together.
pub struct Region {
    /// The code for each of the footprint's entries.
    pub functions: Vec<Function>,
    /// What it relies on.
    pub footprint: Footprint,
    /// What its usual paths stand for.
    pub landmarks: Vec<Landmark>,
}
