//! Native code from Cranelift: the lowering of Intcode regions, which serves the JIT and object
//! files alike, and the plumbing that IntScript shares with it.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

mod executable_memory;
pub mod ir;
#[cfg(feature = "object")]
mod object;
mod target;

pub use executable_memory::{ExecutableMemory, JitBatch};
#[cfg(feature = "object")]
pub use object::{Emit, ObjectFile};
pub use target::{Error, Target};
