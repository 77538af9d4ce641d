//! Compiling ahead of time: executables, objects and listings.

pub mod c_library;
mod compile;
mod link;
mod options;
mod runtime_library;
mod target;

pub use options::{BuildOptions, Emit};
pub use target::Target;
