//! The run that Ctrl-C is being caught for, as every system's handler needs it.

#![allow(unsafe_code)]

use std::ptr;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8};
use std::time::Duration;

use super::request::Reaction;
use crate::native::abandon;
use crate::native::presence::{self, Presence};

/// Ctrl-C can come at a moment when nothing can be done, such as just before a wait for input. So its
/// handler tries again this often, until the run has ended.
pub const TICK: Duration = Duration::from_millis(5);
/// After this many ticks, native code is abandoned even where its place is unknown.
const PATIENCE: u32 = 20;

static REACTION: AtomicU8 = AtomicU8::new(0);
static IS_RUNNING: AtomicBool = AtomicBool::new(false);
static PRESENCE: AtomicPtr<Presence> = AtomicPtr::new(ptr::null_mut());

/// Notes that the run is on this thread.
pub fn begin(reaction: Reaction) {
    REACTION.store(reaction as u8, Relaxed);
    PRESENCE.store(presence::of_this_thread(), Relaxed);
    IS_RUNNING.store(true, Relaxed);
}

/// Notes that the machine has stopped, and that what remains must not be interrupted.
pub fn end() {
    IS_RUNNING.store(false, Relaxed);
}

pub fn is_running() -> bool {
    IS_RUNNING.load(Relaxed)
}

pub fn is_to(reaction: Reaction) -> bool {
    REACTION.load(Relaxed) == reaction as u8
}

/// Abandons the run if it may be, and if it is in native code.
///
/// # Safety
///
/// Its thread must be alive and stopped at `pc`. After `true`, it must never go on.
pub unsafe fn try_to_abandon(pc: usize, ticks: u32) -> bool {
    // SAFETY: the caller's promise.
    is_to(Reaction::EndAnywhere)
        && unsafe { abandon(&*PRESENCE.load(Relaxed), pc, ticks >= PATIENCE) }
}
