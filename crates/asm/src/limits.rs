//! The limits that keep a short source from taking much time or memory.

/// The most text in a source, with its included files and the body of each macro that it uses.
pub const MAX_SOURCE_BYTES: u64 = 256 << 20;

/// The most cells in a program, which is as many as the longest source can spell out.
pub const MAX_CELLS: u64 = MAX_SOURCE_BYTES;

/// How deep macros may nest, and how deep included files may.
pub const MAX_DEPTH: usize = 64;

/// The most bits in all the uses of constants and arguments that are beyond 64 bits.
pub const MAX_REUSED_BITS: usize = 1 << 28;

/// The size limit, as messages give it.
pub fn size_limit() -> String {
    format!("the size limit of {} MiB", MAX_SOURCE_BYTES >> 20)
}
