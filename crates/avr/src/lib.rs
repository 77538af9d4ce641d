//! Arduino images and the serial host of intcodec.
//!
//! The interpreter is the C in `firmware/`, which ships built. An image is that firmware with a
//! packed program after it; a sketch is its source with the same bytes in an array.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#![forbid(unsafe_code)]

mod hex;
pub mod host;
mod mcu;
mod pack;
mod sketch;

pub use hex::hex;
pub use mcu::{Mcu, Ram};
pub use pack::Overflow;
pub use sketch::sketch;

/// The highest address that a board or its host accepts.
pub const LAST_ADDRESS: u32 = i32::MAX as u32;

/// An image or a sketch.
#[derive(Clone, Debug)]
pub struct Build {
    /// The file's contents.
    pub text: String,
    /// The bytes of flash that the program takes, without the firmware.
    pub program_bytes: usize,
    /// How many of the program's first cells are in flash. The board gets the rest from its host.
    pub cells_in_flash: usize,
}
