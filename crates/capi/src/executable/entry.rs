//! What the `main` of any built executable must do around its run.

use std::ffi::{CStr, OsString, c_char, c_int};
use std::panic::{self, AssertUnwindSafe};

use clap::Parser;
use intcodec_console::{Status, ignore_write_signals, parse_arguments};

use crate::machines::os_string;

/// Parses a C `main`'s arguments as `Options`, calls `run`, and returns the exit status. An error from
/// `run` says why the executable's program cannot be loaded.
///
/// # Safety
///
/// `argv` must point to `argc` valid C strings.
pub unsafe fn executable_main<Options: Parser>(
    argc: c_int,
    argv: *const *const c_char,
    run: impl FnOnce(Options) -> Result<Status, String>,
) -> c_int {
    ignore_write_signals();
    // SAFETY: the caller's promise.
    let argument = |index| os_string(unsafe { CStr::from_ptr(*argv.add(index)) });
    let words = (0..argc.max(0) as usize).map(argument).collect();
    let main = || match parse_arguments(in_unicode(words)) {
        Ok(options) => run(options).unwrap_or_else(|why| Status::Usage.report(why)) as c_int,
        Err(error) => {
            let _ = error.print();
            error.exit_code()
        }
    };
    panic::catch_unwind(AssertUnwindSafe(main)).unwrap_or(Status::Fault as c_int)
}

/// On Windows, a C `main` gets its arguments in a legacy code page. If their ASCII ones match the
/// process's own, this returns the process's, which are in Unicode.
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
