//! The hash table through which fast paths find a far array, and its marks, by an address.

use intcodec_abi::{Bucket, chunk_of, hash_of};

use super::marks::Marks;
use crate::memory::Memory;

/// Valid until the memory changes its shape, or the code changes.
#[derive(Default)]
pub(crate) struct Directory {
    buckets: Vec<Bucket>,
    mask: usize,
}

impl Directory {
    pub(super) fn of(memory: &mut Memory, marks: Option<&Marks>) -> Directory {
        if !memory.has_windows() {
            return Directory::default();
        }
        let dense = memory.dense().as_ptr().addr();
        let size = (4 * memory.windows_mut().count()).next_power_of_two();
        let mask = (size - 1) * size_of::<Bucket>();
        let mut directory = Directory { buckets: vec![Bucket::EMPTY; size + 1], mask };
        for (start, cells) in memory.windows_mut() {
            let (len, cells) = (cells.len() as u64, cells.as_mut_ptr().expose_provenance());
            let distance = cells.wrapping_sub(dense) as isize / size_of::<i64>() as isize;
            let shift = (distance as u64).wrapping_sub(start);
            let mut bucket = Bucket { start, len, shift, cells, ..Bucket::EMPTY };
            if let Some(run) = marks.and_then(|marks| marks.far.get(&chunk_of(start))) {
                (bucket.marks_start, bucket.marks_len) = (run.start, run.len);
                bucket.marks = run.as_ptr().expose_provenance();
            }
            directory.add(bucket);
        }
        directory
    }

    fn add(&mut self, bucket: Bucket) {
        let mut index = self.first_index(bucket.start);
        while self.buckets[index].len > 0 {
            index += 1;
        }
        self.buckets[index] = bucket;
        if index + 1 == self.buckets.len() {
            self.buckets.push(Bucket::EMPTY);
        }
    }

    #[inline(always)]
    fn first_index(&self, address: u64) -> usize {
        (hash_of(address) as usize & self.mask) / size_of::<Bucket>()
    }

    /// The bucket that holds an address.
    #[inline(always)]
    pub fn find(&self, address: u64) -> Option<&Bucket> {
        let mut index = self.first_index(address);
        loop {
            let bucket = self.buckets.get(index)?;
            if address.wrapping_sub(bucket.start) < bucket.len {
                return Some(bucket);
            }
            if bucket.len == 0 {
                return None;
            }
            index += 1;
        }
    }

    pub fn is_empty(&self) -> bool {
        self.buckets.is_empty()
    }

    /// The table and its mask, for native code.
    #[inline]
    pub(super) fn table(&self) -> (*const Bucket, u64) {
        (if self.is_empty() { &Bucket::EMPTY } else { self.buckets.as_ptr() }, self.mask as u64)
    }
}
