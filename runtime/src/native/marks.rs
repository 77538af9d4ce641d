//! A byte for each cell, whose bits say what compiled code assumes about it.
//!
//! [`BAKED`] and [`ENTRY`] go with their regions. The others stay: a stale one can only fail a guard
//! that might have held.

use std::ops::Range;

use intcodec_abi::{MAX_SPAN, NO_MARKS, chunk_of};
use rustc_hash::FxHashMap;

/// Its value is compiled in.
pub const BAKED: u8 = 1;
/// A region can be entered here.
pub const ENTRY: u8 = 2;
/// Code uses it by its fixed address, and so takes it to be no slot of a frame.
pub const NAMED: u8 = 4;
/// Code stores to it by its fixed address, with no guard.
pub const STORED: u8 = 8;
/// Code keeps a copy of it across stores through pointers.
pub const CACHED: u8 = 16;
/// Code postpones its stores to it across loads through pointers.
pub const DEFERRED: u8 = 32;
/// A debugger watches it, so that only the reference interpreter may store to it.
pub const WATCHED: u8 = 64;
/// Every mark.
pub const ANY: u8 = u8::MAX;

const SLACK: u64 = MAX_SPAN as u64;
/// Copying and scanning marks goes by pieces of this size, and skips those that were never written.
const PIECE: usize = 4096;

/// How far the gap around the stack is looked for, on each side.
const MAX_GAP: u64 = 1 << 16;

/// The marks of a range of addresses. Any span that meets a mark starts in the range, and the bytes
/// go on for a whole span past it.
#[derive(Default)]
pub(super) struct MarkTable {
    pub start: u64,
    pub len: u64,
    bytes: Vec<u8>,
    /// Which pieces of `bytes` have been written.
    written: Vec<bool>,
}

impl MarkTable {
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len as usize]
    }

    /// The start of the bytes, those past the range included.
    #[inline]
    pub fn as_ptr(&self) -> *const u8 {
        if self.bytes.is_empty() { NO_MARKS.as_ptr() } else { self.bytes.as_ptr() }
    }

    #[inline]
    fn get(&self, address: u64) -> Option<u8> {
        let index = address.wrapping_sub(self.start);
        (index < self.len).then(|| self.bytes[index as usize])
    }

    fn byte_mut(&mut self, address: u64) -> &mut u8 {
        if address.saturating_sub(SLACK) < self.start {
            let start = address.saturating_sub(SLACK + self.len);
            *self = self.copy(start, self.bytes.len() + (self.start - start) as usize);
        }
        let index = (address - self.start) as usize;
        if index + SLACK as usize >= self.bytes.len() {
            *self = self.copy(self.start, 2 * (index + SLACK as usize));
        }
        self.len = self.len.max(index as u64 + 1);
        self.written[index / PIECE] = true;
        &mut self.bytes[index]
    }

    /// A copy from a lower start, or with more room. Fresh zeros cost nothing until they are written,
    /// so its cost follows the marks and not the highest address.
    fn copy(&self, start: u64, size: usize) -> MarkTable {
        let shift = (self.start - start) as usize;
        let (mut bytes, mut written) = (vec![0; size], vec![false; size.div_ceil(PIECE)]);
        for (index, piece) in self.bytes.chunks(PIECE).enumerate() {
            if self.written[index] {
                let at = index * PIECE + shift;
                bytes[at..][..piece.len()].copy_from_slice(piece);
                written[at / PIECE..=(at + piece.len() - 1) / PIECE].fill(true);
            }
        }
        MarkTable { start, len: self.len + shift as u64, bytes, written }
    }
}

impl Clone for MarkTable {
    fn clone(&self) -> MarkTable {
        self.copy(self.start, self.bytes.len())
    }
}

/// The marks of the dense array, and of each chunk that has any beyond it.
#[derive(Clone, Default)]
pub(super) struct Marks {
    pub dense: MarkTable,
    pub far: FxHashMap<u64, MarkTable>,
    /// Where frames are expected, and dense cells around there that have no marks.
    stack: u64,
    gap: Range<u64>,
}

impl Marks {
    #[inline]
    pub fn get(&self, address: u64) -> u8 {
        let far = || self.far.get(&chunk_of(address))?.get(address);
        self.dense.get(address).or_else(far).unwrap_or(0)
    }

    #[inline]
    pub fn gap(&self) -> &Range<u64> {
        &self.gap
    }

    /// Moves the gap to the dense cells around an address.
    pub fn expect_frames_at(&mut self, stack: u64) {
        if stack == self.stack || self.gap.contains(&stack) || stack >= self.dense.len {
            return;
        }
        let is_marked = |&cell: &u64| self.dense.get(cell).is_some_and(|marks| marks != 0);
        let (lowest, highest) =
            (stack.saturating_sub(MAX_GAP), self.dense.len.min(stack + MAX_GAP));
        let start = (lowest..stack).rfind(is_marked).map_or(lowest, |cell| cell + 1);
        let end = (stack..highest).find(is_marked).unwrap_or(highest);
        (self.stack, self.gap) = (stack, start..end);
    }

    pub fn set(&mut self, address: u64, marks: u8, is_dense: bool) {
        if self.gap.contains(&address) {
            let Range { start, end } = self.gap;
            self.gap = if address < self.stack { address + 1..end } else { start..address };
        }
        let run = if is_dense {
            &mut self.dense
        } else {
            self.far
                .entry(chunk_of(address))
                .or_insert(MarkTable { start: address, ..MarkTable::default() })
        };
        *run.byte_mut(address) |= marks;
    }

    pub fn clear(&mut self, address: u64, marks: u8) {
        if self.dense.get(address).is_some() {
            *self.dense.byte_mut(address) &= !marks;
        } else if let Some(run) = self.far.get_mut(&chunk_of(address)) {
            *run.byte_mut(address) &= !marks;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gap_around_the_stack_shrinks_to_keep_clear_of_new_marks() {
        let mut marks = Marks::default();
        [9, 500].into_iter().for_each(|address| marks.set(address, BAKED, true));
        marks.expect_frames_at(100);
        assert_eq!(*marks.gap(), 10..500);
        [20, 300, 400, 100].into_iter().for_each(|address| marks.set(address, NAMED, true));
        assert_eq!(*marks.gap(), 21..100);
    }

    #[test]
    fn marks_survive_growth_in_both_directions_and_copying() {
        let mut marks = Marks::default();
        let far = [50_000, 50_001, 40_000, 90_000, 3].map(|offset| (1 << 40) + offset);
        far.iter().for_each(|&address| marks.set(address, BAKED | NAMED, false));
        [7, 4_000_000].into_iter().for_each(|address| marks.set(address, ENTRY, true));
        marks.clear(far[1], BAKED);

        let marks = marks.clone();
        assert_eq!(far.map(|address| marks.get(address)), [5, NAMED, 5, 5, 5]);
        assert_eq!([6, 7, 4_000_000, 4_000_001].map(|address| marks.get(address)), [0, 2, 2, 0]);
        assert!(marks.far[&chunk_of(far[4])].start <= far[4] - SLACK);
    }
}
