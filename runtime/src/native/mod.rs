//! The contract between a machine and native code, wherever that code was compiled.

mod abi;
mod code;
mod enter;
mod guards;
mod profile;
mod tier;

pub use abi::{Arithmetic, Context, Exit, ExitReason, MAX_RB, Variant};
pub use code::{Code, Footprint, Function, Region};
pub use enter::{INPUT_SYMBOL, OUTPUT_SYMBOL, symbols};
pub use guards::{BAKED, MAX_FRAME_SPAN};
pub use profile::{FailedGuard, Jump, Profile, Stats};
pub use tier::{Advice, Compiler};

pub(crate) use profile::JumpLog;
pub(crate) use tier::Tier;
