//! Cells in pages straight from the system, which cost nothing until they are touched.

#![allow(unsafe_code)]

#[cfg(target_os = "linux")]
mod remapped;
#[cfg(any(not(target_os = "linux"), test))]
mod reserved;

use std::ops::{Deref, DerefMut};
use std::slice;

#[cfg(target_os = "linux")]
use remapped::Pages;
#[cfg(not(target_os = "linux"))]
use reserved::Pages;

const CELL_BYTES: usize = size_of::<i64>();

/// Its pages hold at least `len` cells, and any past those are 0.
#[derive(Debug)]
pub struct Mapping {
    pages: Pages,
    len: usize,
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
    pub fn new(len: usize, crowded: bool) -> Option<Mapping> {
        Some(Mapping { pages: Pages::new(len.checked_mul(CELL_BYTES)?, crowded)?, len })
    }

    /// Whether a copy of this length would serve better than growing.
    pub fn is_worth_moving(&self, len: usize, crowded: bool) -> bool {
        !self.pages.is_best_grown_to(len.saturating_mul(CELL_BYTES), crowded)
    }

    /// Grows to `len` cells, or returns `false` and stays as it was.
    pub fn grow(&mut self, len: usize, crowded: bool) -> bool {
        let has_grown =
            len.checked_mul(CELL_BYTES).is_some_and(|bytes| self.pages.grow(bytes, crowded));
        self.len = if has_grown { len } else { self.len };
        has_grown
    }
}

impl Deref for Mapping {
    type Target = [i64];

    #[inline]
    fn deref(&self) -> &[i64] {
        // SAFETY: the type's invariant; the system fills new pages with zeros.
        unsafe { slice::from_raw_parts(self.pages.start().cast(), self.len) }
    }
}

impl DerefMut for Mapping {
    #[inline]
    fn deref_mut(&mut self) -> &mut [i64] {
        // SAFETY: the type's invariant, and `&mut self` makes the borrow the only one.
        unsafe { slice::from_raw_parts_mut(self.pages.start().cast(), self.len) }
    }
}
