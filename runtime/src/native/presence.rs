//! Which activation this thread is running the native code of, for a signal handler to find.
//!
//! While one is present the thread holds no lock, and is not in the middle of changing its ports.

use std::cell::Cell;
use std::ptr;
use std::sync::atomic::{Ordering, compiler_fence};

thread_local!(static PRESENT: Cell<*mut ()> = const { Cell::new(ptr::null_mut()) });

/// Makes an activation the present one, or with null none, and returns the one that was.
#[inline(always)]
pub fn replace(activation: *mut ()) -> *mut () {
    // Only a run on the console is ever abandoned.
    if cfg!(not(feature = "console")) {
        return ptr::null_mut();
    }
    compiler_fence(Ordering::SeqCst);
    let old = PRESENT.replace(activation);
    compiler_fence(Ordering::SeqCst);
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
