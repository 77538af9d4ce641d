//! `libintcode.a`: machines for C programs, and the `main` of built executables.
//!
//! This crate is a part of `intcodec`; its only stable interface is `include/intcode.h`.

#[cfg(feature = "exports")]
mod executable;
#[cfg(feature = "exports")]
mod machines;

/// The text of `intcode.h`.
pub const HEADER: &str = include_str!("../include/intcode.h");
