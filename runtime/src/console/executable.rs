//! What the `main` of any built executable must do around its run.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int};
use std::panic::{self, AssertUnwindSafe};

use clap::Parser;

use super::Status;

/// Parses a C `main`'s arguments as `Options`, calls `run`, and returns the exit status.
///
/// # Safety
///
/// `argv` must point to `argc` valid C strings.
pub unsafe fn executable_main<Options: Parser>(
    argc: c_int,
    argv: *const *const c_char,
    run: impl FnOnce(Options) -> Status,
) -> c_int {
    // A Rust `main` starts the same way, so that a closed pipe is an error and not a signal.
    #[cfg(target_os = "linux")]
    // SAFETY: ignoring a signal installs no handler.
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_IGN);
    }
    // SAFETY: the caller's promise.
    let argument =
        |index| unsafe { CStr::from_ptr(*argv.add(index)) }.to_string_lossy().into_owned();
    let main = || match Options::try_parse_from((0..argc.max(0) as usize).map(argument)) {
        Ok(options) => run(options) as c_int,
        Err(error) => {
            let _ = error.print();
            error.exit_code()
        }
    };
    panic::catch_unwind(AssertUnwindSafe(main)).unwrap_or(Status::Fault as c_int)
}
