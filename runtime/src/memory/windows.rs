//! Compact runs of cells far from address 0.
//!
//! The addresses are cut into chunks, and a chunk has at most one window, which grows until it fills
//! the chunk. So an address names its window by a shift, and windows never have to be merged.

use std::ops::Range;

use intcodec_abi::{CHUNK_BIAS, CHUNK_BITS, chunk_of};
use rustc_hash::FxHashMap;

use super::cells::CellArray;

/// A window starts and ends at multiples of this, and reaches at least this far past a cell that it grew for.
const MARGIN: u64 = 64;
const ADDRESSES: u64 = 1 << 63;

/// The addresses in the same chunk as `address`.
pub fn chunk_around(address: u64) -> Range<u64> {
    let start = chunk_of(address) << CHUNK_BITS;
    start.saturating_sub(CHUNK_BIAS)..(start + (1 << CHUNK_BITS) - CHUNK_BIAS).min(ADDRESSES)
}

/// Contiguous cells inside one chunk.
#[derive(Clone, Debug)]
pub struct Window {
    pub start: u64,
    pub cells: CellArray,
    /// The cells that misses in its chunk have earned it.
    pub credit: u64,
}

impl Window {
    pub fn range(&self) -> Range<u64> {
        self.start..self.start + self.cells.len() as u64
    }
}

#[derive(Clone, Debug, Default)]
pub struct Windows {
    by_chunk: FxHashMap<u64, Window>,
    cell_count: u64,
}

impl Windows {
    #[inline]
    pub fn len(&self) -> usize {
        self.by_chunk.len()
    }

    pub fn cell_count(&self) -> u64 {
        self.cell_count
    }

    pub fn iter(&self) -> impl Iterator<Item = &Window> {
        self.by_chunk.values()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Window> {
        self.by_chunk.values_mut()
    }

    /// The window of an address's chunk, which need not hold that address.
    #[inline]
    pub fn near(&self, address: u64) -> Option<&Window> {
        self.by_chunk.get(&chunk_of(address))
    }

    #[inline]
    pub fn near_mut(&mut self, address: u64) -> Option<&mut Window> {
        self.by_chunk.get_mut(&chunk_of(address))
    }

    #[inline]
    pub fn cell(&self, address: u64) -> Option<&i64> {
        let window = self.near(address)?;
        window.cells.get(usize::try_from(address.wrapping_sub(window.start)).ok()?)
    }

    #[inline]
    pub fn cell_mut(&mut self, address: u64) -> Option<&mut i64> {
        let window = self.near_mut(address)?;
        window.cells.get_mut(usize::try_from(address.wrapping_sub(window.start)).ok()?)
    }

    /// The range, from `floor` up, that the window for `address` would have after growing over it.
    pub fn widened(&self, address: u64, floor: u64) -> Range<u64> {
        let around = address / MARGIN * MARGIN;
        let (mut start, mut end) = (around.saturating_sub(MARGIN), around + 2 * MARGIN);
        if let Some(old) = self.near(address).map(Window::range) {
            // At least doubling keeps the copying linear.
            let len = old.end - old.start;
            (start, end) = if address < old.start {
                (start.min(old.start.saturating_sub(len)), old.end)
            } else {
                (old.start, end.max(old.end + len))
            };
        }
        let chunk = chunk_around(address);
        start.max(chunk.start).max(floor)..end.min(chunk.end)
    }

    /// Whether `range` could be the first window of a chunk.
    pub fn admits(&self, range: &Range<u64>) -> bool {
        (range.start | range.end).is_multiple_of(MARGIN)
            && (range.start + 1..=chunk_around(range.start).end).contains(&range.end)
            && self.near(range.start).is_none()
    }

    /// Makes a chunk's window cover `range`, which holds the old one, unless the system has no room.
    pub fn cover(&mut self, range: Range<u64>, crowded: bool) -> Option<&mut Window> {
        let len = (range.end - range.start) as usize;
        let mut cells = CellArray::from(Vec::new());
        if !cells.grow(len, crowded) {
            return None;
        }
        let key = chunk_of(range.start);
        if let Some(old) = self.by_chunk.remove(&key) {
            cells.copy_in((old.start - range.start) as usize, &old.cells);
            self.cell_count -= old.cells.len() as u64;
        }
        self.cell_count += len as u64;
        Some(self.by_chunk.entry(key).or_insert(Window { start: range.start, cells, credit: 0 }))
    }

    /// Takes out the windows that start below `end`.
    pub fn take_below(&mut self, end: u64) -> Vec<Window> {
        let below = self.by_chunk.extract_if(|_, window| window.start < end);
        let taken: Vec<Window> = below.map(|(_, window)| window).collect();
        self.cell_count -= taken.iter().map(|window| window.cells.len() as u64).sum::<u64>();
        taken
    }
}
