//! The interpreter tier: a reference that defines every instruction, and a fast path for the usual ones.

mod counted;
mod cursor;
mod reference;
pub(crate) mod threaded;
