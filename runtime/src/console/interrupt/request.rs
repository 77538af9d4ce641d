//! Whether Ctrl-C has been pressed, and what that is to mean.

use std::sync::atomic::{AtomicBool, Ordering};

pub(super) static PENDING: AtomicBool = AtomicBool::new(false);

/// What becomes of a run at Ctrl-C.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reaction {
    /// It pauses, and the process lives on.
    Pause,
    /// It pauses, and then the process ends by that signal.
    End,
    /// The same, unless it is in native code, where it is abandoned.
    EndAnywhere,
}

/// Whether Ctrl-C has been pressed.
#[inline]
pub fn is_pending() -> bool {
    PENDING.load(Ordering::Relaxed)
}

/// The same, and forgets that it has.
pub fn take_pending() -> bool {
    PENDING.swap(false, Ordering::Relaxed)
}
