//! The playground's side of its worker: it answers the page's requests with the `intcodec` library.
//!
//! Requests and answers are JSON. A run goes on only for as long as one request allows, so the page
//! stops it by asking no more. This crate has no stable interface.

#[cfg(any(target_family = "wasm", clippy))]
mod exports;
mod format;
mod intcode;
mod intscript;
mod playground;
mod protocol;
mod runner;
mod saved;
mod session;
mod source;
mod transcript;

pub use playground::Playground;
