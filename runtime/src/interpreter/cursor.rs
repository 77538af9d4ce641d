//! The raw pointers of the fast interpreter, which walks memory with no check on `ip`.
//!
//! The last [`FENCE`] cells of the dense memory are out of reach for stores and jumps. An
//! instruction that starts below them therefore lies inside the memory, and so does the next word.
//! If the fence holds only zeros, that word is no instruction, and nothing can run off the end.

#![allow(unsafe_code)]

use std::marker::PhantomData;

use intcodec_isa::MAX_INSTRUCTION_LEN;

pub const FENCE: usize = MAX_INSTRUCTION_LEN;

/// The dense memory below the fence.
#[derive(Clone, Copy)]
pub struct Dense<'a> {
    start: *mut i64,
    len: usize,
    _cells: PhantomData<&'a mut [i64]>,
}

/// A place in the dense memory, the fence included.
#[derive(Clone, Copy)]
pub struct Cursor<'a>(*const i64, PhantomData<&'a [i64]>);

impl<'a> Dense<'a> {
    /// The cells, and whether their fence holds only zeros.
    #[inline(always)]
    pub fn new(cells: &'a mut [i64]) -> Option<(Dense<'a>, bool)> {
        let (below, fence) = cells.split_last_chunk::<FENCE>()?;
        let (len, is_closed) = (below.len(), *fence == [0; FENCE]);
        Some((Dense { start: cells.as_mut_ptr(), len, _cells: PhantomData }, is_closed))
    }

    #[inline(always)]
    fn cell(self, address: i64) -> Option<*mut i64> {
        // SAFETY: the address is inside the slice that `new` borrowed.
        ((address as u64) < self.len as u64).then(|| unsafe { self.start.add(address as usize) })
    }

    #[inline(always)]
    pub fn get(self, address: i64) -> Option<i64> {
        // SAFETY: `cell` gives a pointer into the borrowed slice.
        self.cell(address).map(|cell| unsafe { cell.read() })
    }

    #[inline(always)]
    pub fn set(self, address: i64, value: i64) -> Option<()> {
        // SAFETY: `cell` gives a pointer into the slice, which is borrowed mutably.
        self.cell(address).map(|cell| unsafe { cell.write(value) })
    }

    #[inline(always)]
    pub fn cursor(self, address: i64) -> Option<Cursor<'a>> {
        self.cell(address).map(|cell| Cursor(cell, PhantomData))
    }

    #[inline(always)]
    pub fn address(self, cursor: Cursor<'a>) -> usize {
        (cursor.0.addr() - self.start.addr()) / size_of::<i64>()
    }

    #[inline(always)]
    pub fn is_below_fence(self, cursor: Cursor<'a>) -> bool {
        cursor.0 < self.start.wrapping_add(self.len)
    }
}

impl<'a> Cursor<'a> {
    /// The cell that it points to.
    #[inline(always)]
    pub fn get(self) -> i64 {
        // SAFETY: a cursor comes from `Dense::cursor` or from `advance`, so it is inside the slice.
        unsafe { self.0.read() }
    }

    /// # Safety
    ///
    /// This cursor must be below the fence, and `cells` at most [`FENCE`].
    #[inline(always)]
    pub unsafe fn advance(self, cells: usize) -> Cursor<'a> {
        // SAFETY: the fence's cells follow all others in the slice.
        Cursor(unsafe { self.0.add(cells) }, PhantomData)
    }
}
