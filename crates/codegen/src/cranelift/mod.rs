//! All that needs Cranelift, except for object files.

pub mod compile;
pub mod in_process;
mod jit_batch;
pub mod lower;
pub mod overflow_branches;
mod relaxation;
mod target;

pub use target::Target;
