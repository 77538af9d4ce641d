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
pub use pack::{Build, LAST_ADDRESS, Overflow};
pub use sketch::sketch;
