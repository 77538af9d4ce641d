//! The table through which native code finds the function for an address.

use intcodec_abi::CodePointer;
use rustc_hash::FxHashMap;

use crate::memory::Memory;

/// The array grows over the program's first cells, and over this many in any case.
const MIN_ARRAY_LIMIT: usize = 1 << 17;

/// The entries of functions that can call each other, and the way into them from the host.
#[derive(Clone)]
pub(super) struct EntryTable {
    pub trampoline: CodePointer,
    low: Vec<usize>,
    far: FxHashMap<u64, usize>,
}

impl EntryTable {
    pub fn new(trampoline: CodePointer) -> EntryTable {
        EntryTable { trampoline, low: Vec::new(), far: FxHashMap::default() }
    }

    /// The code to enter at `address`, or 0.
    #[inline]
    pub fn get(&self, address: u64) -> usize {
        let low = usize::try_from(address).ok().and_then(|address| self.low.get(address));
        low.or_else(|| self.far.get(&address)).copied().unwrap_or(0)
    }

    /// The part that native code reads itself.
    #[inline]
    pub fn low(&self) -> &[usize] {
        &self.low
    }

    pub fn set(&mut self, address: u64, function: usize, memory: &Memory) {
        let limit = memory.first_len().max(MIN_ARRAY_LIMIT);
        if address >= limit as u64 {
            self.far.insert(address, function);
            return;
        }
        if address as usize >= self.low.len() {
            // Fresh zeros cost nothing until they are written.
            let mut grown = vec![0; (2 * address as usize).clamp(memory.first_len(), limit)];
            grown[..self.low.len()].copy_from_slice(&self.low);
            self.low = grown;
        }
        self.low[address as usize] = function;
    }

    /// Removes an entry, unless another function has taken it over.
    pub fn remove(&mut self, address: u64, function: usize) {
        if self.get(address) == function && self.far.remove(&address).is_none() {
            self.low[address as usize] = 0;
        }
    }
}
