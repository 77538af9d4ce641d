//! The contract between a machine and native code, wherever that code was compiled.

mod abi;
mod code;
mod directory;
mod enter;
mod helpers;
pub mod marks;
pub(crate) mod presence;
mod profile;
mod region;
mod tier;
mod wide;

pub use abi::{Arithmetic, Context, EXITED, ExitReason, Helper, SPILL_SLOTS, STACK_BYTES, Variant};
pub use code::Code;
pub use directory::{HASH_MULTIPLIER, HASH_SHIFT, Listing};
pub use profile::{FailedGuard, FailureCounts, FailureRate, Jump, Profile, Stats};
pub use region::{Footprint, Function, Landmark, Region};
pub use tier::{Advice, Compiler, Query};

pub(crate) use directory::Directory;
#[cfg(all(feature = "console", any(unix, windows)))]
pub(crate) use enter::abandon;
pub(crate) use tier::{Tier, Watched};
