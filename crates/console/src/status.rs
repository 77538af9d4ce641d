//! Exit statuses.

use std::fmt::Display;
use std::io::{self, Write};

/// How a command ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The program halted, or its reader went away.
    Success = 0,
    /// The program faulted.
    Fault = 1,
    /// The command line or a file is at fault.
    Usage = 2,
}

impl Status {
    /// Prints `message` to standard error as an error, and returns this status.
    pub fn report(self, message: impl Display) -> Status {
        // A failure to write to standard error cannot be reported.
        let _ = writeln!(io::stderr(), "error: {message}");
        self
    }
}
