//! Whether Ctrl-C has been pressed, and what that is to mean.

use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};

pub(super) static PENDING: AtomicBool = AtomicBool::new(false);
/// Points to the `&dyn Fn(u64)` of a run that is [`abandonable`], and is otherwise null.
pub(super) static REPORT: AtomicPtr<()> = AtomicPtr::new(ptr::null_mut());

/// What becomes of a run at Ctrl-C.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reaction {
    /// It pauses, and the process lives on.
    Pause,
    /// It pauses, and then the process ends by that signal.
    End,
}

/// Calls `run`, whose native code Ctrl-C may abandon. The handler then calls `report` with the address
/// that the program was near, and ends the process.
pub fn abandonable<T>(report: &dyn Fn(u64), run: impl FnOnce() -> T) -> T {
    struct Registration;

    impl Drop for Registration {
        fn drop(&mut self) {
            REPORT.store(ptr::null_mut(), Ordering::SeqCst);
        }
    }

    REPORT.store(ptr::from_ref(&report).cast_mut().cast(), Ordering::SeqCst);
    let _registration = Registration;
    run()
}

/// Notes a Ctrl-C that has come as a key, from a terminal in raw mode.
pub fn request() {
    PENDING.store(true, Ordering::Relaxed);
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
