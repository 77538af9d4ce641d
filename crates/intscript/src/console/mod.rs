//! A run on the standard streams, the same for `jit`, `interp` and built executables.

mod driver;
mod executable;
mod options;
mod streams;

pub use driver::{reader, run};
pub use options::limits;
