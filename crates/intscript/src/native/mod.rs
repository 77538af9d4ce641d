//! The native tier of a run: its regions, when they are compiled, and how they are entered.

#![cfg_attr(not(feature = "compile"), allow(dead_code, unused_imports))]

mod enter;
pub mod package;
pub mod plan;
mod tier;

pub use enter::{Exit, HELPER_NAMES, Host, NativeRegion, RUN_COMMAND, Variant};
pub use tier::{Job, Native, Promoter, SLICE, jobs};
