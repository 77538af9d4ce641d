//! Machine code for x86-64 from the optimiser's SSA form, in one pass that also allocates registers.
//!
//! The JIT uses this where it can, because compiling is a part of the run: it takes a small fraction
//! of Cranelift's time. It only makes bytes, which need no relocation, and never runs them.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#![forbid(unsafe_code)]

mod assembler;
mod blocks;
mod convention;
mod exits;
mod lifetimes;
mod moves;
mod operations;
mod reach;
mod registers;

pub use blocks::Batch;
pub use convention::trampoline;
