//! How a run was shared between the tiers.

use std::fmt::{self, Display};
use std::time::Duration;

/// How a machine's run was shared between the interpreter and compiled code. It prints as a fuller
/// report in whole lines, whose wording may change.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// The instructions, or IntScript's commands, that were interpreted.
    pub interpreted: u64,
    /// The regions that were compiled, also for any machines that share its code.
    pub regions: u64,
    /// The time that compiling them added to the runs.
    pub compile_time: Duration,
    text: String,
}

impl Statistics {
    pub(crate) fn of(inner: intcodec_runtime::Statistics) -> Statistics {
        let intcodec_runtime::Statistics { interpreted, regions, compile_time, text } = inner;
        Statistics { interpreted, regions, compile_time, text }
    }
}

impl Display for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
