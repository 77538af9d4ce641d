//! Which activation a thread is running the native code of, for the handler of Ctrl-C to find.
//!
//! While one is present the thread holds no lock, and is not in the middle of changing its ports.

use std::ptr;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicPtr, compiler_fence};

/// A thread's present activation, or null. Others look only while that thread is stopped.
pub type Presence = AtomicPtr<()>;

thread_local!(static PRESENT: Presence = const { AtomicPtr::new(ptr::null_mut()) });

/// That of this thread, which lives as long as the thread does.
#[cfg(feature = "interrupt")]
pub fn of_this_thread() -> *mut Presence {
    PRESENT.with(|presence| ptr::from_ref(presence).cast_mut())
}

/// Makes an activation the present one, or with null none, and returns the one that was.
#[inline(always)]
pub fn replace(activation: *mut ()) -> *mut () {
    // Only a run on the console is ever abandoned.
    if cfg!(not(feature = "interrupt")) {
        return ptr::null_mut();
    }
    compiler_fence(SeqCst);
    let old = PRESENT.with(|presence| presence.load(Relaxed));
    PRESENT.with(|presence| presence.store(activation, Relaxed));
    compiler_fence(SeqCst);
    old
}

/// Does work that a signal handler must not break into.
#[inline(always)]
pub fn away<T>(work: impl FnOnce() -> T) -> T {
    let activation = replace(ptr::null_mut());
    let result = work();
    replace(activation);
    result
}
