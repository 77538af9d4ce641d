//! The machine: memory, the interpreter, the contract with native code and the C ABI.
//!
//! It knows nothing of Cranelift, so that built executables can link it alone. This crate is a
//! part of `intcodec`; its only stable interface is `include/intcode.h`.

#[cfg(feature = "capi")]
pub mod capi;
pub mod compiled;
mod fault;
mod interpreter;
mod machine;
pub mod memory;
pub mod native;
pub mod package;
mod ports;
#[cfg(feature = "capi")]
mod precompiled;
pub mod save;
mod statistics;
mod traps;

pub use fault::{Brief, Fault, FaultKind};
pub use machine::{Config, DEFAULT_MAX_MEMORY, Machine, Stop};
pub use ports::{Flow, Ports, Queues, queued_bytes};
pub use statistics::Statistics;
pub use traps::Traps;

/// The text of `intcode.h`.
pub const C_HEADER: &str = include_str!("../include/intcode.h");
