//! The run that Ctrl-C is being caught for, as every system's handler needs it.

#![allow(unsafe_code)]

use std::ptr;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8};
use std::time::Duration;

use intcodec_runtime::native::presence::{self, Presence};
use intcodec_runtime::native::stopped_address;

use super::request::{REPORT, Reaction};

/// Ctrl-C can come at a moment when nothing can be done, such as just before a wait for input. So its
/// handler tries again this often, until the run has ended.
pub const TICK: Duration = Duration::from_millis(5);
/// After this many ticks, native code is abandoned even where its place is unknown.
const MAX_TICKS: u32 = 20;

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

pub fn reaction_is(reaction: Reaction) -> bool {
    REACTION.load(Relaxed) == reaction as u8
}

/// Abandons the run if it may be, and if it is in native code.
///
/// # Safety
///
/// Its thread must be alive and stopped at `pc`. After `true`, it must never go on.
pub unsafe fn try_to_abandon(pc: usize, ticks: u32) -> bool {
    // Taking it keeps a nested signal from reporting again.
    let report = REPORT.swap(ptr::null_mut(), SeqCst);
    if report.is_null() {
        return false;
    }
    // SAFETY: the caller's promise.
    let address = unsafe { stopped_address(&*PRESENCE.load(Relaxed), pc, ticks >= MAX_TICKS) };
    match address {
        // SAFETY: `abandonable` has not returned, so the pointer is valid. Its thread is in native
        // code, which could as well have called the ports, so it holds no lock and no borrow of theirs.
        Some(address) => unsafe { (*report.cast::<&dyn Fn(u64)>())(address) },
        None => REPORT.store(report, SeqCst),
    }
    address.is_some()
}
