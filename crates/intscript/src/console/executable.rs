//! The entry point of built executables.

#![allow(unsafe_code)]

use std::ffi::{c_char, c_int};

use clap::{Arg, Parser};
use intcodec_runtime::compiled::Compiled;
use intcodec_runtime::console::{RunOptions, Status, executable_main};

use super::driver;
use super::options::intcode_options;
use crate::Native;

/// An IntScript program, compiled by intcodec
#[derive(Parser)]
#[command(mut_args(hide_if_refused))]
struct Options {
    #[command(flatten)]
    run: RunOptions,

    /// Read and write a number a line, instead of bytes
    #[arg(long)]
    decimal: bool,
}

fn hide_if_refused(arg: Arg) -> Arg {
    let refused = intcode_options(&RunOptions::default());
    let is_refused = refused.iter().any(|&(name, ..)| arg.get_long() == Some(name));
    if is_refused { arg.hide(true) } else { arg }
}

/// # Safety
///
/// `compiled` must come from `compile::add_program`, and the rest be the arguments of `main`.
#[unsafe(no_mangle)]
unsafe extern "C" fn intcodec_intscript_main(
    compiled: &Compiled,
    argc: c_int,
    argv: *const *const c_char,
) -> c_int {
    let run = |options: Options| {
        // SAFETY: the caller's promise.
        let native = match unsafe { Native::of_object(compiled) } {
            Ok(native) => native,
            Err(refusal) => return Status::Usage.report(refusal),
        };
        driver::run(&native.program().clone(), || Some(native), &options.run, options.decimal)
    };
    // SAFETY: the caller's promise.
    unsafe { executable_main(argc, argv, run) }
}
