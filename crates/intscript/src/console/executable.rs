//! The entry point of built executables.
//!
//! An object carries the program's source, and functions for each region within the budget. The
//! plan depends on the source alone, so it is made again here.

#![allow(unsafe_code)]

use std::ffi::{c_char, c_int};
use std::slice;

use clap::{Arg, Parser};
use intcodec_runtime::compiled::Compiled;
use intcodec_runtime::console::{RunOptions, Status, executable_main};

use crate::native::{Function, Job, jobs, plan};
use crate::{Native, Program};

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
    let refused = super::intcode_options(&RunOptions::default());
    let is_refused = refused.iter().any(|&(name, ..)| arg.get_long() == Some(name));
    arg.hide(is_refused)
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
        let program = match compiled.contents().map(Program::parse) {
            Ok(Ok(program)) => program,
            Ok(Err(_)) => return Status::Usage.report("the object is damaged"),
            Err(refusal) => return Status::Usage.report(refusal),
        };
        let regions = plan::within_budget(plan::regions(program.commands()));
        let jobs = jobs(&regions);
        // SAFETY: the version matches, so the table was made from this same plan.
        let table = unsafe { slice::from_raw_parts(compiled.functions(), jobs.len()) };
        let look_up = |(wanted, variant): &Job| {
            let index =
                jobs.partition_point(|(range, _)| range.start < wanted.start) + *variant as usize;
            // SAFETY: it is this version's code, and a part of the executable.
            unsafe { Function::new(table[index]) }
        };
        let compiler = Box::new(|wanted: &[Job]| Ok(wanted.iter().map(look_up).collect()));
        let mut native = Native::new(&program, regions, compiler, 0);
        native.compile(&jobs);
        super::run(&program, || Some(native), &options.run, options.decimal)
    };
    // SAFETY: the caller's promise.
    unsafe { executable_main(argc, argv, run) }
}
