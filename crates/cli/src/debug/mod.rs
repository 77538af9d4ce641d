//! `intcodec debug`.

mod commands;
mod lines;
mod session;
mod view;

pub use session::{DebugArgs, debug};
