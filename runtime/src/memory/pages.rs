//! Scattered cells, in small hashed pages.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::headroom;
use crate::FaultKind;

const PAGE_CELLS: u64 = 8;
/// A page with its key, and its share of the hash table's slack.
pub const PAGE_BYTES: u64 = 160;
/// The tables that pages are spread over once they are many. One table would need twice its size
/// whenever it grows, and would miss the processor's caches with every page that it moves.
const SHARDS: usize = 256;
const MAX_UNSHARDED: usize = 1 << 12;

type Page = [i64; PAGE_CELLS as usize];
type Table = FxHashMap<u64, Page>;

#[derive(Clone, Debug, Default)]
pub struct Pages {
    /// None, one or [`SHARDS`] tables.
    shards: Vec<Table>,
    len: u64,
    created: u64,
}

impl Pages {
    pub fn len(&self) -> u64 {
        self.len
    }

    /// How many pages there have ever been.
    pub fn created(&self) -> u64 {
        self.created
    }

    #[inline]
    fn shard_of(&self, key: u64) -> usize {
        let mixed = key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 48;
        mixed as usize & self.shards.len().wrapping_sub(1)
    }

    #[inline]
    pub fn cell(&self, address: u64) -> Option<&i64> {
        let key = address / PAGE_CELLS;
        Some(&self.shards.get(self.shard_of(key))?.get(&key)?[(address % PAGE_CELLS) as usize])
    }

    #[inline]
    pub fn cell_mut(&mut self, address: u64) -> Option<&mut i64> {
        let (key, shard) = (address / PAGE_CELLS, self.shard_of(address / PAGE_CELLS));
        Some(&mut self.shards.get_mut(shard)?.get_mut(&key)?[(address % PAGE_CELLS) as usize])
    }

    /// Adds the page for a cell that has none, and returns the cell.
    pub fn add(&mut self, address: u64) -> Result<&mut i64, FaultKind> {
        match self.shards.as_slice() {
            [] => self.shards.push(Table::default()),
            [only] if only.len() == MAX_UNSHARDED => self.spread(),
            _ => {}
        }
        let (key, shard) = (address / PAGE_CELLS, self.shard_of(address / PAGE_CELLS));
        headroom::reserve_entry(&mut self.shards[shard])?;
        self.len += 1;
        self.created += 1;
        Ok(&mut self.shards[shard].entry(key).or_default()[(address % PAGE_CELLS) as usize])
    }

    fn spread(&mut self) {
        let old = std::mem::replace(&mut self.shards, vec![Table::default(); SHARDS]);
        for (key, page) in old.into_iter().flatten() {
            let shard = self.shard_of(key);
            self.shards[shard].insert(key, page);
        }
    }

    /// Moves the pages in `range` into `cells`, which start at the address `start`.
    pub fn move_into(&mut self, range: Range<u64>, cells: &mut [i64], start: u64) {
        let keys = range.start / PAGE_CELLS..range.end / PAGE_CELLS;
        let mut moved = 0;
        let mut put = |(key, page): (u64, Page)| {
            cells[(key * PAGE_CELLS - start) as usize..][..page.len()].copy_from_slice(&page);
            moved += 1;
        };
        if keys.end - keys.start < self.len / 4 {
            for key in keys {
                let shard = self.shard_of(key);
                self.shards[shard].remove_entry(&key).map(&mut put);
            }
        } else {
            for shard in &mut self.shards {
                shard.extract_if(|key, _| keys.contains(key)).for_each(&mut put);
                shard.shrink_to(2 * shard.len());
            }
        }
        self.len -= moved;
        if self.len == 0 {
            self.shards = Vec::new();
        }
    }

    /// The first address and the cells of each page.
    pub fn iter(&self) -> impl Iterator<Item = (u64, &[i64])> {
        self.shards.iter().flatten().map(|(key, page)| (key * PAGE_CELLS, &page[..]))
    }
}
