//! `intcodec debug`.

mod commands;
mod lines;
mod print;
mod session;
mod view;

pub use session::{DebugArgs, debug};
