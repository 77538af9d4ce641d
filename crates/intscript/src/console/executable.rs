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

use super::driver;
use super::options::intcode_options;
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
        let program = match compiled.contents().map(Program::parse) {
            Ok(Ok(program)) => program,
            Ok(Err(_)) => return Status::Usage.report("the object is damaged"),
            Err(refusal) => return Status::Usage.report(refusal),
        };
        let regions = plan::within_budget(plan::regions(program.commands()));
        let jobs = jobs(&regions);
        // SAFETY: the version matches, so the table was made from this same plan.
        let table = unsafe { slice::from_raw_parts(compiled.functions(), jobs.len()) };
        // SAFETY: it is this version's code, and a part of the executable.
        let functions = table.iter().map(|&address| unsafe { Function::new(address) });
        let starts = jobs.iter().map(|(range, _)| range.start);
        let table: Vec<(usize, Function)> = starts.zip(functions).collect();
        let look_up = move |(wanted, variant): &Job| {
            table[table.partition_point(|row| row.0 < wanted.start) + *variant as usize].1
        };
        let compiler = Box::new(move |wanted: &[Job]| Ok(wanted.iter().map(&look_up).collect()));
        let mut native = Native::new(&program, regions, compiler, 0);
        native.compile(&jobs);
        driver::run(&program, || Some(native), &options.run, options.decimal)
    };
    // SAFETY: the caller's promise.
    unsafe { executable_main(argc, argv, run) }
}
