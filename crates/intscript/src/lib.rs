//! IntScript, a tape language whose whole source is one integer.
//!
//! Data flows one way: a file becomes a [`Program`], which a [`Machine`] runs in three tiers. The
//! reference step defines every command. The interpreter and native code do only what is easy, on
//! small values in the dense part of the tape, and hand it anything else. So faults, limits and
//! big numbers have one implementation, and every tier gives the same results.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

pub mod codec;
#[cfg(feature = "compile")]
pub mod compile;
mod error;
mod interpreter;
mod listing;
mod machine;
mod native;
mod program;
mod reference;
mod scanner;
mod source;
mod tape;

pub use error::{Error, ErrorLocation};
pub use machine::{Fault, Limits, Machine, Transcript};
pub use native::Native;
pub use program::{MAX_COMMANDS, MAX_DEPTH, Program};
pub use reference::Cause;
