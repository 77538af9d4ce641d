//! Ctrl-C as SIGINT.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};
use std::time::{Duration, Instant};
use std::{mem, ptr};

use libc::{SIG_DFL, SIGALRM, SIGINT};

use super::caught::{self, TICK};
use super::request::{PENDING, Reaction, is_pending};

/// This long after the first, another Ctrl-C kills. `timeout` and some shells send two at once.
const SECOND_PRESS_DELAY: Duration = Duration::from_millis(250);

static RUNNER: AtomicUsize = AtomicUsize::new(0);
static TICKS: AtomicU32 = AtomicU32::new(0);
/// Only the handler of the first Ctrl-C sets it, so setting it never waits.
static FIRST_PRESS: OnceLock<Instant> = OnceLock::new();

/// Catches Ctrl-C while it lives. If the [`Reaction`] is to end the process, dropping it does that.
pub struct Interrupts(Option<Reaction>);

impl Interrupts {
    /// Catches it for a run on this thread, unless the process ignores it or catches it already.
    pub fn catch(reaction: Reaction) -> Interrupts {
        // SAFETY: zeros are a valid action, and with no new one this only reads the old.
        let is_free = unsafe {
            let mut old: libc::sigaction = mem::zeroed();
            libc::sigaction(SIGINT, ptr::null(), &mut old) == 0 && old.sa_sigaction == SIG_DFL
        };
        if is_free {
            caught::begin(reaction);
            RUNNER.store(this_thread(), Relaxed);
            install(SIGINT);
        }
        Interrupts(is_free.then_some(reaction))
    }

    /// Says that the machine has stopped. From here on, Ctrl-C interrupts no system call.
    pub fn end_run(&self) {
        if self.0.is_some() {
            caught::end();
            install(SIGINT);
            if is_pending() {
                set_timer(Duration::ZERO);
            }
        }
    }
}

impl Drop for Interrupts {
    fn drop(&mut self) {
        let Some(reaction) = self.0 else { return };
        // SAFETY: this installs no handler.
        unsafe { libc::signal(SIGINT, SIG_DFL) };
        if reaction != Reaction::Pause && is_pending() {
            die();
        }
    }
}

fn this_thread() -> usize {
    // SAFETY: it takes nothing and cannot fail.
    unsafe { libc::pthread_self() as usize }
}

/// During the run without `SA_RESTART`, so that a wait for input ends. With `SA_NODEFER`, so that a second Ctrl-C
/// still kills while the first is stuck in writing.
fn install(signal: c_int) {
    // SAFETY: zeros are a valid action, and the handler has the signature that `SA_SIGINFO` asks for.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        action.sa_sigaction = handle as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_NODEFER;
        if !caught::is_running() {
            action.sa_flags |= libc::SA_RESTART;
        }
        libc::sigaction(signal, &action, ptr::null_mut());
    }
}

extern "C" fn handle(signal: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
    let runner = RUNNER.load(Relaxed);
    if this_thread() != runner {
        // SAFETY: that thread outlives its `Interrupts`.
        unsafe { libc::pthread_kill(runner as libc::pthread_t, signal) };
        return;
    }
    let was_pending = PENDING.swap(true, Relaxed);
    if caught::reaction_is(Reaction::Pause) {
        return;
    }
    if !was_pending {
        let _ = FIRST_PRESS.set(Instant::now());
        if caught::is_running() {
            install(SIGALRM);
            set_timer(TICK);
        }
    }
    let ticks = TICKS.fetch_add((signal == SIGALRM).into(), Relaxed);
    // SAFETY: this is that thread, the kernel passed this context, and `die` does not return to abandoned code.
    let is_abandoned = unsafe { caught::try_to_abandon(program_counter(context), ticks) };
    let is_second_press = signal == SIGINT
        && FIRST_PRESS.get().is_some_and(|first| first.elapsed() >= SECOND_PRESS_DELAY);
    if is_abandoned || is_second_press {
        die();
    }
}

/// Raises `SIGALRM` at this interval, which is under a second, or with zero no longer.
fn set_timer(interval: Duration) {
    let tick = libc::timeval { tv_sec: 0, tv_usec: interval.subsec_micros() as _ };
    let timer = libc::itimerval { it_interval: tick, it_value: tick };
    // SAFETY: the timer is valid, and the process is ending, so nothing else needs it.
    unsafe { libc::setitimer(libc::ITIMER_REAL, &timer, ptr::null_mut()) };
}

/// Ends the process as an uncaught Ctrl-C does, which tells a shell to end its loop too.
fn die() -> ! {
    // SAFETY: these install no handler, and may be called in one.
    unsafe {
        libc::signal(SIGINT, SIG_DFL);
        libc::raise(SIGINT);
        libc::_exit(128 + SIGINT)
    }
}

/// Where the interrupted thread was, or 0 on a system that this does not know.
///
/// # Safety
///
/// `context` must be a signal handler's.
unsafe fn program_counter(context: *mut c_void) -> usize {
    #[cfg(target_os = "linux")]
    // SAFETY: the caller's promise.
    let context = unsafe { &(*context.cast::<libc::ucontext_t>()).uc_mcontext };
    #[cfg(target_os = "macos")]
    // SAFETY: the caller's promise.
    let context = unsafe { &(*(*context.cast::<libc::ucontext_t>()).uc_mcontext).__ss };
    cfg_select! {
        all(target_os = "macos", target_arch = "x86_64") => context.__rip as usize,
        all(target_os = "macos", target_arch = "aarch64") => context.__pc as usize,
        all(target_os = "linux", target_arch = "x86_64") => context.gregs[libc::REG_RIP as usize] as usize,
        all(target_os = "linux", target_arch = "aarch64") => context.pc as usize,
        all(target_os = "linux", target_arch = "riscv64") => context.__gregs[0] as usize,
        _ => {
            let _ = context;
            0
        }
    }
}
