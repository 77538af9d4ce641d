//! Cells 0 to 2<sup>63</sup> - 1: a dense array from address 0, and small hashed pages beyond it.
//!
//! Fast paths touch the dense part alone and never resize it. Every other access comes here from the
//! reference interpreter, in program order, so growth and the memory limit fall on the same
//! instruction in every tier.

mod big;
mod cells;
#[cfg(target_os = "linux")]
mod mapping;

pub use big::{BigTable, multiply, within_limit};
pub use cells::Cells;

pub(crate) use big::marker_of;

use intcodec_isa::{Image, Int, is_marker};
use rustc_hash::FxHashMap;

use crate::FaultKind;

/// The highest address.
pub const MAX_ADDRESS: u64 = i64::MAX as u64;

const CELL_BYTES: u64 = size_of::<i64>() as u64;
const PAGE_CELLS: u64 = 8;
/// A page with its key, and its share of the hash table's slack.
const PAGE_BYTES: u64 = 160;
/// The dense part's length is a multiple of this, and starts at least this far past the image.
const GRAIN: usize = 512;
/// Each access past the dense part earns it this many more cells.
const CELLS_PER_MISS: u64 = 256;
/// A dense part up to this size gets huge pages however thinly it is used.
const THIN_HUGE_BYTES: u64 = 4 << 20;
/// Bounds the dense part whatever the limit, so that fast paths can rule out wrapped addresses.
pub const MAX_DENSE_LEN: u64 = 1 << 40;

/// A machine's cells.
#[derive(Clone, Debug)]
pub struct Memory {
    dense: Cells,
    pages: FxHashMap<u64, [i64; PAGE_CELLS as usize]>,
    big: BigTable,
    has_held_big: bool,
    first_len: usize,
    misses: u64,
    limit: u64,
}

impl Memory {
    /// The length of the dense part when a program of `image_len` cells starts.
    pub fn initial_len(image_len: usize) -> usize {
        (image_len + GRAIN).next_multiple_of(GRAIN)
    }

    /// Loads an image into a memory that may grow to `limit` bytes.
    pub fn new(image: &Image, limit: u64) -> Memory {
        let len = Self::initial_len(image.len());
        let mut dense = Vec::with_capacity(len);
        dense.extend_from_slice(image.cells());
        dense.resize(len, 0);
        let mut big = BigTable::default();
        for (&address, value) in image.big_cells() {
            dense[address] = marker_of(value);
            big.insert(address as u64, value.clone());
        }
        let has_held_big = !image.big_cells().is_empty();
        Memory {
            dense: dense.into(),
            pages: FxHashMap::default(),
            big,
            has_held_big,
            first_len: len,
            misses: 0,
            limit,
        }
    }

    pub(crate) fn set_limit(&mut self, limit: u64) {
        self.limit = limit;
    }

    /// The dense part, in which a [marker](is_marker) stands for any value beyond 64 bits.
    #[inline]
    pub fn dense(&self) -> &[i64] {
        &self.dense
    }

    #[inline]
    pub(crate) fn dense_mut(&mut self) -> &mut [i64] {
        &mut self.dense
    }

    /// The length that the dense part began with, and so has in every machine of this program.
    pub fn first_len(&self) -> usize {
        self.first_len
    }

    /// Whether any cell has been beyond 64 bits. Until then, a marker is a number like any other.
    #[inline]
    pub fn has_held_big(&self) -> bool {
        self.has_held_big
    }

    /// A cell's 64 bits.
    #[inline]
    pub(crate) fn raw(&self, address: u64) -> i64 {
        if address < self.dense.len() as u64 {
            return self.dense[address as usize];
        }
        let page = self.pages.get(&(address / PAGE_CELLS));
        page.map_or(0, |page| page[(address % PAGE_CELLS) as usize])
    }

    /// A cell's value: `Ok` if it fits in 64 bits.
    #[inline]
    pub fn read(&self, address: u64) -> Result<i64, &Int> {
        match self.raw(address) {
            marker if is_marker(marker) => self.big.get(address).map_or(Ok(marker), Err),
            small => Ok(small),
        }
    }

    /// A cell's value.
    pub fn get(&self, address: u64) -> Int {
        self.read(address).map_or_else(Int::clone, Int::from)
    }

    /// Every cell that is not 0, in address order.
    pub fn contents(&self) -> Vec<(u64, Int)> {
        let mut pages: Vec<u64> = self.pages.keys().copied().collect();
        pages.sort_unstable();
        let far =
            pages.into_iter().flat_map(|page| (0..PAGE_CELLS).map(move |i| page * PAGE_CELLS + i));
        let used =
            (0..self.dense.len() as u64).chain(far).filter(|&address| self.raw(address) != 0);
        used.map(|address| (address, self.get(address))).collect()
    }

    /// The bytes that count against the limit.
    pub fn bytes(&self) -> u64 {
        self.dense.len() as u64 * CELL_BYTES
            + self.pages.len() as u64 * PAGE_BYTES
            + self.big.bytes()
    }

    #[inline]
    pub(crate) fn store(&mut self, address: u64, value: i64) -> Result<(), FaultKind> {
        self.store_raw(address, value)?;
        if is_marker(value) {
            self.big.remove(address);
        }
        Ok(())
    }

    pub(crate) fn store_big(&mut self, address: u64, value: Int) -> Result<(), FaultKind> {
        let replaced = self.read(address).err().map_or(0, BigTable::cost);
        self.make_room(BigTable::cost(&value).saturating_sub(replaced))?;
        self.store_raw(address, marker_of(&value))?;
        self.big.insert(address, value);
        self.has_held_big = true;
        Ok(())
    }

    #[inline]
    fn store_raw(&mut self, address: u64, value: i64) -> Result<(), FaultKind> {
        if address < self.dense.len() as u64 {
            self.dense[address as usize] = value;
            return Ok(());
        }
        let (key, index) = (address / PAGE_CELLS, (address % PAGE_CELLS) as usize);
        if let Some(page) = self.pages.get_mut(&key) {
            page[index] = value;
        } else if value != 0 {
            self.make_room(PAGE_BYTES)?;
            self.pages.try_reserve(1).map_err(|_| FaultKind::OutOfMemory)?;
            self.pages.entry(key).or_default()[index] = value;
        }
        Ok(())
    }

    fn make_room(&mut self, bytes: u64) -> Result<(), FaultKind> {
        let fits = |memory: &Memory| bytes == 0 || memory.bytes() + bytes <= memory.limit;
        if !fits(self) {
            let mut big = std::mem::take(&mut self.big);
            big.sweep(|address| is_marker(self.raw(address)));
            self.big = big;
        }
        if fits(self) { Ok(()) } else { Err(FaultKind::MemoryLimit(self.limit)) }
    }

    /// Notes that the program names a cell, and extends the dense part over it once that pays.
    #[inline]
    pub(crate) fn touch(&mut self, address: u64) {
        let reachable = MAX_DENSE_LEN.min(self.limit / CELL_BYTES);
        if (self.dense.len() as u64..reachable).contains(&address) {
            self.miss(address);
        }
    }

    fn miss(&mut self, address: u64) {
        let len = self.dense.len() as u64;
        let spare = self.limit.saturating_sub(self.bytes()) / CELL_BYTES;
        let adjacent = address < len + len / 8;
        // A leap over unused cells must leave most of the limit to the cells that are used.
        let allowed = if adjacent { spare - spare / 16 } else { spare / 4 };
        let wanted = (address + 1).next_power_of_two();
        let new_len = wanted.min(len + allowed) / GRAIN as u64 * GRAIN as u64;
        if new_len <= address {
            return;
        }
        self.misses += 1;
        if self.misses * CELLS_PER_MISS < new_len - len {
            return;
        }
        self.misses = 0;
        let crowded = adjacent || new_len * CELL_BYTES <= THIN_HUGE_BYTES;
        if usize::try_from(new_len).is_ok_and(|new_len| self.dense.grow(new_len, crowded)) {
            for (key, page) in self.pages.extract_if(|key, _| key * PAGE_CELLS < new_len) {
                self.dense[(key * PAGE_CELLS) as usize..][..page.len()].copy_from_slice(&page);
            }
            self.pages.shrink_to_fit();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn memory(limit: u64) -> Memory {
        Memory::new(&vec![99].into(), limit)
    }

    fn write(memory: &mut Memory, address: u64, value: i64) -> Result<(), FaultKind> {
        memory.touch(address);
        memory.store(address, value)
    }

    #[test]
    fn a_filled_range_becomes_dense_and_keeps_its_values() {
        let mut memory = memory(1 << 30);
        (1..600_000).try_for_each(|address| write(&mut memory, address, address as i64)).unwrap();
        assert!(memory.pages.is_empty());
        assert!(memory.clone().dense()[1..600_000].iter().copied().eq(1..600_000));
    }

    #[test]
    fn scattered_cells_stay_cheap() {
        let mut memory = memory(1 << 32);
        let addresses = (1..1000).map(|i| i * 100_000).chain((10..63).map(|bit| 1 << bit));
        addresses
            .chain([MAX_ADDRESS])
            .try_for_each(|address| write(&mut memory, address, 7))
            .unwrap();
        assert!(memory.bytes() < 1 << 20, "{} bytes", memory.bytes());
        assert_eq!(memory.contents().last(), Some(&(MAX_ADDRESS, 7.into())));
    }

    #[test]
    fn nearly_all_of_the_limit_can_be_filled() {
        let mut memory = memory(3 << 20);
        let refused = (0..).find(|&address| write(&mut memory, address, 1).is_err()).unwrap();
        assert!((2_900_000..=3 << 20).contains(&(refused * CELL_BYTES)), "{refused} cells");
    }

    #[test]
    fn overwritten_big_values_do_not_count_against_the_limit() {
        let mut memory = memory(20_000);
        for address in 0..100 {
            memory.store_big(address, Int::ONE << 40_000).unwrap();
            memory.dense_mut()[address as usize] = 0;
        }
        let refused = memory.store_big(0, Int::ONE << 400_000);
        assert_eq!(refused, Err(FaultKind::MemoryLimit(20_000)));
    }

    #[test]
    fn the_marker_is_also_a_number() {
        let mut memory = memory(1 << 20);
        memory.store_big(5, Int::ONE << 70).unwrap();
        memory.store(5, i64::MAX).unwrap();
        assert_eq!(memory.read(5), Ok(i64::MAX));
    }
}
