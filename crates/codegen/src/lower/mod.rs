//! From legalised SSA form to a Cranelift function, one operation at a time.
//!
//! Each is `(context, bp, ip) -> (next, bp)` in Cranelift's `tail` convention.

mod blocks;
mod operations;
mod overflow;
mod trampoline;
mod writer;

pub(crate) use blocks::{function, placement};
pub(crate) use trampoline::trampoline;
