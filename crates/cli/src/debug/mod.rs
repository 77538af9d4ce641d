//! `intcodec debug`.

mod breakpoints;
mod commands;
mod completion;
mod input_file;
mod lines;
mod print;
mod printer;
mod session;
mod view;

pub use session::{DebugArgs, debug};
