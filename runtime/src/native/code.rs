//! A set of compiled regions, with the tables through which they find and protect each other.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::entries::EntryTable;
use super::marks::{BAKED, ENTRY, Marks, NAMED, STORED, WATCHED};
use super::region::{CompiledRegion, Footprint, Origin};
use crate::memory::Memory;

/// Regions are indexed by pages of this many cells.
const PAGE_CELLS: u64 = 64;

/// Regions that can run together: none stores by a fixed address to a cell that another bakes.
///
/// Adding or dropping one costs in proportion to it and to the regions that it overlaps. Forks share
/// a `Code` until one of them changes it. Machine code is freed with the last copy that holds it.
#[derive(Clone, Default)]
pub struct Code {
    /// For each page, the regions that bake or can be entered at a cell of it.
    pages: FxHashMap<u64, Vec<Arc<CompiledRegion>>>,
    /// Every region, by its address in the host's memory.
    regions: FxHashMap<usize, Arc<CompiledRegion>>,
    /// For code that was compiled during the run, and for prebuilt code. The two may differ in their
    /// calling convention, so a machine passes from one to the other only by way of the host.
    tables: [Option<EntryTable>; 2],
    marks: Marks,
    needed_bound: u64,
    baked_count: u64,
    /// The lowest cell with a far mark.
    lowest_far: Option<u64>,
}

fn key(region: &Arc<CompiledRegion>) -> usize {
    Arc::as_ptr(region).addr()
}

fn table_index(region: &CompiledRegion) -> usize {
    (region.origin == Origin::Prebuilt).into()
}

fn pages_of(footprint: &Footprint) -> Vec<u64> {
    let mut pages: Vec<u64> = footprint.own_marks().map(|(cell, _)| cell / PAGE_CELLS).collect();
    pages.dedup();
    pages.sort_unstable();
    pages.dedup();
    pages
}

impl Code {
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

        if region.origin == Origin::Promotion {
            let superseded = self.regions().filter(|old| region.supersedes(old));
            let superseded: Vec<_> = superseded.cloned().collect();
            superseded.iter().for_each(|old| self.remove(old));
        }
        for (cell, marks) in footprint.own_marks() {
            self.mark(cell, marks, memory);
        }
        for (&entry, function) in footprint.entries.iter().zip(&region.code.entries) {
            if region.origin == Origin::Prebuilt || !self.has_optimized_entry(entry) {
                self.tables[table_index(&region)]
                    .get_or_insert_with(|| EntryTable::new(region.trampoline.clone()))
                    .set(entry, function.address(), memory);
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
            self.lowest_far = Some(self.lowest_far.map_or(cell, |lowest| lowest.min(cell)));
        }
        self.marks.set(cell, marks, is_dense);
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
            if let Some(table) = &mut self.tables[table_index(region)] {
                table.remove(entry, function.address());
            }
            if !self.has_entry(entry) {
                self.marks.clear(entry, ENTRY);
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
        self.lowest_far.is_some_and(|lowest| lowest < memory.dense().len() as u64)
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
        self.table_for(address).is_some()
    }

    /// Whether one that was compiled during the run can.
    pub fn has_jit_entry(&self, address: u64) -> bool {
        self.tables[0].as_ref().is_some_and(|table| table.get(address) != 0)
    }

    /// Whether an optimised one can.
    pub fn has_optimized_entry(&self, address: u64) -> bool {
        let mut near = self.pages.get(&(address / PAGE_CELLS)).into_iter().flatten();
        near.any(|region| region.origin == Origin::Promotion && region.footprint.has_entry(address))
    }

    /// The table to enter by at `address`. Code from the run comes before prebuilt code.
    #[inline]
    pub(super) fn table_for(&self, address: u64) -> Option<&EntryTable> {
        self.tables.iter().flatten().find(|table| table.get(address) != 0)
    }

    /// How many cells its regions bake, counting each as often as it is baked.
    #[inline]
    pub(super) fn baked_count(&self) -> u64 {
        self.baked_count
    }

    #[inline]
    pub(super) fn marks(&self) -> &Marks {
        &self.marks
    }
}
