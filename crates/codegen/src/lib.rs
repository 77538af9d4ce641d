//! From SSA form to native code, in executable memory or in an object file, by either back end. It
//! knows no language.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

pub mod background;
mod cranelift;
mod executable_memory;
mod in_process;
#[cfg(feature = "object")]
mod listing;
mod lower;
#[cfg(feature = "object")]
mod object;
mod overflow_branches;
mod target;
#[cfg(feature = "object")]
mod unwind;

pub use in_process::{Backend, InProcess};
#[cfg(feature = "object")]
pub use intcodec_x64::Placement;
#[cfg(feature = "object")]
pub use object::{Emit, ObjectFile};
pub use target::{Error, Target};
