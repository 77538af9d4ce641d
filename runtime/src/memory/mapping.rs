//! Cells in an anonymous Linux mapping.

#![allow(unsafe_code)]

use std::ops::{Deref, DerefMut};
use std::{ptr, slice};

const CELL_BYTES: usize = size_of::<i64>();
/// The cells in a huge page. One costs as much to fault in as an eighth of them in small pages.
const HUGE_PAGE_LEN: usize = (2 << 20) / CELL_BYTES;
/// From this length on, crowded cells get a whole one.
const MIN_HUGE_LEN: usize = HUGE_PAGE_LEN / 4;

/// Owns `capacity` readable and writable cells at `start`. Those past `len` hold 0.
#[derive(Debug)]
pub struct Mapping {
    start: *mut i64,
    len: usize,
    capacity: usize,
}

// SAFETY: a mapping owns its cells as a `Vec` does, and changes them only through `&mut self`.
unsafe impl Send for Mapping {}
// SAFETY: as above.
unsafe impl Sync for Mapping {}

impl Mapping {
    /// The size from which mapping pays for cells that grow, and for a copy of them.
    pub const MIN_LEN: usize = 1 << 15;
    pub const MIN_COPIED_LEN: usize = 1 << 18;

    /// Maps `len` cells of 0.
    pub fn new(len: usize, huge_pages: bool) -> Option<Mapping> {
        let capacity = capacity_for(len, huge_pages);
        let bytes = capacity.checked_mul(CELL_BYTES)?;
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: the kernel picks an unused address, so no existing memory is affected.
        let start = unsafe { libc::mmap(ptr::null_mut(), bytes, access, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            return None;
        }
        let mapping = Mapping { start: start.cast(), len, capacity };
        mapping.advise(huge_pages);
        Some(mapping)
    }

    /// Whether a copy of this length would get a huge page where these cells have small ones.
    pub fn is_worth_moving(&self, len: usize, huge_pages: bool) -> bool {
        self.capacity < MIN_HUGE_LEN && gets_huge_page(len, huge_pages)
    }

    /// Grows to `len` cells, or returns `false` and stays as it was.
    pub fn grow(&mut self, len: usize, huge_pages: bool) -> bool {
        let capacity = capacity_for(len, huge_pages).max(self.capacity);
        let Some(bytes) = capacity.checked_mul(CELL_BYTES) else { return false };
        let old_bytes = self.capacity * CELL_BYTES;
        // SAFETY: the range is this mapping, and `&mut self` rules out borrows of its cells.
        let start =
            unsafe { libc::mremap(self.start.cast(), old_bytes, bytes, libc::MREMAP_MAYMOVE) };
        if start == libc::MAP_FAILED {
            return false;
        }
        (self.start, self.len, self.capacity) = (start.cast(), len, capacity);
        self.advise(huge_pages);
        true
    }

    fn advise(&self, huge_pages: bool) {
        let advice = if huge_pages { libc::MADV_HUGEPAGE } else { libc::MADV_NOHUGEPAGE };
        // SAFETY: the range is this mapping, and neither advice changes its contents.
        unsafe { libc::madvise(self.start.cast(), self.capacity * CELL_BYTES, advice) };
    }
}

fn gets_huge_page(len: usize, huge_pages: bool) -> bool {
    huge_pages && len >= MIN_HUGE_LEN
}

fn capacity_for(len: usize, huge_pages: bool) -> usize {
    if gets_huge_page(len, huge_pages) { len.max(HUGE_PAGE_LEN) } else { len }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: the range is this mapping, which nothing borrows any more.
        unsafe { libc::munmap(self.start.cast(), self.capacity * CELL_BYTES) };
    }
}

impl Deref for Mapping {
    type Target = [i64];

    #[inline]
    fn deref(&self) -> &[i64] {
        // SAFETY: the type's invariant; the kernel fills new pages with zeros.
        unsafe { slice::from_raw_parts(self.start, self.len) }
    }
}

impl DerefMut for Mapping {
    #[inline]
    fn deref_mut(&mut self) -> &mut [i64] {
        // SAFETY: the type's invariant, and `&mut self` makes the borrow the only one.
        unsafe { slice::from_raw_parts_mut(self.start, self.len) }
    }
}
