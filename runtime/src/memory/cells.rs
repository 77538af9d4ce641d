//! A growable run of cells that start at 0.

use std::ops::{Deref, DerefMut};

use super::headroom;
#[cfg(any(unix, windows))]
use super::mapping::Mapping;

/// Contiguous cells. Small runs live on the heap, where copies are cheap. Large ones are mapped
/// where the system can, so that they grow without copying and untouched pages cost nothing.
#[derive(Debug)]
pub struct CellArray(Storage);

#[derive(Debug)]
enum Storage {
    Heap(Vec<i64>),
    #[cfg(any(unix, windows))]
    Mapped(Mapping),
}

impl CellArray {
    /// Grows to `len` cells, or returns `false` if the system has no room. `crowded` says that most
    /// of them will be used, which makes huge pages worth their size.
    #[must_use]
    pub fn grow(&mut self, len: usize, crowded: bool) -> bool {
        if headroom::claim((len - self.len()).saturating_mul(size_of::<i64>())).is_err() {
            return false;
        }
        match &mut self.0 {
            #[cfg(any(unix, windows))]
            Storage::Mapped(cells) if cells.is_worth_moving(len, crowded) => {
                mapped_copy(cells, len, crowded).map(|mapped| self.0 = mapped).is_some()
            }
            #[cfg(any(unix, windows))]
            Storage::Mapped(mapping) => mapping.grow(len, crowded),
            #[cfg(any(unix, windows))]
            Storage::Heap(cells) if len >= Mapping::MIN_LEN => {
                mapped_copy(cells, len, crowded).map(|mapped| self.0 = mapped).is_some()
            }
            Storage::Heap(cells) => {
                let _ = crowded;
                let reserved = cells.try_reserve_exact(len - cells.len());
                reserved.map(|()| cells.resize(len, 0)).is_ok()
            }
        }
    }

    /// Copies `cells` over zeros from `at` on. A page that is never written is never allocated.
    pub(super) fn copy_in(&mut self, at: usize, cells: &[i64]) {
        copy_used(&mut self[at..], cells);
    }
}

fn copy_used(zeros: &mut [i64], cells: &[i64]) {
    const PAGE_CELLS: usize = 512;
    for (to, from) in zeros.chunks_mut(PAGE_CELLS).zip(cells.chunks(PAGE_CELLS)) {
        if from.iter().fold(0, |all, &cell| all | cell) != 0 {
            to[..from.len()].copy_from_slice(from);
        }
    }
}

#[cfg(any(unix, windows))]
fn mapped_copy(cells: &[i64], len: usize, crowded: bool) -> Option<Storage> {
    let mut mapping = Mapping::new(len, crowded)?;
    copy_used(&mut mapping, cells);
    Some(Storage::Mapped(mapping))
}

impl From<Vec<i64>> for CellArray {
    fn from(cells: Vec<i64>) -> CellArray {
        CellArray(Storage::Heap(cells))
    }
}

impl Clone for CellArray {
    fn clone(&self) -> CellArray {
        #[cfg(any(unix, windows))]
        if let Storage::Mapped(cells) = &self.0
            && cells.len() >= Mapping::MIN_COPIED_LEN
            && let Some(copy) = mapped_copy(cells, cells.len(), false)
        {
            return CellArray(copy);
        }
        self.to_vec().into()
    }
}

impl Deref for CellArray {
    type Target = [i64];

    #[inline]
    fn deref(&self) -> &[i64] {
        match &self.0 {
            Storage::Heap(cells) => cells,
            #[cfg(any(unix, windows))]
            Storage::Mapped(cells) => cells,
        }
    }
}

impl DerefMut for CellArray {
    #[inline]
    fn deref_mut(&mut self) -> &mut [i64] {
        match &mut self.0 {
            Storage::Heap(cells) => cells,
            #[cfg(any(unix, windows))]
            Storage::Mapped(cells) => cells,
        }
    }
}
