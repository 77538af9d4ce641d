//! The `.icsave` format, which `docs/debugging.md` defines. Every version of it stays readable.

mod decode;
mod encode;
mod layout;

pub use decode::{Refusal, Restored, read, waits_for_input};
pub use encode::write;
pub use layout::{EXTENSION, MARK, has_extension};
