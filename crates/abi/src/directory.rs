//! The hash table of the far arrays.
//!
//! The addresses are cut into chunks, and a far array lies in one chunk. A search starts at the bucket
//! that an address's chunk hashes to, and goes on until one holds the address or is empty. The table
//! never wraps round.

/// A chunk has 2 to the power of this many cells.
pub const CHUNK_BITS: u32 = 20;
/// Added to an address before the shift, so that round addresses, where stacks start, are no edges.
pub const CHUNK_BIAS: u64 = 0x5_5200;
/// See [`hash_of`].
pub const HASH_MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;
/// See [`hash_of`].
pub const HASH_SHIFT: u32 = 38;

/// The number of the chunk that holds an address.
#[inline]
pub fn chunk_of(address: u64) -> u64 {
    address.wrapping_add(CHUNK_BIAS) >> CHUNK_BITS
}

/// Masked with [`Context::bucket_mask`](crate::Context::bucket_mask), this is the offset in bytes of
/// the first bucket to search for an address.
#[inline]
pub fn hash_of(address: u64) -> u64 {
    chunk_of(address).wrapping_mul(HASH_MULTIPLIER) >> HASH_SHIFT
}

/// A far array. Its host addresses are exposed, as native code uses them.
#[repr(C, align(64))]
#[derive(Clone, Copy, Debug)]
pub struct Bucket {
    /// Its first address.
    pub start: u64,
    /// Its length; 0 for an empty bucket.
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

impl Bucket {
    /// A bucket that ends a search.
    pub const EMPTY: Bucket =
        Bucket { start: 0, len: 0, shift: 0, marks_start: 0, marks_len: 0, marks: 0, cells: 0 };
}
