//! Where there are no signals, Ctrl-C does what the system does.

use super::request::Reaction;

/// Ctrl-C is not caught here.
pub struct Interrupts;

impl Interrupts {
    /// Does nothing.
    pub fn catch(_: Reaction) -> Interrupts {
        Interrupts
    }

    /// Does nothing.
    pub fn end_run(&self) {}
}
