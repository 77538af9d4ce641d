//! The machine: memory, the interpreter, and the contract with native code.
//!
//! It knows no compiler. This crate is a part of `intcodec` and has no stable interface of its own.

pub mod compiled;
mod fault;
mod interpreter;
mod machine;
pub mod memory;
pub mod native;
pub mod package;
mod ports;
pub mod save;
mod statistics;
mod tally;
mod traps;

pub use fault::{Brief, Fault, FaultKind};
pub use machine::{Config, DEFAULT_MAX_MEMORY, Machine, Stop};
pub use ports::{Flow, Ports, Queues, queued_bytes};
pub use statistics::Statistics;
pub use tally::{AddressMap, TakenJump, Tally};
pub use traps::Traps;
