//! What the `main` of any built executable must do around its run.

#![allow(unsafe_code)]

use std::ffi::{CStr, OsString, c_char, c_int};
use std::panic::{self, AssertUnwindSafe};

use clap::Parser;

use super::arguments::parse_arguments;
use super::status::Status;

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
    ignore_write_signals();
    // SAFETY: the caller's promise.
    let argument = |index| os_string(unsafe { CStr::from_ptr(*argv.add(index)) });
    let words = (0..argc.max(0) as usize).map(argument).collect();
    let main = || match parse_arguments(in_unicode(words)) {
        Ok(options) => run(options) as c_int,
        Err(error) => {
            let _ = error.print();
            error.exit_code()
        }
    };
    panic::catch_unwind(AssertUnwindSafe(main)).unwrap_or(Status::Fault as c_int)
}

/// Makes a closed pipe and a limit on file sizes into errors of the write. Else each is a signal, which
/// kills the process without a word.
pub fn ignore_write_signals() {
    #[cfg(unix)]
    for signal in [libc::SIGPIPE, libc::SIGXFSZ] {
        // SAFETY: ignoring a signal installs no handler.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
}

/// On Windows, a C `main` gets its words in a legacy code page. If these are the process's own, by
/// what they have in ASCII, this gives them as they were typed.
fn in_unicode(words: Vec<OsString>) -> Vec<OsString> {
    if cfg!(not(windows)) {
        return words;
    }
    let typed: Vec<OsString> = std::env::args_os().collect();
    let is_alike = |(typed, word): (&OsString, &OsString)| !typed.is_ascii() || typed == word;
    if typed.len() == words.len() && typed.iter().zip(&words).skip(1).all(is_alike) {
        typed
    } else {
        words
    }
}

/// Keeps bytes that are not UTF-8 where it can, so that they are refused and not replaced.
pub fn os_string(argument: &CStr) -> OsString {
    #[cfg(unix)]
    return std::os::unix::ffi::OsStringExt::from_vec(argument.to_bytes().into());
    #[cfg(not(unix))]
    return argument.to_string_lossy().into_owned().into();
}
