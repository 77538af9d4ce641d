//! The profiler: exact counts of where a run's instructions go.

mod counts;
mod functions;

pub use counts::{Loop, Profile};
pub use functions::Function;
