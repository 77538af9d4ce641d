//! Native code from Cranelift: the lowering of Intcode regions, which serves the JIT and object
//! files alike, and the plumbing that IntScript shares with it.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#[cfg(feature = "object")]
mod ahead_of_time;
mod executable_memory;
mod in_process;
pub mod ir;
mod lower;
#[cfg(feature = "object")]
mod object;
mod target;

#[cfg(feature = "object")]
pub use ahead_of_time::add_program;
pub use executable_memory::{ExecutableMemory, JitBatch};
pub use in_process::Backend;
pub use lower::Options;
#[cfg(feature = "object")]
pub use object::{Emit, ObjectFile};
pub use target::{Error, Target};
