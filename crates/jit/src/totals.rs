//! Counts of what has been compiled.

use std::fmt::{self, Display};
use std::ops::Add;
use std::time::Duration;

/// The work that a [`Jit`](crate::Jit) has done, in one tier or in both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    /// The regions compiled.
    pub regions: usize,
    /// The instructions in them.
    pub instructions: usize,
    /// The time that planning and compiling took, on whichever thread.
    pub time: Duration,
}

impl Add for Totals {
    type Output = Totals;

    fn add(self, other: Totals) -> Totals {
        Totals {
            regions: self.regions + other.regions,
            instructions: self.instructions + other.instructions,
            time: self.time + other.time,
        }
    }
}

impl Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let milliseconds = self.time.as_secs_f64() * 1e3;
        write!(f, "{} ({} instructions in {milliseconds:.3} ms)", self.regions, self.instructions)
    }
}
