//! One run of an Intcode program on the standard streams, from its options to its exit status.

use std::fmt::Write as _;
use std::io::{self, BufWriter, Write as _};
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use intcodec_isa::{CellMode, Image, Int, NumberError, SourceMap};

use super::streams::check_fit;
use super::{Console, InputError, RunOptions, Status};
use crate::native::{Compiler, ExitReason};
use crate::{Fault, FaultKind, Flow, Machine, Ports, Stop};

/// Runs a program, with native code if there is a `compiler`, and reports how it ended.
pub fn run(
    image: &Image,
    source_map: &SourceMap,
    cells: CellMode,
    compiler: Option<Arc<dyn Compiler>>,
    options: &RunOptions,
) -> Status {
    let start = Instant::now();
    let mut machine = Machine::new(image, options.config(cells));
    if let Some(compiler) = &compiler {
        machine = machine.with_compiler(compiler.clone());
    }
    let peeks = match prepare(&mut machine, source_map, options) {
        Ok(peeks) => peeks,
        Err(message) => return Status::Usage.report(message),
    };

    let console = Console::new(&options.io, options.handshake).with_cells(cells);
    let mut ports = ConsolePorts { console, failure: None };
    let max_memory = machine.config().max_memory;
    let stop = if size_of_val(image.cells()) as u64 > max_memory {
        Err(machine.fault(FaultKind::MemoryLimit(max_memory)))
    } else if options.trace {
        trace(&mut machine, &mut ports)
    } else {
        machine.run(&mut ports)
    };
    let ConsolePorts { mut console, failure } = ports;
    let outcome = match (stop, failure) {
        (Ok(Stop::Halted), _) => {
            for address in peeks.into_iter().flatten() {
                console.write_bytes(format!("{}\n", machine.memory().get(address)).as_bytes());
                if console.is_broken() {
                    break;
                }
            }
            Ok(())
        }
        // Only broken output pauses, and finishing reports that.
        (Ok(Stop::Paused), _) => Ok(()),
        (Ok(Stop::NeedsInput), Some(error)) => Err(bad_input(&machine, &error)),
        (Ok(Stop::NeedsInput), None) => Err(format!(
            "{} (to read a value instead, use `--eof`)",
            machine.fault(FaultKind::EndOfInput)
        )),
        (Err(fault), _) => Err(fault.to_string()),
    };
    let status = console.finish(outcome.map_err(|message| match source_map.locate(machine.ip()) {
        Some(line) => format!("{message}\n  --> {line}"),
        None => message,
    }));
    if options.stats {
        write_stats(start.elapsed(), &tier_summary(&machine, compiler.as_deref()));
    }
    status
}

/// Readies a machine for a run with these options, and gives the addresses that `--peek` names.
///
/// It applies `--set`, and refuses unknown labels and values that the cells cannot hold.
pub fn prepare(
    machine: &mut Machine,
    source_map: &SourceMap,
    options: &RunOptions,
) -> Result<Vec<Range<u64>>, String> {
    let patches = options.set.iter().map(|(_, value)| value);
    for value in options.io.values.iter().chain(&options.io.eof).chain(patches) {
        check_fit(value, machine.config().cells)?;
    }
    for (place, value) in &options.set {
        let address = place.resolve(source_map)?;
        machine
            .set(address, value.clone())
            .map_err(|why| format!("cannot set cell {place}: {why}"))?;
    }
    options.peek.iter().map(|span| span.resolve(source_map)).collect()
}

fn bad_input(machine: &Machine, error: &InputError) -> String {
    let hint = match error {
        InputError::Malformed { why: NumberError::NotAnInteger, .. } => {
            " (for text, use `--ascii`)"
        }
        InputError::NotUtf8 { .. } => " (for a byte a value, use `--ascii`)",
        _ => "",
    };
    format!("{error}, at address {}: {}{hint}", machine.ip(), machine.instruction())
}

struct ConsolePorts {
    console: Console,
    failure: Option<InputError>,
}

impl Ports for ConsolePorts {
    fn input(&mut self) -> Option<Int> {
        if self.failure.is_some() {
            return None;
        }
        let value = self.console.read().map_err(|error| self.failure = Some(error)).ok()?;
        value.filter(|_| !self.console.is_broken())
    }

    fn output(&mut self, value: Int) -> Flow {
        self.console.write(&value);
        if self.console.is_broken() { Flow::Pause } else { Flow::Continue }
    }
}

/// Keeps a buffered trace in step with the program's own input and output.
struct TracedPorts<'a> {
    ports: &'a mut ConsolePorts,
    log: BufWriter<io::Stderr>,
}

impl Ports for TracedPorts<'_> {
    fn input(&mut self) -> Option<Int> {
        let _ = self.log.flush();
        self.ports.input()
    }

    fn output(&mut self, value: Int) -> Flow {
        let _ = self.log.flush();
        let flow = self.ports.output(value);
        self.ports.console.flush();
        flow
    }
}

fn trace(machine: &mut Machine, ports: &mut ConsolePorts) -> Result<Stop, Fault> {
    let mut traced = TracedPorts { ports, log: BufWriter::new(io::stderr()) };
    loop {
        let (stop, line) = machine.trace_step(&mut traced)?;
        machine.tier.count_interpreted(1);
        let reader_gone = is_reader_gone(traced.log.write_all(line.as_bytes()));
        if let Some(stop) = stop.or(reader_gone.then_some(Stop::Paused)) {
            return Ok(stop);
        }
    }
}

/// Whether writing a trace met a closed pipe, which ends the run. Any other failure costs only the trace.
pub fn is_reader_gone(written: io::Result<()>) -> bool {
    written.is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

fn tier_summary(machine: &Machine, compiler: Option<&dyn Compiler>) -> String {
    let stats = machine.stats();
    let mut text = format!("memory: {} bytes\n", machine.memory().bytes());
    let _ = writeln!(text, "instructions interpreted: {}", stats.interpreted);
    text += &compiler.map_or("regions compiled: 0\n".into(), Compiler::summary);
    let _ = writeln!(text, "deoptimisations: {}", stats.deoptimisations);
    let _ = writeln!(text, "guard exits: {}", stats.native_runs());
    for &reason in ExitReason::ALL.iter().filter(|&&reason| stats.exits(reason) > 0) {
        let _ = writeln!(text, "  {}: {}", reason.text(), stats.exits(reason));
    }
    text
}

/// Prints the `--stats` report: the time, then `details`, which are whole lines.
pub fn write_stats(time: Duration, details: &str) {
    let _ = write!(io::stderr(), "time: {:.3} ms\n{details}", time.as_secs_f64() * 1e3);
}
