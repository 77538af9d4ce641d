//! The hash table through which fast paths find a far array, and its marks, by an address.
//!
//! A search starts at the listing that the address's chunk hashes to, and goes on until one holds the
//! address or is empty. The table never wraps round.

use super::marks::Marks;
use crate::memory::{Memory, chunk_of};

/// A chunk's number times this, shifted right by [`HASH_SHIFT`] and masked, is a listing's offset.
pub const HASH_MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;
/// See [`HASH_MULTIPLIER`].
pub const HASH_SHIFT: u8 = 38;

/// A far array. Its addresses are exposed, as native code uses them.
#[repr(C, align(64))]
#[derive(Clone, Copy, Debug, Default)]
pub struct Listing {
    /// Its first address.
    pub start: u64,
    /// Its length; 0 for an empty listing.
    pub len: u64,
    /// Added to an address, this gives the cell's distance from the start of the dense array.
    pub shift: u64,
    /// The first address at which a span can meet a mark.
    pub marks_start: u64,
    /// How many such addresses there are.
    pub marks_len: u64,
    /// Where their marks are.
    pub marks: usize,
    /// Where its cells are.
    pub cells: usize,
}

static EMPTY: [Listing; 1] =
    [Listing { start: 0, len: 0, shift: 0, marks_start: 0, marks_len: 0, marks: 0, cells: 0 }];

/// Valid until the memory changes its shape, or the code changes.
#[derive(Default)]
pub(crate) struct Directory {
    listings: Vec<Listing>,
    mask: usize,
}

impl Directory {
    pub(super) fn of(memory: &mut Memory, marks: Option<&Marks>) -> Directory {
        if !memory.has_windows() {
            return Directory::default();
        }
        let dense = memory.dense().as_ptr().addr();
        let size = (4 * memory.windows_mut().count()).next_power_of_two();
        let mask = (size - 1) * size_of::<Listing>();
        let mut directory = Directory { listings: vec![Listing::default(); size + 1], mask };
        for (start, cells) in memory.windows_mut() {
            let (len, cells) = (cells.len() as u64, cells.as_mut_ptr().expose_provenance());
            let distance = cells.wrapping_sub(dense) as isize / size_of::<i64>() as isize;
            let shift = (distance as u64).wrapping_sub(start);
            let mut listing = Listing { start, len, shift, cells, ..Listing::default() };
            if let Some(run) = marks.and_then(|marks| marks.far.get(&chunk_of(start))) {
                (listing.marks_start, listing.marks_len) = (run.start, run.len);
                listing.marks = run.as_ptr().expose_provenance();
            }
            directory.add(listing);
        }
        directory
    }

    fn add(&mut self, listing: Listing) {
        let mut index = self.first_index(listing.start);
        while self.listings[index].len > 0 {
            index += 1;
        }
        self.listings[index] = listing;
        if index + 1 == self.listings.len() {
            self.listings.push(Listing::default());
        }
    }

    #[inline(always)]
    fn first_index(&self, address: u64) -> usize {
        let hash = chunk_of(address).wrapping_mul(HASH_MULTIPLIER) >> HASH_SHIFT;
        (hash as usize & self.mask) / size_of::<Listing>()
    }

    /// The listing that holds an address.
    #[inline(always)]
    pub fn find(&self, address: u64) -> Option<&Listing> {
        let mut index = self.first_index(address);
        loop {
            let listing = self.listings.get(index)?;
            if address.wrapping_sub(listing.start) < listing.len {
                return Some(listing);
            }
            (listing.len > 0).then_some(())?;
            index += 1;
        }
    }

    pub fn is_empty(&self) -> bool {
        self.listings.is_empty()
    }

    /// The table and its mask, for native code.
    #[inline]
    pub(super) fn table(&self) -> (*const Listing, u64) {
        (if self.is_empty() { EMPTY.as_ptr() } else { self.listings.as_ptr() }, self.mask as u64)
    }
}
