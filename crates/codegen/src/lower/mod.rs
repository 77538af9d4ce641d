//! From the optimiser's form to a Cranelift function, one operation at a time.
//!
//! A region is a function `(context, rb, ip) -> (next, rb)` in Cranelift's `tail` convention.

mod blocks;
mod operations;
mod reach;
mod trampoline;
mod writer;

pub(crate) use blocks::{landmarks, region};
pub(crate) use trampoline::trampoline;
