//! `intcode_main`, and the runtime's machine as the driver's.

use std::collections::VecDeque;
use std::ffi::{c_char, c_int};
use std::fs::File;
use std::io::{self, Write};
use std::mem::take;

use clap::Parser;
use intcodec_isa::{CellMode, Int};
use intcodec_runtime::compiled::Compiled;
use intcodec_runtime::package::Package;
use intcodec_runtime::save::{self, Refusal, Restored};
use intcodec_runtime::{Config, Fault, FaultKind, Statistics, Stop, capi};

use super::entry::executable_main;
use crate::driver::run_intcode;
use crate::machine::{IntcodeMachine, Machine, RunError, TraceStep};
use crate::options::RunOptions;
use crate::ports::ConsolePorts;
use crate::program::ProgramInfo;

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
        let (package, code) = capi::load(program)?;
        let start = || {
            let mut started = start(&package, &options)?;
            started.machine.reconfigure(Some(code), None);
            Ok(started)
        };
        Ok(run_intcode(start, &package, &options))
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

impl Machine for Restored {
    fn run(&mut self, ports: &mut ConsolePorts<'_>) -> Result<Stop, RunError> {
        self.machine.run(ports).map_err(run_error)
    }

    fn trace_step(&mut self, ports: &mut ConsolePorts<'_>) -> Result<TraceStep, RunError> {
        self.machine.trace_step(ports).map_err(run_error)
    }

    fn location(&self) -> Option<String> {
        Some(format!("address {}: {}", self.machine.ip(), self.machine.instruction()))
    }

    fn statistics(&mut self) -> Statistics {
        Statistics::of(&self.machine)
    }
}

impl IntcodeMachine for Restored {
    fn ip(&self) -> u64 {
        self.machine.ip()
    }

    fn cell_mode(&self) -> CellMode {
        self.machine.config().cells
    }

    fn get(&self, address: u64) -> Int {
        self.machine.memory().get(address)
    }

    fn set(&mut self, address: u64, value: &Int) -> Result<(), String> {
        self.machine.set(address, value.clone()).map_err(|why| why.to_string())
    }

    fn poll_every(&mut self, steps: u64) {
        self.machine.poll_every(steps);
    }

    fn take_queues(&mut self) -> (VecDeque<Int>, VecDeque<Int>) {
        (take(&mut self.inputs), take(&mut self.outputs))
    }

    fn save(&mut self, inputs: VecDeque<Int>, to: &mut dyn Write) -> io::Result<()> {
        save::write(&self.machine, &inputs, [], to)
    }
}

impl ProgramInfo for Package {
    fn cell_count(&self) -> usize {
        if self.saved.is_empty() { self.image.len() } else { 0 }
    }

    fn address_of(&self, label: &str) -> Result<u64, String> {
        self.source_map.address_of(label)
    }

    fn locate(&self, address: u64) -> Option<String> {
        self.source_map.locate(address)
    }
}
