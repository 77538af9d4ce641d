//! Where the 64 bits of each cell lie, and when a part of the addresses is worth an array.
//!
//! The *dense* array starts at address 0. [`Windows`] are arrays elsewhere, and [`Pages`] hold the
//! rest. Every access to the rest is a *miss*, and earns the nearest array some cells to grow by.

use std::ops::Range;

use intcodec_abi::MAX_DENSE_LEN;
use intcodec_isa::MAX_INSTRUCTION_LEN;

use super::cells::CellArray;
use super::pages::{PAGE_BYTES, Pages};
use super::windows::{Window, Windows};

/// The last cells of the dense array, which fast paths leave alone. An instruction that starts below
/// them ends inside the array.
pub const FENCE: usize = MAX_INSTRUCTION_LEN;
/// The dense array leaps over unused cells to any address below this.
pub const NEAR_LIMIT: u64 = 1 << 22;
/// The dense array's length is a multiple of this.
pub const GRAIN: usize = 512;

const CELL_BYTES: u64 = size_of::<i64>() as u64;
/// What a miss earns the dense array, a window, and either if the miss is right at its edge.
const DENSE_CREDIT: u64 = 256;
const WINDOW_CREDIT: u64 = 32;
const EDGE_CREDIT: u64 = 4096;
/// How near to an array a miss is at its edge.
const EDGE: u64 = 128;
/// A new window takes this many misses, times one more than there are windows: scattered cells get few.
const MISSES_PER_WINDOW: u64 = 8;
/// Windows leap over unused cells only within this many in all, and this many more for each page.
const THIN_CELLS: (u64, u64) = (1 << 22, 64);
/// A dense array up to this size gets huge pages however thinly it is used.
const THIN_HUGE_BYTES: u64 = 4 << 20;

#[derive(Clone, Debug)]
pub struct Store {
    pub dense: CellArray,
    pub windows: Windows,
    pub pages: Pages,
    /// Changes whenever an array appears, grows or goes.
    pub shape: u64,
    pub dense_credit: u64,
    /// The misses in chunks with no window, since the last new one.
    strays: u64,
}

impl Store {
    pub fn new(dense: Vec<i64>) -> Store {
        let (windows, pages) = Default::default();
        Store { dense: dense.into(), windows, pages, shape: 0, dense_credit: 0, strays: 0 }
    }

    #[inline]
    fn dense_len(&self) -> u64 {
        self.dense.len() as u64
    }

    #[inline]
    pub fn get(&self, address: u64) -> i64 {
        if address < self.dense_len() {
            return self.dense[address as usize];
        }
        self.windows.cell(address).or_else(|| self.pages.cell(address)).copied().unwrap_or(0)
    }

    /// The cell, if it takes up memory already.
    #[inline]
    pub fn get_mut(&mut self, address: u64) -> Option<&mut i64> {
        if address < self.dense_len() {
            return Some(&mut self.dense[address as usize]);
        }
        self.windows.cell_mut(address).or_else(|| self.pages.cell_mut(address))
    }

    pub fn bytes(&self) -> u64 {
        (self.dense_len() + self.windows.cell_count()) * CELL_BYTES + self.pages.len() * PAGE_BYTES
    }

    pub fn slices(&self) -> Vec<(u64, &[i64])> {
        let windows = self.windows.iter().map(|window| (window.start, &window.cells[..]));
        let mut slices: Vec<_> =
            windows.chain(self.pages.iter()).chain(Some((0, &self.dense[..]))).collect();
        slices.sort_unstable_by_key(|slice| slice.0);
        slices
    }

    /// Makes an array while there are no pages, if it is one that growth could have made.
    pub fn restore_array(&mut self, range: Range<u64>, spare_bytes: u64) -> bool {
        let (len, spare) = (self.dense_len(), spare_bytes / CELL_BYTES);
        if range.start > 0 {
            let fits = range.start >= len && range.end - range.start <= spare;
            let is_made =
                fits && self.windows.admits(&range) && self.windows.cover(range, false).is_some();
            self.shape += 1;
            return is_made;
        }
        // A new machine's cells past its program come free, however low the limit.
        let most = MAX_DENSE_LEN.min(len + spare + 2 * GRAIN as u64);
        range.end.is_multiple_of(GRAIN as u64)
            && self.windows.len() == 0
            && (len..=most).contains(&range.end)
            && self.grow_dense(range.end, true)
    }

    /// Notes an access past the dense array's bound, and grows an array by at most `spare_bytes` if
    /// that has come to pay.
    pub fn touch(&mut self, address: u64, spare_bytes: u64) {
        if self.windows.cell(address).is_some() {
            return;
        }
        let (len, spare) = (self.dense_len(), spare_bytes / CELL_BYTES);
        let is_adjacent = address < len + len / 8;
        if (is_adjacent || address < NEAR_LIMIT)
            && let Some(new_len) = self.dense_len_for(address, is_adjacent, spare)
        {
            self.dense_credit += if address < len + EDGE { EDGE_CREDIT } else { DENSE_CREDIT };
            let crowded = is_adjacent || new_len * CELL_BYTES <= THIN_HUGE_BYTES;
            if self.dense_credit < new_len - len || self.grow_dense(new_len, crowded) {
                return;
            }
        }
        if address >= len {
            self.miss_window(address, spare);
        }
    }

    /// The length at which the dense array would reach `address`, if `spare` cells allow it.
    fn dense_len_for(&self, address: u64, is_adjacent: bool, spare: u64) -> Option<u64> {
        let needed = address + 1 + FENCE as u64;
        let most = self.dense_len() + allowance(spare, is_adjacent);
        let len = needed.next_power_of_two().min(most).min(MAX_DENSE_LEN);
        Some(len / GRAIN as u64 * GRAIN as u64).filter(|&len| len >= needed)
    }

    fn grow_dense(&mut self, mut len: u64, crowded: bool) -> bool {
        while let Some(cut) = self.windows.near(len).filter(|window| window.start < len)
            && cut.range().end > len
        {
            len = cut.range().end.next_multiple_of(GRAIN as u64);
        }
        let old_len = self.dense_len();
        if !usize::try_from(len).is_ok_and(|len| self.dense.grow(len, crowded)) {
            return false;
        }
        for window in self.windows.take_below(len) {
            self.dense.copy_in(window.start as usize, &window.cells);
        }
        self.pages.move_into(old_len..len, &mut self.dense, 0);
        (self.dense_credit, self.shape) = (0, self.shape + 1);
        true
    }

    fn miss_window(&mut self, address: u64, spare: u64) {
        let is_at_edge = |window: &Window| {
            (window.start.saturating_sub(EDGE)..window.range().end + EDGE).contains(&address)
        };
        let (old_len, credit, at_edge) = match self.windows.near_mut(address) {
            Some(window) => {
                let at_edge = is_at_edge(window);
                window.credit += if at_edge { EDGE_CREDIT } else { WINDOW_CREDIT };
                (window.cells.len() as u64, window.credit, at_edge)
            }
            None => {
                self.strays += 1;
                let sides = [address.wrapping_sub(EDGE), address + EDGE];
                let at_edge = sides.iter().any(|&side| self.windows.cell(side).is_some());
                if !at_edge && self.strays < MISSES_PER_WINDOW * (1 + self.windows.len() as u64) {
                    return;
                }
                self.strays = 0;
                (0, u64::MAX, at_edge)
            }
        };
        let range = self.windows.widened(address, self.dense_len());
        let growth = range.end - range.start - old_len;
        let thin_room = (THIN_CELLS.0 + THIN_CELLS.1 * self.pages.created())
            .saturating_sub(self.windows.cell_count());
        let is_thin = !at_edge && old_len > 0 && growth > thin_room;
        if growth > credit.min(allowance(spare, at_edge)) || is_thin {
            return;
        }
        if let Some(window) = self.windows.cover(range.clone(), at_edge) {
            self.pages.move_into(range.clone(), &mut window.cells, range.start);
            self.shape += 1;
            self.absorb_below(range.end, spare - growth);
        }
    }

    /// Takes windows into the dense array, which is faster, once they fill much of the gap to it.
    fn absorb_below(&mut self, end: u64, spare: u64) {
        let len = end.checked_next_power_of_two().unwrap_or(u64::MAX);
        if len > MAX_DENSE_LEN || len / 4 > self.dense_len() + self.windows.cell_count() {
            return;
        }
        let below = self.windows.iter().filter(|window| window.start < len);
        let used = self.dense_len() + below.map(|window| window.cells.len() as u64).sum::<u64>();
        if len >= GRAIN as u64
            && len / 4 <= used
            && len.saturating_sub(used) <= allowance(spare, false)
        {
            self.grow_dense(len, false);
        }
    }
}

/// The most of `spare` that one growth may take. A leap over unused cells must leave most of the
/// limit to the cells that are used.
fn allowance(spare: u64, is_adjacent: bool) -> u64 {
    if is_adjacent { spare - spare / 16 } else { spare / 4 }
}
