//! Machine code for x86-64 from legalised SSA form, in one pass that also allocates registers.
//!
//! It takes a small fraction of Cranelift's time, which matters where compiling is a part of the run,
//! and its overflow checks are shorter. It only makes bytes, which need no relocation, and never runs them.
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
mod registers;

pub use assembler::{MachineCode, Prologue};
pub use blocks::{Batch, Placement};
pub use convention::{Convention, adapter, trampoline};
