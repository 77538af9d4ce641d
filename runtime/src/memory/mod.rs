//! Cells 0 to 2<sup>63</sup> - 1: arrays wherever they are compact, and hashed pages elsewhere.
//!
//! Fast paths touch the arrays alone and never resize them. Every other access comes here from the
//! reference interpreter, in program order, so growth and the memory limit fall on the same
//! instruction in every tier.

mod big;
mod cells;
pub mod headroom;
#[cfg(any(unix, windows))]
mod mapping;
mod pages;
mod store;
mod windows;

pub use big::{BigTable, multiply, within_limit};
pub use cells::CellArray;
pub use store::{FENCE, NEAR_LIMIT};
pub use windows::chunk_around;

pub(crate) use big::marker_of;

use std::ops::Range;

use intcodec_isa::{Image, Int, Opcode, is_marker};

use crate::FaultKind;
use pages::PAGE_BYTES;
use store::{GRAIN, Store};

/// The highest address.
pub const MAX_ADDRESS: u64 = i64::MAX as u64;

/// A machine's cells.
#[derive(Clone, Debug)]
pub struct Memory {
    store: Store,
    big: BigTable,
    has_held_big: bool,
    first_len: usize,
    limit: u64,
}

impl Memory {
    /// The length of the dense array when a program of `image_len` cells starts.
    pub fn initial_len(image_len: usize) -> usize {
        (image_len + GRAIN).next_multiple_of(GRAIN)
    }

    /// Loads an image into a memory that may grow to `limit` bytes.
    pub fn new(image: &Image, limit: u64) -> Memory {
        let len = Self::initial_len(image.len());
        let mut dense = Vec::with_capacity(len);
        dense.extend_from_slice(image.cells());
        // The C library clears more than this with an instruction that is slow to start.
        const PIECE: usize = 256;
        while dense.len() < len {
            dense.resize(len.min(dense.len() + PIECE), 0);
        }
        let mut big = BigTable::default();
        for (&address, value) in image.big_cells() {
            dense[address] = marker_of(value);
            big.insert(address as u64, value.clone());
        }
        let has_held_big = !image.big_cells().is_empty();
        Memory { store: Store::new(dense), big, has_held_big, first_len: len, limit }
    }

    /// A memory of zeros, to restore a saved one into.
    pub(crate) fn blank(limit: u64) -> Memory {
        Memory::new(&Image::default(), limit)
    }

    /// Makes one of the [arrays](Memory::arrays) of a saved memory, before any store. Returns `false`
    /// if no memory has such an array, or if it is past the limit.
    pub(crate) fn restore_array(&mut self, range: Range<u64>) -> bool {
        self.store.restore_array(range, self.limit.saturating_sub(self.bytes()))
    }

    pub(crate) fn restore_first_len(&mut self, len: u64) {
        self.first_len = (len.min(self.dense().len() as u64) as usize / GRAIN).max(1) * GRAIN;
    }

    pub(crate) fn set_limit(&mut self, limit: u64) {
        self.limit = limit;
    }

    /// The array that starts at address 0. A [marker](is_marker) stands for a value beyond 64 bits.
    #[inline]
    pub fn dense(&self) -> &[i64] {
        &self.store.dense
    }

    #[inline]
    pub(crate) fn dense_mut(&mut self) -> &mut [i64] {
        &mut self.store.dense
    }

    /// How many cells of the dense array fast paths may touch.
    #[inline]
    pub fn bound(&self) -> u64 {
        (self.dense().len() - FENCE) as u64
    }

    /// The length that the dense array began with, and so has in every machine of this program.
    pub fn first_len(&self) -> usize {
        self.first_len
    }

    /// The cells that the program began with, and perhaps some more, as they are now.
    pub fn first_cells(&self) -> Image {
        self.image_below(self.first_len - GRAIN)
    }

    /// The cells below `end` as a program: as many as are not nearly all 0, so that the copy's size
    /// follows the cells in use.
    pub fn image_below(&self, end: usize) -> Image {
        const FREE_ZEROS: u64 = 1 << 18;
        const ZEROS_PER_CELL: u64 = 64;
        let compact = self.used().zip(0..).take_while(|&(address, count)| {
            address < (end as u64).min(FREE_ZEROS + ZEROS_PER_CELL * count)
        });
        (0..compact.last().map_or(0, |(address, _)| address + 1))
            .map(|address| self.get(address))
            .collect()
    }

    /// The addresses of the cells that are not 0, in order.
    pub fn used(&self) -> impl Iterator<Item = u64> {
        let cells = self.slices().into_iter().flat_map(|(start, cells)| (start..).zip(cells));
        cells.filter(|cell| *cell.1 != 0).map(|cell| cell.0)
    }

    /// The start and the cells of the far array that holds `address`, if there is one.
    pub fn window(&self, address: u64) -> Option<(u64, &[i64])> {
        let window = self.store.windows.near(address)?;
        window.range().contains(&address).then(|| (window.start, &window.cells[..]))
    }

    /// Whether there is any array but the dense one.
    #[inline]
    pub fn has_windows(&self) -> bool {
        self.store.windows.len() > 0
    }

    pub(crate) fn windows_mut(&mut self) -> impl Iterator<Item = (u64, &mut [i64])> {
        self.store.windows.iter_mut().map(|window| (window.start, &mut window.cells[..]))
    }

    /// A number that changes whenever an array appears, grows or goes.
    #[inline]
    pub fn shape(&self) -> u64 {
        self.store.shape
    }

    /// A number that changes with each access that brings a growth of the dense array nearer.
    #[inline]
    pub(crate) fn growth_credit(&self) -> u64 {
        self.store.dense_credit
    }

    /// Whether any cell has been beyond 64 bits. Until then, a marker is a number like any other.
    #[inline]
    pub fn has_held_big(&self) -> bool {
        self.has_held_big
    }

    /// Whether a cell holds a big value, or has lately.
    pub fn has_been_big(&self, address: u64) -> bool {
        self.has_held_big && self.big.get(address).is_some()
    }

    /// A cell's 64 bits.
    #[inline]
    pub fn raw(&self, address: u64) -> i64 {
        self.store.get(address)
    }

    /// A cell's value: `Ok` if it fits in 64 bits.
    #[inline]
    pub fn read(&self, address: u64) -> Result<i64, &Int> {
        self.big.value_of(self.raw(address), address)
    }

    /// A cell's value.
    pub fn get(&self, address: u64) -> Int {
        self.read(address).map_or_else(Int::clone, Int::from)
    }

    /// Every cell that is not 0, in address order.
    pub fn contents(&self) -> Vec<(u64, Int)> {
        self.used().map(|address| (address, self.get(address))).collect()
    }

    /// The addresses of the dense array and of each far one, in ascending order.
    pub(crate) fn arrays(&self) -> Vec<Range<u64>> {
        let far = self.store.windows.iter().map(|window| window.range());
        let mut arrays: Vec<_> = far.chain(Some(0..self.dense().len() as u64)).collect();
        arrays.sort_unstable_by_key(|array| array.start);
        arrays
    }

    /// The start and the bits of each run of cells that takes up memory, in ascending order.
    pub(crate) fn slices(&self) -> Vec<(u64, &[i64])> {
        self.store.slices()
    }

    /// The bytes that count against the limit.
    pub fn bytes(&self) -> u64 {
        self.store.bytes() + self.big.bytes()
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
        if self.big.reserve(address, &value).is_err() {
            self.sweep_big();
            self.big.reserve(address, &value)?;
        }
        self.store_raw(address, marker_of(&value))?;
        self.big.insert(address, value);
        self.has_held_big = true;
        Ok(())
    }

    /// The side table, and the bytes that it may grow to, if it is in use.
    #[inline]
    pub(crate) fn big_table(&mut self) -> Option<(&mut BigTable, u64)> {
        let room = self.limit.saturating_sub(self.store.bytes());
        self.has_held_big.then_some((&mut self.big, room))
    }

    #[inline]
    fn store_raw(&mut self, address: u64, value: i64) -> Result<(), FaultKind> {
        if let Some(cell) = self.store.get_mut(address) {
            *cell = value;
        } else if value != 0 {
            self.make_room(PAGE_BYTES)?;
            *self.store.pages.add(address)? = value;
        }
        Ok(())
    }

    fn make_room(&mut self, bytes: u64) -> Result<(), FaultKind> {
        let fits = |memory: &Memory| bytes == 0 || memory.bytes() + bytes <= memory.limit;
        if !fits(self) {
            self.sweep_big();
        }
        if fits(self) { Ok(()) } else { Err(FaultKind::MemoryLimit(self.limit)) }
    }

    fn sweep_big(&mut self) {
        self.big.sweep(|address| is_marker(self.store.get(address)));
    }

    /// Notes that the program names a cell, and extends an array over it once that pays.
    #[inline]
    pub(crate) fn touch(&mut self, address: u64) {
        if address >= self.bound() {
            self.store.touch(address, self.limit.saturating_sub(self.bytes()));
        }
    }

    /// The same for the cells of an instruction. Fast paths run one that ends in the fence.
    #[inline]
    pub(crate) fn touch_instruction(&mut self, address: u64, opcode: Opcode) {
        let last = address + opcode.arity() as u64;
        if address >= self.bound() {
            self.touch(address);
            self.touch(last);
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
        assert!(memory.store.pages.len() == 0);
        assert!(memory.clone().dense()[1..600_000].iter().copied().eq(1..600_000));
    }

    #[test]
    fn a_compact_range_gets_windows_wherever_it_lies_and_whichever_way_it_grows() {
        const CELLS: u64 = 1_500_000;
        let top = MAX_ADDRESS + 1 - CELLS;
        for (start, downwards) in
            [(1 << 30, false), (10u64.pow(15), true), (top, true), (top, false)]
        {
            let mut memory = memory(1 << 30);
            for index in 0..CELLS {
                let offset = if downwards { CELLS - 1 - index } else { index };
                write(&mut memory, start + offset, offset as i64 + 1).unwrap();
            }
            assert!(memory.store.pages.len() < 4 && memory.bytes() < 4 * 8 * CELLS, "{start}");
            assert!((0..CELLS).all(|offset| memory.raw(start + offset) == offset as i64 + 1));
        }
    }

    #[test]
    fn the_dense_array_takes_in_the_windows_that_fill_the_gap_to_it() {
        let mut memory = memory(1 << 30);
        let cells = (5_000_000..8_000_000).step_by(3);
        cells.clone().try_for_each(|address| write(&mut memory, address, address as i64)).unwrap();
        assert!(!memory.has_windows());
        assert!(
            cells.into_iter().all(|address| memory.dense()[address as usize] == address as i64)
        );
    }

    #[test]
    fn scattered_cells_stay_cheap_however_often_they_are_used() {
        let mut memory = memory(1 << 32);
        for round in 1..=100 {
            let mut addresses = (0..20_000).map(|index| (1 << 40) + index * 50_021);
            addresses.try_for_each(|address| write(&mut memory, address, round)).unwrap();
        }
        assert!(memory.bytes() < 50 << 20, "{} bytes", memory.bytes());
        assert_eq!(memory.contents().iter().filter(|cell| cell.1 == 100.into()).count(), 20_000);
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
        assert!((2_900_000..=3 << 20).contains(&(refused * 8)), "{refused} cells");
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
