//! A run on the standard streams, the same for `jit`, `interp` and built executables.

pub(crate) mod executable;
mod streams;

use std::io::{self, Write};
use std::time::Instant;

use intcodec_isa::Int;
use intcodec_runtime::console::{InputError, RunOptions, Status, is_reader_gone, write_stats};
use intcodec_runtime::{DEFAULT_MAX_MEMORY, Stop};

use crate::{Fault, Limits, Machine, Native, Program};
use streams::Streams;

/// The run options that only Intcode has: each one's name, whether it is given, and why not here.
fn intcode_options(options: &RunOptions) -> [(&'static str, bool, &'static str); 9] {
    const SPELLING: &str = "which reads and writes bytes, or numbers with --decimal";
    const ADDRESSES: &str = "whose cells have no addresses";
    [
        ("ascii", options.io.ascii, SPELLING),
        ("bytes", options.io.bytes, SPELLING),
        ("utf8", options.io.utf8, SPELLING),
        ("line", !options.io.line.is_empty(), SPELLING),
        ("handshake", options.handshake, SPELLING),
        ("eof", options.io.eof.is_some(), "which reads 0 at the end of input"),
        ("set", !options.set.is_empty(), ADDRESSES),
        ("peek", !options.peek.is_empty(), ADDRESSES),
        ("strict", options.strict, "which has no immediate mode"),
    ]
}

/// Refuses the options that make no sense for IntScript, and gives the limits among the rest.
pub fn limits(options: &RunOptions) -> Result<Limits, String> {
    if let Some((name, _, why)) = intcode_options(options).into_iter().find(|&(_, given, _)| given)
    {
        return Err(format!("--{name} does not apply to IntScript, {why}"));
    }
    let max_memory = options.max_memory.unwrap_or(DEFAULT_MAX_MEMORY);
    Ok(Limits { max_steps: options.max_steps, max_memory })
}

/// Reads numbers from standard input as a run would, and gives `None` at its end.
pub fn reader(decimal: bool) -> impl FnMut() -> Result<Option<Int>, InputError> {
    let mut streams = Streams::new(Vec::new(), decimal);
    move || streams.read()
}

/// Runs a program, with the code that `native` makes for it if any, and reports how it ended.
pub fn run<'a>(
    program: &'a Program,
    native: impl FnOnce() -> Option<Native<'a>>,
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
    let mut streams = Streams::new(options.io.values.clone(), decimal);
    let stop =
        if options.trace { trace(&mut machine, &mut streams) } else { machine.run(&mut streams) };
    let outcome = match (stop, streams.failure) {
        (Err(fault), _) => Err(fault.to_string()),
        (Ok(_), Some(failure)) => Err(format!("{failure}, at {}", machine.locate())),
        // Short of a halt, only broken output stops a run, and finishing reports that.
        (Ok(_), None) => Ok(()),
    };
    let status = streams.console.finish(outcome);
    if options.stats {
        write_stats(start.elapsed(), &machine.summary());
    }
    status
}

fn trace(machine: &mut Machine<'_>, streams: &mut Streams) -> Result<Stop, Fault> {
    loop {
        let (stop, line) = machine.trace_step(streams)?;
        let reader_gone = is_reader_gone(io::stderr().write_all(line.as_bytes()));
        if let Some(stop) = stop.or(reader_gone.then_some(Stop::Paused)) {
            return Ok(stop);
        }
    }
}
