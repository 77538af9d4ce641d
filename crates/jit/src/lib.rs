//! The just-in-time compiler's policy: what to compile, and when.
//!
//! Machines report some of the jumps that they interpret, and the *first tier* compiles a region for each hot
//! target: at once with the direct emitter, or on another thread with Cranelift. That code counts its work.
//! What stays hot is sampled and *promoted*: Cranelift compiles it again as a whole, on another thread.
//! Whatever a failed guard reveals is remembered, so that recompiling converges.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#![forbid(unsafe_code)]

mod built;
mod cost;
mod feedback;
mod jit;
mod planning;
mod policy;
mod profile;
mod promotion;
mod settings;
mod state;
mod totals;

pub use built::{BuiltProgram, FunctionTable};
pub use intcodec_codegen::background::wait_for_background;
pub use intcodec_codegen::{Backend, forbid_executable_memory};
pub use jit::Jit;
pub use settings::Settings;
pub use totals::Totals;
