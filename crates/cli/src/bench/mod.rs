//! `intcodec bench`.
//!
//! Each tier runs as the command that a user would type, in a process of its own, so that none
//! profits from another's warm-up. It times itself, which leaves out starting the process and reading
//! the file.

mod measure;
mod progress;
mod record;
mod report;
mod trial;

pub use measure::{BenchArgs, bench};
