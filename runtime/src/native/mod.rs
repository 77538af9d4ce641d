//! An Intcode machine's side of native code, wherever that was compiled.

mod code;
mod directory;
mod enter;
mod entries;
mod exits;
mod helpers;
pub mod marks;
pub mod presence;
mod region;
mod report;
mod tier;
mod variant;
mod wide;

pub use code::Code;
#[cfg(feature = "interrupt")]
pub use enter::stopped_address;
pub use exits::ExitReason;
pub use helpers::Helper;
pub use intcodec_abi::{CodePointer, NativeCode, PcRange};
pub use region::{CompiledRegion, Footprint, Origin};
pub use report::{FailedGuard, FailureCounts, FailureRate, Jump, Logging, Report, Stats};
pub use tier::{Advice, Compiler, Query};
pub use variant::{Arithmetic, Variant};

pub(crate) use directory::Directory;
pub(crate) use tier::{Instrumentation, Tier};
