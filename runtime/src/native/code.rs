//! A set of compiled regions, with the tables through which they find and protect each other.

use std::sync::Arc;

use intcodec_abi::CodePointer;
use rustc_hash::FxHashMap;

use super::marks::{BAKED, ENTRY, Marks, NAMED, STORED, WATCHED};
use super::region::{CompiledRegion, Footprint};
use crate::memory::Memory;

/// Regions are indexed by pages of this many cells.
const PAGE_CELLS: u64 = 64;
/// The table of entries grows over the program's first cells, and over this many in any case.
const MIN_TABLE_LIMIT: usize = 1 << 17;

/// Regions that can run together: none stores by a fixed address to a cell that another bakes.
///
/// Adding or dropping one costs in proportion to it and to the regions that it overlaps. Forks share
/// a `Code` until one of them changes it. Machine code is freed with the last copy that holds it.
#[derive(Clone)]
pub struct Code {
    trampoline: CodePointer,
    /// For each page, the regions that bake or can be entered at a cell of it.
    pages: FxHashMap<u64, Vec<Arc<CompiledRegion>>>,
    /// Every region, by its address in the host's memory.
    regions: FxHashMap<usize, Arc<CompiledRegion>>,
    entries: Vec<usize>,
    far_entries: FxHashMap<u64, usize>,
    marks: Marks,
    needed_bound: u64,
    baked_count: u64,
    /// The lowest cell with a far mark.
    lowest_far: u64,
}

fn key(region: &Arc<CompiledRegion>) -> usize {
    Arc::as_ptr(region).addr()
}

fn pages_of(footprint: &Footprint) -> Vec<u64> {
    let mut pages: Vec<u64> = footprint.own_marks().map(|(cell, _)| cell / PAGE_CELLS).collect();
    pages.dedup();
    pages.sort_unstable();
    pages.dedup();
    pages
}

impl Code {
    pub(super) fn new(trampoline: CodePointer) -> Code {
        let (pages, regions, entries, far_entries, marks) = Default::default();
        Code {
            trampoline,
            pages,
            regions,
            entries,
            far_entries,
            marks,
            needed_bound: 0,
            baked_count: 0,
            lowest_far: u64::MAX,
        }
    }

    /// Adds a region if it suits this memory, and drops the older ones that bake a cell which it
    /// stores to or that it supersedes. Each cell that stands in the way of any region goes into `conflicts`.
    pub(super) fn insert(
        &mut self,
        region: Arc<CompiledRegion>,
        memory: &Memory,
        conflicts: &mut Vec<u64>,
    ) {
        let footprint = &region.footprint;
        let is_watched =
            |&(cell, marks): &(u64, u8)| marks & STORED != 0 && self.marks.get(cell) & WATCHED != 0;
        if !footprint.lies_in(memory) || footprint.named.iter().any(is_watched) {
            return;
        }
        for &(cell, marks) in &footprint.named {
            self.mark(cell, marks, memory);
            if marks & STORED != 0 && self.evict(cell) {
                conflicts.push(cell);
            }
        }
        let before = conflicts.len();
        let baked = footprint.baked.iter().map(|&(cell, _)| cell);
        conflicts.extend(baked.filter(|&cell| self.marks.get(cell) & STORED != 0));
        conflicts.extend(footprint.changed_in(memory));
        if conflicts.len() > before {
            return;
        }

        if region.is_optimized {
            let superseded = self.regions().filter(|old| region.supersedes(old));
            let superseded: Vec<_> = superseded.cloned().collect();
            superseded.iter().for_each(|old| self.remove(old));
        }
        for (cell, marks) in footprint.own_marks() {
            self.mark(cell, marks, memory);
        }
        for (&entry, function) in footprint.entries.iter().zip(&region.code.entries) {
            if !self.has_optimized_entry(entry) {
                self.set_entry(entry, function.address(), memory);
            }
        }
        self.needed_bound = self.needed_bound.max(footprint.needed_bound);
        if self.regions.insert(key(&region), region.clone()).is_none() {
            self.baked_count += footprint.baked.len() as u64;
            for page in pages_of(footprint) {
                self.pages.entry(page).or_default().push(region.clone());
            }
        }
    }

    /// Keeps all regions that are yet to come from storing to a cell.
    pub(super) fn watch(&mut self, cell: u64, memory: &Memory) {
        self.mark(cell, WATCHED, memory);
    }

    /// Says where frames are likely to lie, which spares their guards a look at the marks.
    pub(super) fn expect_frames_at(&mut self, stack: u64) {
        self.marks.expect_frames_at(stack);
    }

    #[inline]
    fn mark(&mut self, cell: u64, marks: u8, memory: &Memory) {
        let is_dense = cell < memory.bound();
        if !is_dense {
            self.lowest_far = self.lowest_far.min(cell);
        }
        self.marks.set(cell, marks, is_dense);
    }

    fn set_entry(&mut self, entry: u64, function: usize, memory: &Memory) {
        if entry >= memory.first_len().max(MIN_TABLE_LIMIT) as u64 {
            self.far_entries.insert(entry, function);
            return;
        }
        if entry as usize >= self.entries.len() {
            // Fresh zeros cost nothing until they are written.
            let limit = memory.first_len().max(MIN_TABLE_LIMIT);
            let mut grown = vec![0; (2 * entry as usize).clamp(memory.first_len(), limit)];
            grown[..self.entries.len()].copy_from_slice(&self.entries);
            self.entries = grown;
        }
        self.entries[entry as usize] = function;
    }

    /// Drops the regions that bake `cell`, and says whether there were any.
    pub(super) fn evict(&mut self, cell: u64) -> bool {
        if !self.bakes(cell) {
            return false;
        }
        let stale: Vec<_> = self.regions_baking(cell).cloned().collect();
        stale.iter().for_each(|region| self.remove(region));
        true
    }

    /// Drops the regions that hold the instruction at `address`.
    pub(super) fn remove_holding(&mut self, address: u64) {
        // A live opcode is not baked, so its region is not listed under its page.
        if !self.evict(address) && self.marks.get(address) & NAMED != 0 {
            let regions_holding = self.regions().filter(|region| region.footprint.holds(address));
            let stale: Vec<_> = regions_holding.cloned().collect();
            stale.iter().for_each(|region| self.remove(region));
        }
    }

    fn remove(&mut self, region: &Arc<CompiledRegion>) {
        if self.regions.remove(&key(region)).is_none() {
            return;
        }
        let footprint = &region.footprint;
        self.baked_count -= footprint.baked.len() as u64;
        footprint.baked.iter().for_each(|&(cell, _)| self.marks.clear(cell, BAKED));
        for (&entry, function) in footprint.entries.iter().zip(&region.code.entries) {
            if self.entry(entry) == function.address() {
                self.marks.clear(entry, ENTRY);
                if self.far_entries.remove(&entry).is_none() {
                    self.entries[entry as usize] = 0;
                }
            }
        }
        for page in pages_of(footprint) {
            let Some(mut others) = self.pages.remove(&page) else { continue };
            others.retain(|other| key(other) != key(region));
            for other in &others {
                let baked = &other.footprint.baked;
                let first = baked.partition_point(|&(cell, _)| cell / PAGE_CELLS < page);
                for &(cell, _) in baked[first..].iter().take_while(|b| b.0 / PAGE_CELLS == page) {
                    self.marks.set(cell, BAKED, cell < self.marks.dense.len);
                }
            }
            if !others.is_empty() {
                self.pages.insert(page, others);
            }
        }
    }

    /// Whether the dense array has grown over far marks, which its own would then hide.
    pub(super) fn has_hidden_marks(&self, memory: &Memory) -> bool {
        self.lowest_far < memory.dense().len() as u64
    }

    /// Whether its tables, made for one machine of a program, also describe this one's arrays.
    pub fn lies_in(&self, memory: &Memory) -> bool {
        self.needed_bound.max(self.marks.dense.len) <= memory.bound() && self.marks.far.is_empty()
    }

    /// One more than the highest dense cell that any region relies on.
    #[inline]
    pub fn marked(&self) -> u64 {
        self.marks.dense.len
    }

    /// Its regions.
    pub fn regions(&self) -> impl Iterator<Item = &Arc<CompiledRegion>> {
        self.regions.values()
    }

    /// Whether this very region is one of them.
    pub fn contains(&self, region: &Arc<CompiledRegion>) -> bool {
        self.regions.contains_key(&key(region))
    }

    /// The address of the Intcode that the machine code at `pc` stands for, if that is known.
    #[cfg(feature = "interrupt")]
    pub(super) fn address_of(&self, pc: usize) -> Option<u64> {
        let mut pc_map = self.regions().flat_map(|region| &region.code.pc_map);
        pc_map.find(|range| range.code.contains(&pc)).map(|range| range.address)
    }

    /// The regions that bake the cell at `address`.
    pub fn regions_baking(&self, address: u64) -> impl Iterator<Item = &Arc<CompiledRegion>> {
        let near = self.pages.get(&(address / PAGE_CELLS)).into_iter().flatten();
        near.filter(move |region| region.footprint.bakes(address))
    }

    /// Whether some region has the value of the cell at `address` compiled in.
    #[inline]
    pub fn bakes(&self, address: u64) -> bool {
        self.marks.get(address) & BAKED != 0
    }

    /// Whether some region can be entered at `address`.
    #[inline]
    pub fn has_entry(&self, address: u64) -> bool {
        self.entry(address) != 0
    }

    /// Whether an optimised one can.
    pub fn has_optimized_entry(&self, address: u64) -> bool {
        let mut near = self.pages.get(&(address / PAGE_CELLS)).into_iter().flatten();
        near.any(|region| region.is_optimized && region.footprint.has_entry(address))
    }

    /// The code to enter at `address`, or 0.
    #[inline]
    pub(super) fn entry(&self, address: u64) -> usize {
        let low = usize::try_from(address).ok().and_then(|address| self.entries.get(address));
        low.or_else(|| self.far_entries.get(&address)).copied().unwrap_or(0)
    }

    /// How many cells its regions bake, counting each as often as it is baked.
    #[inline]
    pub(super) fn baked_count(&self) -> u64 {
        self.baked_count
    }

    pub(super) fn trampoline(&self) -> &CodePointer {
        &self.trampoline
    }

    #[inline]
    pub(super) fn marks(&self) -> &Marks {
        &self.marks
    }

    #[inline]
    pub(super) fn entries(&self) -> &[usize] {
        &self.entries
    }
}
