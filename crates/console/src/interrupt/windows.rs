//! Ctrl-C as a console event, whose handler gets a thread of its own.

#![allow(unsafe_code)]

use std::ffi::c_void;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};
use std::{mem, ptr, thread};

use windows_sys::Win32::Foundation::{CloseHandle, FALSE, STATUS_CONTROL_C_EXIT, TRUE};
use windows_sys::Win32::System::Console::{
    CTRL_C_EVENT, GetStdHandle, STD_INPUT_HANDLE, SetConsoleCtrlHandler,
};
use windows_sys::Win32::System::Diagnostics::Debug::{CONTEXT, GetThreadContext};
use windows_sys::Win32::System::IO::CancelIoEx;
use windows_sys::Win32::System::Threading::{
    ExitProcess, GetCurrentThreadId, OpenThread, ResumeThread, SuspendThread, THREAD_GET_CONTEXT,
    THREAD_SUSPEND_RESUME,
};

use super::caught::{self, TICK};
use super::request::{PENDING, Reaction, is_pending};
use crate::readiness::is_stdin_a_file;

/// The thread of the run. It takes this lock to end the run, so it is alive while another holds it.
static RUNNER: Mutex<Option<u32>> = Mutex::new(None);

/// Catches Ctrl-C while it lives. If the [`Reaction`] is to end the process, dropping it does that.
pub struct Interrupts(Option<Reaction>);

impl Interrupts {
    /// Catches it for a run on this thread, unless that is being done already.
    pub fn catch(reaction: Reaction) -> Interrupts {
        let mut runner = RUNNER.lock().unwrap_or_else(PoisonError::into_inner);
        if runner.is_some() {
            return Interrupts(None);
        }
        caught::begin(reaction);
        // SAFETY: the handler has the signature that is asked for.
        unsafe {
            *runner = Some(GetCurrentThreadId());
            SetConsoleCtrlHandler(Some(handle), TRUE);
        }
        Interrupts(Some(reaction))
    }

    /// Says that the machine has stopped. From here on, Ctrl-C cancels no read.
    pub fn end_run(&self) {
        let _runner = RUNNER.lock().unwrap_or_else(PoisonError::into_inner);
        caught::end();
    }
}

impl Drop for Interrupts {
    fn drop(&mut self) {
        let Some(reaction) = self.0 else { return };
        if reaction != Reaction::Pause && is_pending() {
            die();
        }
        *RUNNER.lock().unwrap_or_else(PoisonError::into_inner) = None;
        // SAFETY: this removes the handler.
        unsafe { SetConsoleCtrlHandler(Some(handle), FALSE) };
    }
}

/// Returning `FALSE` lets the system end the process, as a second Ctrl-C does.
unsafe extern "system" fn handle(event: u32) -> i32 {
    if event != CTRL_C_EVENT {
        return FALSE;
    }
    let was_pending = PENDING.swap(true, Relaxed);
    if caught::reaction_is(Reaction::Pause) {
        return TRUE;
    }
    let may_wait = !is_stdin_a_file();
    for ticks in (0..).take_while(|_| !was_pending) {
        let runner = RUNNER.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(id) = *runner else { break };
        if caught::is_running() {
            // SAFETY: a cancelled read only fails. The lock keeps the runner's thread alive.
            unsafe {
                may_wait.then(|| CancelIoEx(GetStdHandle(STD_INPUT_HANDLE), ptr::null()));
                try_to_abandon(id, ticks);
            }
        }
        drop(runner);
        thread::sleep(TICK);
    }
    FALSE
}

/// # Safety
///
/// `id` must be the living thread of the run.
unsafe fn try_to_abandon(id: u32, ticks: u32) {
    // SAFETY: the thread is stopped once its context has been read, and `die` never resumes it.
    unsafe {
        let thread = OpenThread(THREAD_SUSPEND_RESUME | THREAD_GET_CONTEXT, FALSE, id);
        if !thread.is_null() && SuspendThread(thread) != u32::MAX {
            if program_counter(thread).is_some_and(|pc| caught::try_to_abandon(pc, ticks)) {
                die();
            }
            ResumeThread(thread);
        }
        CloseHandle(thread);
    }
}

/// # Safety
///
/// `thread` must be the handle of a suspended thread.
unsafe fn program_counter(thread: *mut c_void) -> Option<usize> {
    #[repr(align(16))]
    struct Aligned(CONTEXT);

    // SAFETY: zeros are a valid context.
    let Aligned(context) = &mut unsafe { mem::zeroed::<Aligned>() };
    context.ContextFlags = cfg_select! {
        target_arch = "x86_64" => windows_sys::Win32::System::Diagnostics::Debug::CONTEXT_CONTROL_AMD64,
        _ => return None,
    };
    // SAFETY: the caller's promise, and the context is aligned.
    let is_read = unsafe { GetThreadContext(thread, context) } != FALSE;
    cfg_select! {
        target_arch = "x86_64" => is_read.then_some(context.Rip as usize),
        _ => None,
    }
}

/// Ends the process as an uncaught Ctrl-C does.
fn die() -> ! {
    // SAFETY: it takes only a number.
    unsafe { ExitProcess(STATUS_CONTROL_C_EXIT as u32) }
}
