//! One run, from its options to its exit status.

use std::io::{self, Write};
use std::time::Instant;

use intcodec_isa::Int;
use intcodec_runtime::Stop;
use intcodec_runtime::console::interrupt::{self, Interrupts, Reaction};
use intcodec_runtime::console::{Figures, InputError, RunOptions, Status, ends_trace};

use super::options::limits;
use super::streams::Streams;
use crate::machine::{Fault, Machine};
use crate::native::Native;
use crate::program::Program;

/// Reads numbers from standard input as a run would, and gives `None` at its end.
pub fn reader(decimal: bool) -> impl FnMut() -> Result<Option<Int>, InputError> {
    let mut streams = Streams::new(Vec::new(), decimal);
    move || streams.read()
}

/// Runs a program, with the code that `native` makes for it if any, and reports how it ended.
pub fn run(
    program: &Program,
    native: impl FnOnce() -> Option<Native>,
    options: &RunOptions,
    decimal: bool,
) -> Status {
    let start = Instant::now();
    let limits = match limits(options) {
        Ok(limits) => limits,
        Err(message) => return Status::Usage.report(message),
    };
    let mut machine = match (!options.trace).then(native).flatten() {
        Some(native) => Machine::with_native(native, limits),
        None => Machine::new(program, limits),
    };
    let _interrupts = Interrupts::catch(Reaction::End);
    let mut streams = Streams::new(options.io.values.clone(), decimal);
    let stop =
        if options.trace { trace(&mut machine, &mut streams) } else { machine.run(&mut streams) };
    let fault = match (stop, streams.failure) {
        (Err(fault), _) => Some(fault.to_string()),
        (Ok(_), _) if machine.has_ended() => None,
        (Ok(_), _) if interrupt::is_pending() => {
            Some(format!("interrupted at {}", machine.locate()))
        }
        (Ok(_), Some(failure)) => Some(format!("{failure}, at {}", machine.locate())),
        // Only broken output is left to stop a run, and finishing reports that.
        (Ok(_), None) => None,
    };
    let status = streams.console.finish(fault.as_deref());
    let (time, (regions, compile_time)) = (start.elapsed(), machine.work());
    let interpreted = machine.steps() - machine.native_commands();
    let figures = Figures { time, interpreted, regions: regions as u64, compile_time, fault };
    figures.report(options, || machine.summary());
    status
}

fn trace(machine: &mut Machine, streams: &mut Streams) -> Result<Stop, Fault> {
    loop {
        let (stop, line) = machine.trace_step(streams)?;
        let must_end = ends_trace(io::stderr().write_all(line.as_bytes()));
        if let Some(stop) = stop.or(must_end.then_some(Stop::Paused)) {
            return Ok(stop);
        }
    }
}
