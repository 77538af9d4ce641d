//! Values of up to 128 bits, which native code can work on without a helper.

/// The values of some cells that hold a *marker*: `i64::MIN` or `i64::MAX`, by the sign of a value that is
/// too large for the cell. A cell's slot is its address modulo [`WideCache::SLOTS`]. Native code may give a
/// slot another value that needs a marker, but never another address.
#[repr(C)]
#[derive(Clone, Debug)]
pub struct WideCache {
    /// A bit for each slot that has been written.
    pub dirty: u64,
    /// The cell in each slot, or [`WideCache::FREE`].
    pub addresses: [u64; Self::SLOTS],
    /// The low half of its value.
    pub lows: [u64; Self::SLOTS],
    /// The high half.
    pub highs: [i64; Self::SLOTS],
}

impl WideCache {
    /// One for each bit of a word.
    pub const SLOTS: usize = 64;
    /// The address of no cell.
    pub const FREE: u64 = u64::MAX;
    /// A cache with no cell, which native code therefore never writes.
    pub const EMPTY: &WideCache =
        &WideCache { dirty: 0, addresses: [Self::FREE; _], lows: [0; _], highs: [0; _] };

    /// The value in a slot.
    #[inline(always)]
    pub fn get(&self, slot: usize) -> i128 {
        i128::from(self.highs[slot]) << 64 | i128::from(self.lows[slot])
    }

    /// Replaces it.
    #[inline(always)]
    pub fn set(&mut self, slot: usize, value: i128) {
        (self.lows[slot], self.highs[slot]) = (value as u64, (value >> 64) as i64);
    }
}
