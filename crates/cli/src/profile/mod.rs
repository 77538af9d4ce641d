//! `intcodec profile`.

mod command;
mod report;
mod rows;

pub use command::{ProfileArgs, profile};
