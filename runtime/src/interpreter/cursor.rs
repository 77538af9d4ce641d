//! The raw pointers of the fast interpreter, which can walk memory with no check on `ip`.
//!
//! The last [`FENCE`] cells of the dense array are out of bounds for stores and jumps. An
//! instruction that starts below them therefore lies inside the array, and so does the next word.
//! If the fence holds only zeros, that word is no instruction, and nothing can run off the end.
//! Otherwise, and in a far array, each instruction is checked against its [`Stretch`].

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::{ptr, slice};

use intcodec_abi::Bucket;

use crate::memory::FENCE;
use crate::native::Directory;

/// The dense array below the fence.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Dense<'a> {
    start: *mut i64,
    len: usize,
    _cells: PhantomData<&'a mut [i64]>,
}

/// A cell of an array.
#[derive(Clone, Copy)]
pub struct Cell<'a>(*mut i64, PhantomData<&'a mut [i64]>);

/// A place in an array, or just past its end.
#[derive(Clone, Copy)]
pub struct Cursor<'a>(*const i64, PhantomData<&'a [i64]>);

/// The part of an array in which a whole instruction can start.
#[derive(Clone, Copy)]
pub struct Stretch<'a> {
    /// The address of the cell at `start`.
    origin: u64,
    start: *const i64,
    len: u64,
    end: *const i64,
    /// The first address that has a byte of marks, and those bytes.
    marks: (u64, &'a [u8]),
}

/// The far arrays.
#[derive(Clone, Copy)]
pub struct Far<'a>(&'a Directory);

impl<'a> Dense<'a> {
    /// The cells, and whether their fence holds only zeros.
    #[inline(always)]
    pub fn new(cells: &'a mut [i64]) -> Option<(Dense<'a>, bool)> {
        let (below, fence) = cells.split_last_chunk::<FENCE>()?;
        let (len, is_closed) = (below.len(), *fence == [0; FENCE]);
        Some((Dense { start: cells.as_mut_ptr(), len, _cells: PhantomData }, is_closed))
    }

    #[inline(always)]
    pub fn cell(self, address: i64) -> Option<Cell<'a>> {
        // SAFETY: the address is inside the slice that `new` borrowed.
        let cell = || Cell(unsafe { self.start.add(address as usize) }, PhantomData);
        ((address as u64) < self.len as u64).then(cell)
    }

    #[inline(always)]
    pub fn stretch(self, marks: &'a [u8]) -> Stretch<'a> {
        Stretch::new(0, self.start, self.len as u64, (0, marks))
    }
}

impl<'a> Far<'a> {
    /// # Safety
    ///
    /// The directory must be current, and nothing else may use its arrays during `'a`.
    #[inline(always)]
    pub unsafe fn new(directory: &'a Directory) -> Far<'a> {
        Far(directory)
    }

    /// The cell at an address, with its marks.
    #[inline(always)]
    pub fn cell(self, address: i64) -> Option<(Cell<'a>, u8)> {
        let bucket = self.0.find(address as u64)?;
        let start = ptr::with_exposed_provenance_mut::<i64>(bucket.cells);
        // SAFETY: the bucket is current, and holds the address.
        let cell = unsafe { start.add((address as u64 - bucket.start) as usize) };
        Some((Cell(cell, PhantomData), marks_at(self.marks(bucket), address)))
    }

    /// The array that holds an address.
    #[inline]
    pub fn stretch(self, address: i64) -> Option<Stretch<'a>> {
        let bucket = self.0.find(address as u64)?;
        let (start, len) =
            (ptr::with_exposed_provenance(bucket.cells), bucket.len.checked_sub(FENCE as u64)?);
        Some(Stretch::new(bucket.start, start, len, self.marks(bucket)))
    }

    #[inline(always)]
    fn marks(self, bucket: &Bucket) -> (u64, &'a [u8]) {
        let bytes = ptr::with_exposed_provenance::<u8>(bucket.marks.max(1));
        // SAFETY: the bucket is current. If it has no marks, any address but 0 will do.
        (bucket.marks_start, unsafe { slice::from_raw_parts(bytes, bucket.marks_len as usize) })
    }
}

#[inline(always)]
pub fn marks_at((start, bytes): (u64, &[u8]), address: i64) -> u8 {
    let index = usize::try_from((address as u64).wrapping_sub(start));
    index.ok().and_then(|index| bytes.get(index)).copied().unwrap_or(0)
}

impl<'a> Cell<'a> {
    #[inline(always)]
    pub fn get(self) -> i64 {
        // SAFETY: it points into an array that is borrowed for `'a`.
        unsafe { self.0.read() }
    }

    #[inline(always)]
    pub fn set(self, value: i64) {
        // SAFETY: as above, and the borrow is mutable.
        unsafe { self.0.write(value) }
    }

    #[inline(always)]
    pub fn cursor(self) -> Cursor<'a> {
        Cursor(self.0, PhantomData)
    }
}

impl<'a> Stretch<'a> {
    /// A fence must follow the `len` cells at `start`.
    #[inline(always)]
    fn new(origin: u64, start: *const i64, len: u64, marks: (u64, &'a [u8])) -> Stretch<'a> {
        Stretch { origin, start, len, end: start.wrapping_add(len as usize), marks }
    }

    /// The cursor at an address, and the marks there.
    #[inline(always)]
    pub fn cursor(&self, address: i64) -> Option<(Cursor<'a>, u8)> {
        let index =
            Some((address as u64).wrapping_sub(self.origin)).filter(|&index| index < self.len)?;
        Some((
            Cursor(self.start.wrapping_add(index as usize), PhantomData),
            marks_at(self.marks, address),
        ))
    }

    #[inline(always)]
    pub fn address(&self, cursor: Cursor<'a>) -> u64 {
        self.origin + ((cursor.0.addr() - self.start.addr()) / size_of::<i64>()) as u64
    }

    #[inline(always)]
    pub fn reaches(&self, cursor: Cursor<'a>) -> bool {
        cursor.0 < self.end
    }
}

impl<'a> Cursor<'a> {
    /// # Safety
    ///
    /// The cell at this offset must be inside the cursor's array.
    #[inline(always)]
    pub unsafe fn get(self, offset: usize) -> i64 {
        // SAFETY: the caller's promise.
        unsafe { self.0.add(offset).read() }
    }

    #[inline(always)]
    pub fn advance(self, cells: usize) -> Cursor<'a> {
        Cursor(self.0.wrapping_add(cells), PhantomData)
    }
}
