//! `intcode_main`, and the runtime's machine as the driver's.

use std::collections::VecDeque;
use std::ffi::{c_char, c_int};
use std::fs::File;
use std::io::{self, Write};
use std::mem::take;

use clap::Parser;
use intcodec_console::{
    ConsolePorts, IntcodeMachine, Machine, ProgramInfo, RunError, RunOptions, TraceStep,
    run_intcode,
};
use intcodec_isa::{CellMode, Int, Names};
use intcodec_runtime::compiled::Compiled;
use intcodec_runtime::package::Package;
use intcodec_runtime::save::{self, Refusal, Restored};
use intcodec_runtime::{Config, Fault, FaultKind, Statistics, Stop};

use super::entry::executable_main;
use crate::machines::load;

/// An Intcode program, compiled by intcodec
#[derive(Parser)]
#[command(name = "program")]
struct IntcodeArgs {
    #[command(flatten)]
    run: RunOptions,
}

#[unsafe(no_mangle)]
unsafe extern "C" fn intcode_main(
    program: Option<&Compiled>,
    argc: c_int,
    argv: *const *const c_char,
) -> c_int {
    let run = |IntcodeArgs { run: options }| {
        let (package, code) = load(program)?;
        let start = || {
            let mut started = start(&package, &options)?;
            started.machine.reconfigure(Some(code), None);
            let names = options.trace.then(|| Names::new(&package.source_map.labels));
            Ok(Started(started, names.unwrap_or_default()))
        };
        Ok(run_intcode(start, &Info(&package), &options, None))
    };
    // SAFETY: the header asks for the arguments of `main`.
    unsafe { executable_main(argc, argv, run) }
}

/// The machine of `--resume`, or else the executable's own.
fn start(package: &Package, options: &RunOptions) -> Result<Restored, String> {
    let max_memory = options.memory_limit();
    let mut started = if let Some(path) = &options.resume {
        let file = File::open(path).map_err(Refusal::Unreadable);
        let restored = file.and_then(|mut file| save::read(&mut file, max_memory));
        restored.map_err(|why| why.of(path.display()))?
    } else if !package.saved.is_empty() {
        let restored = save::read(&mut &package.saved[..], max_memory);
        restored.map_err(|why| why.of("the machine in this executable"))?
    } else {
        let config = Config { cells: package.cells, max_memory, ..Config::default() };
        let machine = intcodec_runtime::Machine::new(&package.image, config);
        Restored { machine, inputs: VecDeque::new(), outputs: VecDeque::new() }
    };
    started.machine.limit_steps(options.max_steps);
    if options.strict {
        started.machine.make_strict();
    }
    Ok(started)
}

fn run_error(fault: Fault) -> RunError {
    match fault.kind {
        FaultKind::StepLimit(_) => RunError::StepLimit(fault.to_string()),
        _ => RunError::Fault(fault.to_string()),
    }
}

/// A machine with its queues, and the labels for its trace, as the console drives it.
struct Started(Restored, Names);

impl Machine for Started {
    fn run(&mut self, ports: &mut ConsolePorts<'_>) -> Result<Stop, RunError> {
        self.0.machine.run(ports).map_err(run_error)
    }

    fn trace_step(&mut self, ports: &mut ConsolePorts<'_>) -> Result<TraceStep, RunError> {
        self.0.machine.trace_step(ports, &self.1).map_err(run_error)
    }

    fn location(&self) -> Option<String> {
        Some(format!("address {}: {}", self.0.machine.ip(), self.0.machine.instruction()))
    }

    fn statistics(&mut self) -> Statistics {
        Statistics::of(&self.0.machine)
    }
}

impl IntcodeMachine for Started {
    fn ip(&self) -> u64 {
        self.0.machine.ip()
    }

    fn cell_mode(&self) -> CellMode {
        self.0.machine.config().cells
    }

    fn get(&self, address: u64) -> Int {
        self.0.machine.memory().get(address)
    }

    fn set(&mut self, address: u64, value: &Int) -> Result<(), String> {
        self.0.machine.set(address, value.clone()).map_err(|why| why.to_string())
    }

    fn poll_every(&mut self, steps: u64) {
        self.0.machine.poll_every(steps);
    }

    fn take_queues(&mut self) -> (VecDeque<Int>, VecDeque<Int>) {
        (take(&mut self.0.inputs), take(&mut self.0.outputs))
    }

    fn save(&mut self, inputs: VecDeque<Int>, to: &mut dyn Write) -> io::Result<()> {
        save::write(&self.0.machine, &inputs, [], to)
    }
}

struct Info<'a>(&'a Package);

impl ProgramInfo for Info<'_> {
    fn cell_count(&self) -> usize {
        if self.0.saved.is_empty() { self.0.image.len() } else { 0 }
    }

    fn value_of(&self, name: &str) -> Result<i64, String> {
        self.0.source_map.value_of(name)
    }

    fn locate(&self, address: u64) -> Option<String> {
        self.0.source_map.locate(address)
    }
}
