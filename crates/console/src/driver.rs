//! One run on the standard streams, from its options to its exit status.

use std::cell::RefCell;
use std::ops::Range;
use std::time::Instant;

use intcodec_isa::Int;
use intcodec_runtime::{FaultKind, Stop};

use crate::figures::report_figures;
use crate::input::InputError;
use crate::interrupt::{self, Interrupts, Reaction};
use crate::machine::{IntcodeMachine, Machine, RunError};
use crate::options::{Encoding, RunOptions};
use crate::ports::ConsolePorts;
use crate::program::ProgramInfo;
use crate::saving::save;
use crate::setup::{check_and_patch, check_for_intscript};
use crate::status::Status;
use crate::streams::{Console, LineEditor};

/// The most instructions between two checks for Ctrl-C, in a run that may have to be saved.
const POLL_INTERVAL: u64 = 1 << 26;

/// How a run has ended. A message is that of the fault to report.
enum Ending {
    Halted,
    /// The output, or the trace, can no longer be written.
    OutputClosed,
    /// The input has ended. The machine can be saved instead.
    NeedsInput(String),
    /// By Ctrl-C or the step limit. The machine can be saved instead.
    CutShort(String),
    Faulted(String),
}

impl Ending {
    fn fault(self) -> Option<String> {
        match self {
            Ending::Halted | Ending::OutputClosed => None,
            Ending::NeedsInput(fault) | Ending::CutShort(fault) | Ending::Faulted(fault) => {
                Some(fault)
            }
        }
    }
}

/// Runs the Intcode machine that `start` makes, and reports how it ended.
pub fn run_intcode<M: IntcodeMachine>(
    start: impl FnOnce() -> Result<M, String>,
    program: &dyn ProgramInfo,
    options: &RunOptions,
    editor: Option<Box<dyn LineEditor>>,
) -> Status {
    let started = Instant::now();
    let ready = start()
        .and_then(|mut machine| Ok((check_and_patch(&mut machine, program, options)?, machine)));
    let (peeks, mut machine) = match ready {
        Ok(ready) => ready,
        Err(message) => return Status::Usage.report(message),
    };
    if options.save.is_some() {
        machine.poll_every(POLL_INTERVAL);
    }
    let interrupts = Interrupts::catch(Reaction::End);
    let (mut inputs, outputs) = machine.take_queues();
    inputs.extend(options.io.first_inputs());
    let mut console = Console::new(options.io.encoding(), options.handshake)
        .with_cells(machine.cell_mode())
        .with_eof(options.io.eof.clone())
        .with_editor(editor)
        .with_first_inputs(inputs);
    outputs.iter().for_each(|value| console.write(value));

    let limit = options.memory_limit();
    let program_bytes = (program.cell_count() * size_of::<i64>()) as u64;
    let (ending, mut console) = if options.resume.is_none() && program_bytes > limit {
        let location = machine.location().unwrap_or_default();
        (Ending::Faulted(format!("{} at {location}", FaultKind::MemoryLimit(limit))), console)
    } else {
        drive(&mut machine, console, &interrupts, Some(program), options)
    };

    // Ctrl-C often ends the reader of a pipe first, and must save all the same.
    let save_to = options.save.as_ref().filter(|_| !console.is_broken() || interrupt::is_pending());
    let (status, fault) = match (ending, save_to) {
        (ending @ (Ending::NeedsInput(_) | Ending::CutShort(_)), Some(path)) => {
            let keeps_old_save = matches!(ending, Ending::CutShort(_));
            (save(&mut machine, &mut console, path, limit, keeps_old_save), None)
        }
        (ending, _) => {
            if let Ending::Halted = ending {
                peek(&machine, peeks, &mut console);
            }
            let fault = ending.fault().map(|fault| with_source_line(fault, program, machine.ip()));
            (console.finish(fault.as_deref()), fault)
        }
    };
    report_figures(started, &mut machine, fault, options);
    match machine.after_run() {
        Status::Success => status,
        failure => failure,
    }
}

/// Runs the IntScript machine that `start` makes, and reports how it ended.
pub fn run_intscript<M: Machine>(
    start: impl FnOnce() -> M,
    options: &RunOptions,
    decimal: bool,
) -> Status {
    if let Err(message) = check_for_intscript(options) {
        return Status::Usage.report(message);
    }
    let started = Instant::now();
    let mut machine = start();
    let interrupts = Interrupts::catch(Reaction::End);
    let console = Console::new(Encoding::of_intscript(decimal), false)
        .with_eof(Some(Int::ZERO))
        .with_first_inputs(options.io.first_inputs());
    let (ending, console) = drive(&mut machine, console, &interrupts, None, options);
    let fault = ending.fault();
    let status = console.finish(fault.as_deref());
    report_figures(started, &mut machine, fault, options);
    status
}

/// Runs or traces a machine until it stops, and flushes its output.
fn drive<M: Machine>(
    machine: &mut M,
    console: Console,
    interrupts: &Interrupts,
    program: Option<&dyn ProgramInfo>,
    options: &RunOptions,
) -> (Ending, Console) {
    let console = RefCell::new(console);
    let mut ports = ConsolePorts::new(&console, options.trace);
    let stop = match program {
        _ if options.trace => trace(machine, &mut ports),
        // Only here does native code never poll for Ctrl-C.
        Some(program) if options.save.is_none() && !M::POLLS => {
            let report = |address| {
                let message = format!("interrupted in compiled code, near address {address}");
                let mut console = console.borrow_mut();
                console.start_line();
                Status::Fault.report(with_source_line(message, program, address));
            };
            interrupt::abandonable(&report, || machine.run(&mut ports))
        }
        _ => machine.run(&mut ports),
    };
    let failure = ports.finish();
    interrupts.end_run();
    let mut console = console.into_inner();
    console.flush();
    let ending = match (stop, machine.location()) {
        (Err(RunError::StepLimit(fault)), _) => Ending::CutShort(fault),
        (Err(RunError::Fault(fault)), _) => Ending::Faulted(fault),
        (Ok(Stop::Halted), _) | (Ok(_), None) => Ending::Halted,
        (Ok(_), Some(location)) if interrupt::is_pending() => {
            Ending::CutShort(format!("interrupted at {location}"))
        }
        (Ok(Stop::Paused), _) => Ending::OutputClosed,
        (Ok(Stop::NeedsInput), Some(location)) => no_input(failure, &location, console.encoding()),
    };
    (ending, console)
}

/// Runs a machine, and shows each instruction on standard error.
fn trace(machine: &mut impl Machine, ports: &mut ConsolePorts<'_>) -> Result<Stop, RunError> {
    loop {
        let (stop, line) = machine.trace_step(ports)?;
        ports.trace(&line);
        if let Some(stop) = stop.or(ports.must_pause().then_some(Stop::Paused)) {
            return Ok(stop);
        }
    }
}

fn no_input(failure: Option<InputError>, location: &str, encoding: Encoding) -> Ending {
    match failure {
        Some(error @ InputError::NumberLimit) => Ending::Faulted(format!("{error} at {location}")),
        Some(error) => Ending::Faulted(format!("{error}, at {location}{}", error.hint(encoding))),
        None => Ending::NeedsInput(format!(
            "{} at {location} (to read a value instead, use `--eof`)",
            FaultKind::EndOfInput
        )),
    }
}

/// Adds the line that made the cell at `address`, if it is known.
fn with_source_line(message: String, program: &dyn ProgramInfo, address: u64) -> String {
    match program.locate(address) {
        Some(line) => format!("{message}\n  --> {line}"),
        None => message,
    }
}

fn peek(machine: &impl IntcodeMachine, peeks: Vec<Range<u64>>, console: &mut Console) {
    for address in peeks.into_iter().flatten() {
        console.write_bytes(format!("{}\n", machine.get(address)).as_bytes());
        if console.is_broken() || interrupt::is_pending() {
            break;
        }
    }
}
