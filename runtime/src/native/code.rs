//! A set of compiled regions, with the tables through which they find and protect each other.

use std::any::Any;
use std::sync::Arc;

use super::guards::{BAKED, Guards};

/// What a region's code assumes about memory and does to it. Every list is in ascending order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Footprint {
    /// The addresses at which it can be entered.
    pub entries: Vec<u32>,
    /// The cells whose values are compiled in, with those values.
    pub baked: Vec<(u32, i64)>,
    /// The cells that it names by a fixed address, with no bounds check.
    pub fixed: Vec<u32>,
    /// Those of them that it stores to, with no guard.
    pub stored: Vec<u32>,
    /// The cells below this address may be read with no bounds check.
    pub min_len: u32,
}

impl Footprint {
    /// Whether the value of `cell` is compiled in.
    pub fn bakes(&self, cell: u32) -> bool {
        self.baked.binary_search_by_key(&cell, |&(cell, _)| cell).is_ok()
    }

    fn baked_cells(&self) -> impl Iterator<Item = u32> + Clone {
        self.baked.iter().map(|&(cell, _)| cell)
    }

    /// The length of the tables that the code needs.
    fn extent(&self) -> usize {
        self.baked_cells()
            .last()
            .max(self.fixed.last().copied())
            .map_or(0, |cell| cell as usize + 1)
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
    /// `address` must stay executable while `owner` lives. The code there must be a trampoline if
    /// this is given to [`Code::new`], or else a region that keeps to the footprint and the variant
    /// that it is offered with, as the `abi` module describes them.
    #[allow(unsafe_code)]
    pub unsafe fn new(address: *const u8, owner: Option<Arc<dyn Any + Send + Sync>>) -> Function {
        Function { address: address.expose_provenance(), _owner: owner }
    }

    pub(super) fn address(&self) -> usize {
        self.address
    }
}

/// Connected code that was compiled into one function.
pub struct Region {
    /// The function.
    pub function: Function,
    /// What it relies on.
    pub footprint: Footprint,
}

/// Regions that can run together: none stores by a fixed address to a cell that another bakes.
///
/// Machines share a `Code` until one of them overwrites a baked cell, and takes a copy without the
/// regions concerned. Machine code is freed with the last copy that holds it.
#[derive(Clone)]
pub struct Code {
    trampoline: Function,
    regions: Vec<Arc<Region>>,
    entries: Vec<usize>,
    guards: Guards,
    /// Whether any region, present or past, stores to a cell by its fixed address.
    stored: Vec<bool>,
    extent: usize,
    min_len: usize,
}

impl Code {
    /// An empty set.
    pub fn new(trampoline: Function) -> Code {
        let (entries, guards) = (Vec::new(), Guards::default());
        Code {
            trampoline,
            regions: Vec::new(),
            entries,
            guards,
            stored: Vec::new(),
            extent: 0,
            min_len: 0,
        }
    }

    /// Adds a region, and drops the older ones that bake a cell which it stores to. If it bakes such
    /// a cell itself, it is refused.
    pub fn insert(&mut self, region: Region) {
        let footprint = &region.footprint;
        self.extent = self.extent.max(footprint.extent());
        self.min_len = self.min_len.max(self.extent).max(footprint.min_len as usize);
        self.stored.resize(self.extent, false);
        for &cell in &footprint.stored {
            self.stored[cell as usize] = true;
            self.evict(cell);
        }
        if footprint.baked_cells().any(|cell| self.stored[cell as usize]) {
            return;
        }
        self.guards.update(footprint.baked_cells(), |claims| claims.baked += 1);
        self.guards.update(footprint.fixed.iter().copied(), |claims| claims.fixed += 1);
        // An entry at a halt bakes nothing, and so may lie past the extent.
        let past_entries = footprint.entries.last().map_or(0, |&entry| entry as usize + 1);
        self.entries.resize(self.entries.len().max(self.extent).max(past_entries), 0);
        for &entry in &footprint.entries {
            self.entries[entry as usize] = region.function.address;
        }
        self.regions.push(Arc::new(region));
    }

    /// Drops the regions that bake `cell`.
    pub fn evict(&mut self, cell: u32) {
        if self.bakes(cell.into()) {
            self.remove_where(|footprint| footprint.bakes(cell));
        }
    }

    /// Drops the regions that `doomed` picks.
    pub fn remove_where(&mut self, mut doomed: impl FnMut(&Footprint) -> bool) {
        for region in self.regions.extract_if(.., |region| doomed(&region.footprint)) {
            let footprint = &region.footprint;
            self.guards.update(footprint.baked_cells(), |claims| claims.baked -= 1);
            self.guards.update(footprint.fixed.iter().copied(), |claims| claims.fixed -= 1);
            for &entry in &footprint.entries {
                if self.entries[entry as usize] == region.function.address {
                    self.entries[entry as usize] = 0;
                }
            }
        }
    }

    /// Whether some region has the value of the cell at `address` compiled in.
    #[inline]
    pub fn bakes(&self, address: u64) -> bool {
        usize::try_from(address).is_ok_and(|address| self.guards().get(address) == Some(&BAKED))
    }

    /// Whether some region can be entered at `address`.
    #[inline]
    pub fn has_entry(&self, address: u64) -> bool {
        address < self.entries.len() as u64 && self.entries[address as usize] != 0
    }

    /// The baked cells that differ in `dense`, or `None` if it is too short for this code.
    pub(super) fn differences(&self, dense: &[i64]) -> Option<Vec<u32>> {
        let baked = self.regions.iter().flat_map(|region| &region.footprint.baked);
        let changed = baked.filter(|&&(cell, value)| dense[cell as usize] != value);
        (dense.len() >= self.min_len).then(|| changed.map(|&(cell, _)| cell).collect())
    }

    pub(super) fn trampoline(&self) -> &Function {
        &self.trampoline
    }

    #[inline]
    pub(super) fn guards(&self) -> &[u8] {
        self.guards.bytes()
    }

    #[inline]
    pub(super) fn entries(&self) -> &[usize] {
        &self.entries
    }
}
