//! `intcodec_intscript_main`, and IntScript's machine as the driver's.

use std::ffi::{c_char, c_int};

use clap::{Arg, Parser};
use intcodec_console::{
    ConsolePorts, Machine, RunError, RunOptions, TraceStep, intcode_options, run_intscript,
};
use intcodec_intscript::{Fault, Limits, Native};
use intcodec_runtime::compiled::Compiled;
use intcodec_runtime::{Statistics, Stop};

use super::entry::executable_main;

/// An IntScript program, compiled by intcodec
#[derive(Parser)]
#[command(name = "program", mut_args(hide_if_refused))]
struct IntScriptArgs {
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
/// `compiled` must be an IntScript object's, and the rest be the arguments of `main`.
#[unsafe(no_mangle)]
unsafe extern "C" fn intcodec_intscript_main(
    compiled: &Compiled,
    argc: c_int,
    argv: *const *const c_char,
) -> c_int {
    let run = |IntScriptArgs { run: options, decimal }| {
        // SAFETY: the caller's promise.
        let native = unsafe { Native::of_object(compiled) }?;
        let limits = Limits { max_steps: options.max_steps, max_memory: options.memory_limit() };
        let start = || {
            Started(match options.trace {
                true => intcodec_intscript::Machine::new(native.program(), limits),
                false => intcodec_intscript::Machine::with_native(native, limits),
            })
        };
        Ok(run_intscript(start, &options, decimal))
    };
    // SAFETY: the caller's promise.
    unsafe { executable_main(argc, argv, run) }
}

fn run_error(fault: Fault) -> RunError {
    RunError::Fault(fault.to_string())
}

/// A machine, as the console drives it.
struct Started(intcodec_intscript::Machine);

impl Machine for Started {
    fn run(&mut self, ports: &mut ConsolePorts<'_>) -> Result<Stop, RunError> {
        self.0.run(ports).map_err(run_error)
    }

    fn trace_step(&mut self, ports: &mut ConsolePorts<'_>) -> Result<TraceStep, RunError> {
        self.0.trace_step(ports).map_err(run_error)
    }

    fn location(&self) -> Option<String> {
        self.0.location()
    }

    fn statistics(&mut self) -> Statistics {
        self.0.statistics()
    }
}
