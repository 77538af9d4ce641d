//! One run of an Intcode program on the standard streams, from its options to its exit status.

use std::fmt::Write as _;
use std::ops::Range;
use std::time::Instant;

use intcodec_isa::NumberError;

use super::figures::Figures;
use super::input::InputError;
use super::interrupt::{self, Interrupts, Reaction};
use super::options::RunOptions;
use super::ports::{ConsolePorts, trace, with_source_line};
use super::saving::save;
use super::setup::{Job, Ready};
use super::status::Status;
use super::streams::Console;
use crate::fault::{Fault, FaultKind};
use crate::machine::{Machine, Stop};
use crate::native::ExitReason;

/// The most instructions between two looks at Ctrl-C, in a run that may have to be saved.
const POLL_INTERVAL: u64 = 1 << 26;

/// How a run has ended.
enum Ending {
    Halted,
    /// The output, or the trace, can no longer be written.
    Unheard,
    /// The machine could go on. This is the message of the fault, unless it is saved.
    Suspended(String),
    Faulted(String),
}

/// Runs a program, and reports how it ended.
pub fn run(job: Job<'_>, options: &RunOptions) -> Status {
    let (start, source_map) = (Instant::now(), job.source_map);
    let Ready { mut machine, inputs, outputs, peeks, is_oversized } = match job.prepare(options) {
        Ok(ready) => ready,
        Err(message) => return Status::Usage.report(message),
    };
    let saves = options.save.is_some();
    if saves {
        machine.poll_every(POLL_INTERVAL);
    }
    let interrupts = Interrupts::catch(if saves { Reaction::End } else { Reaction::EndAnywhere });
    let mut console = Console::new(&options.io, options.handshake)
        .with_cells(machine.config().cells)
        .with_first_inputs(inputs);
    outputs.iter().for_each(|value| console.write(value));

    let mut ports = ConsolePorts { console, failure: None, source_map };
    let stop = if is_oversized {
        Err(machine.fault(FaultKind::MemoryLimit(options.memory_limit())))
    } else if options.trace {
        trace(&mut machine, &mut ports)
    } else {
        machine.run(&mut ports)
    };
    interrupts.end_run();
    let is_cut_short = interrupt::is_pending() || !matches!(stop, Ok(Stop::NeedsInput));
    let ConsolePorts { mut console, failure, .. } = ports;
    console.flush();

    let located = |message| with_source_line(message, source_map, machine.ip());
    let mut fault = None;
    let status = match (ending(&machine, stop, failure), &options.save) {
        (Ending::Halted, _) => {
            peek(&machine, peeks, &mut console);
            console.finish(None)
        }
        (Ending::Unheard, _) => console.finish(None),
        // Ctrl-C often ends the reader of a pipe first.
        (Ending::Suspended(_), Some(path)) if !console.is_broken() || interrupt::is_pending() => {
            save(&machine, &mut console, path, is_cut_short)
        }
        (Ending::Suspended(message) | Ending::Faulted(message), _) => {
            console.finish(Some(fault.insert(located(message))))
        }
    };
    let (regions, compile_time) = machine.compiler().map_or((0, None), |compiler| compiler.work());
    let figures = Figures {
        time: start.elapsed(),
        interpreted: machine.stats().interpreted,
        regions: regions as u64,
        compile_time: compile_time.unwrap_or_default(),
        fault,
    };
    figures.report(options, || tier_summary(&machine));
    status
}

fn ending(machine: &Machine, stop: Result<Stop, Fault>, failure: Option<InputError>) -> Ending {
    let place = || format!("at address {}: {}", machine.ip(), machine.instruction());
    match (stop, failure) {
        (Ok(Stop::Halted), _) => Ending::Halted,
        (Ok(_), _) if interrupt::is_pending() => {
            Ending::Suspended(format!("interrupted {}", place()))
        }
        (Ok(Stop::Paused), _) => Ending::Unheard,
        (Ok(Stop::NeedsInput), Some(error)) => {
            Ending::Faulted(format!("{error}, {}{}", place(), remedy(&error)))
        }
        (Ok(Stop::NeedsInput), None) => Ending::Suspended(format!(
            "{} (to read a value instead, use `--eof`)",
            machine.fault(FaultKind::EndOfInput)
        )),
        (Err(fault @ Fault { kind: FaultKind::StepLimit(_), .. }), _) => {
            Ending::Suspended(fault.to_string())
        }
        (Err(fault), _) => Ending::Faulted(fault.to_string()),
    }
}

fn remedy(error: &InputError) -> &'static str {
    match error {
        InputError::Malformed { why: NumberError::NotAnInteger, .. } => {
            " (for text, use `--ascii`)"
        }
        InputError::NotUtf8 { .. } => " (for a byte a value, use `--ascii`)",
        _ => "",
    }
}

fn peek(machine: &Machine, peeks: Vec<Range<u64>>, console: &mut Console) {
    for address in peeks.into_iter().flatten() {
        console.write_bytes(format!("{}\n", machine.memory().get(address)).as_bytes());
        if console.is_broken() || interrupt::is_pending() {
            break;
        }
    }
}

fn tier_summary(machine: &Machine) -> String {
    let stats = machine.stats();
    let mut text = format!("memory: {} bytes\n", machine.memory().bytes());
    let _ = writeln!(text, "instructions interpreted: {}", stats.interpreted);
    text += &machine.compiler().map_or("regions compiled: 0\n".into(), |from| from.summary());
    let _ = writeln!(text, "deoptimisations: {}", stats.deoptimisations);
    let _ = writeln!(text, "guard exits: {}", stats.native_runs());
    for &reason in ExitReason::ALL.iter().filter(|&&reason| stats.exits(reason) > 0) {
        let _ = writeln!(text, "  {}: {}", reason.text(), stats.exits(reason));
    }
    text
}
