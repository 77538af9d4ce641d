//! From SSA form to native code, in executable memory or in an object file, by either back end. It
//! knows no language.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

pub mod background;
#[cfg(feature = "cranelift")]
mod cranelift;
mod error;
mod executable_memory;
mod in_process;
#[cfg(feature = "object")]
mod listing;
#[cfg(feature = "object")]
mod object;
#[cfg(feature = "object")]
mod unwind;

#[cfg(feature = "cranelift")]
pub use cranelift::Target;
pub use error::Error;
pub use executable_memory::forbid_executable_memory;
pub use in_process::{Backend, InProcess};
#[cfg(feature = "object")]
pub use intcodec_x64::Placement;
#[cfg(feature = "object")]
pub use object::{Emit, ObjectFile};
