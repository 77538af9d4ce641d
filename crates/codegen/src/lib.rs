//! Native code, in object files and in executable memory: the optimiser's form by way of our own
//! emitter or lowered to Cranelift, and the plumbing that IntScript shares.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#[cfg(feature = "object")]
mod ahead_of_time;
#[cfg(feature = "object")]
mod editions;
mod executable_memory;
mod in_process;
pub mod ir;
#[cfg(feature = "object")]
mod listing;
mod lower;
#[cfg(feature = "object")]
mod object;
mod target;
#[cfg(feature = "object")]
mod unwind;

#[cfg(feature = "object")]
pub use ahead_of_time::add_program;
pub use executable_memory::{ExecutableMemory, JitBatch};
pub use in_process::{Backend, Emitter};
#[cfg(feature = "object")]
pub use object::{Emit, ObjectFile};
pub use target::{Error, Target};
