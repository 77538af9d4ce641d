//! The limits that keep a short source from taking much time or memory.

/// The most text in a source, with its included files. Its macros may expand to as much again.
pub const MAX_SOURCE_BYTES: u64 = 256 << 20;

/// The text that macros may expand to in any source, and how much more for each byte of it.
const EXPANSION: (u64, u64) = (32 << 20, 64);

/// The most cells that `DS` may reserve, other than at the end of a program.
pub const MAX_RESERVED_CELLS: u64 = 1 << 24;

/// How deep macros may nest, and how deep included files may.
pub const MAX_DEPTH: usize = 64;

/// The most bytes in a name that a short one can stand for: an argument, or the owner of local names.
pub const MAX_SHARED_NAME_LEN: usize = 255;

/// The most bits in all the uses of constants and arguments that are beyond 64 bits.
pub const MAX_REUSED_BITS: usize = 1 << 28;

/// The size limit, as messages give it.
pub fn size_limit() -> String {
    format!("the size limit of {} MiB", MAX_SOURCE_BYTES >> 20)
}

/// The most text that the macros of a source may expand to, with the strings that they place.
pub fn max_expansion(source_bytes: usize) -> u64 {
    MAX_SOURCE_BYTES.min(EXPANSION.0 + EXPANSION.1 * source_bytes as u64)
}
