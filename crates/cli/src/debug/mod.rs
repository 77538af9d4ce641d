//! `intcodec debug`.

mod commands;
mod lines;
mod print;
mod printer;
mod session;
mod view;

pub use session::{DebugArgs, debug};
