//! What the driver needs of a machine.

use std::collections::VecDeque;
use std::io::{self, Write};

use intcodec_isa::{CellMode, Int};
use intcodec_runtime::{Statistics, Stop};

use crate::ports::ConsolePorts;
use crate::status::Status;

/// A fault, with its whole message.
pub enum RunError {
    /// The step limit, at which a machine can be saved.
    StepLimit(String),
    /// Any other.
    Fault(String),
}

/// What one traced instruction gives: the stop if there is one, and its line of `--trace`.
pub type TraceStep = (Option<Stop>, String);

/// A machine of either language, with the limits of the run options.
pub trait Machine {
    /// Whether Ctrl-C must let [`run`](Machine::run) return, which then polls for it.
    const POLLS: bool = false;

    /// Runs until a halt, a lack of input or a pause.
    fn run(&mut self, ports: &mut ConsolePorts<'_>) -> Result<Stop, RunError>;

    /// Runs one instruction.
    fn trace_step(&mut self, ports: &mut ConsolePorts<'_>) -> Result<TraceStep, RunError>;

    /// The next instruction and its place, as messages name them after "at". `None` after the last.
    fn location(&self) -> Option<String>;

    /// How the run was shared between the tiers.
    fn statistics(&mut self) -> Statistics;
}

/// What only an Intcode machine has: addresses, cell modes and saving.
pub trait IntcodeMachine: Machine {
    /// The address of the next instruction.
    fn ip(&self) -> u64;

    /// The mode of its cells.
    fn cell_mode(&self) -> CellMode;

    /// Reads a cell.
    fn get(&self, address: u64) -> Int;

    /// Patches a cell, or gives the reason why it cannot.
    fn set(&mut self, address: u64, value: &Int) -> Result<(), String>;

    /// Makes native code ask the ports for a pause after at most this many steps.
    fn poll_every(&mut self, steps: u64);

    /// Takes the inputs that it was saved with, and any such outputs that a run would not deliver.
    fn take_queues(&mut self) -> (VecDeque<Int>, VecDeque<Int>);

    /// Does what is left once the end of the run has been reported, and says how that went.
    fn after_run(&mut self) -> Status {
        Status::Success
    }

    /// Writes it as a saved machine that has yet to read `inputs`.
    fn save(&mut self, inputs: VecDeque<Int>, to: &mut dyn Write) -> io::Result<()>;
}
