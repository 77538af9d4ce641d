//! The library's machines, as the console's driver needs them.

use std::collections::VecDeque;
use std::io::{self, Write};

use intcodec::{
    CellMode, ErrorKind, Host, IntScriptMachine, Machine, Program, Statistics, Stop, Value,
};
use intcodec_console::{self as console, ConsolePorts, Int, IntcodeMachine, RunError, Status};

/// A machine of the library, which the console's traits can be implemented for.
pub struct Driven<M> {
    pub machine: Machine,
    pub manner: M,
    /// It has the labels for a trace.
    pub program: Program,
}

/// The same for IntScript.
pub struct DrivenScript(pub IntScriptMachine);

/// How a machine is run.
pub trait Manner {
    /// Whether Ctrl-C must let [`run`](Manner::run) return, which then polls for it.
    const POLLS: bool = false;

    /// Runs until a halt, a lack of input or an interruption.
    fn run(
        &mut self,
        machine: &mut Machine,
        ports: &mut ConsolePorts<'_>,
    ) -> intcodec::Result<Stop>;

    /// Does what is left once the end of the run has been reported, and says how that went.
    fn after_run(&mut self, _machine: &Machine, _program: &Program) -> Status {
        Status::Success
    }
}

/// On the standard streams.
pub struct Plain;

impl Manner for Plain {
    fn run(
        &mut self,
        machine: &mut Machine,
        ports: &mut ConsolePorts<'_>,
    ) -> intcodec::Result<Stop> {
        machine.run_with(&mut PortsHost(ports))
    }
}

pub fn to_int(value: &Value) -> Int {
    value.to_i64().map_or_else(|| Int::from_le_bytes(&value.to_le_bytes()), Int::from)
}

pub fn to_value(int: &Int) -> Value {
    match i64::try_from(int) {
        Ok(small) => small.into(),
        Err(_) => Value::from_le_bytes(&int.to_le_bytes()).expect("the console checks the size"),
    }
}

pub fn to_console_mode(cells: CellMode) -> console::CellMode {
    cells.to_string().parse().expect("both have the same modes")
}

/// The console's ports as a machine's host.
pub struct PortsHost<'a, 'b>(pub &'a mut ConsolePorts<'b>);

impl Host for PortsHost<'_, '_> {
    #[inline(always)]
    fn input(&mut self) -> Option<Value> {
        match self.0.read_plain_byte() {
            Some(byte) => Some(byte.into()),
            None => read_any(self.0),
        }
    }

    #[inline(always)]
    fn output(&mut self, value: Value) {
        match value.to_i64() {
            Some(small) => self.0.write_small(small),
            None => write_big(self.0, value),
        }
    }

    #[inline]
    fn is_interrupted(&mut self) -> bool {
        self.0.must_pause()
    }
}

#[inline(never)]
fn read_any(ports: &mut ConsolePorts<'_>) -> Option<Value> {
    ports.read().as_ref().map(to_value)
}

/// It takes the value, since a borrow would make every small output wait for a copy of it too.
#[cold]
#[inline(never)]
fn write_big(ports: &mut ConsolePorts<'_>, value: Value) {
    ports.write(&to_int(&value));
}

fn to_stop(stop: Stop) -> console::Stop {
    match stop {
        Stop::Halted => console::Stop::Halted,
        Stop::NeedsInput => console::Stop::NeedsInput,
        _ => console::Stop::Paused,
    }
}

fn to_step((stop, line): (Stop, String)) -> (Option<console::Stop>, String) {
    ((stop != Stop::Stepped).then(|| to_stop(stop)), line)
}

fn to_run_error(error: intcodec::Error) -> RunError {
    match error.kind() {
        ErrorKind::StepLimit => RunError::StepLimit(error.to_string()),
        // The library's advice names its own interface.
        _ => RunError::Fault(error.to_string().replace("`CellMode::Wrap`", "`--cells wrap`")),
    }
}

fn to_statistics(statistics: Statistics) -> console::Statistics {
    let Statistics { interpreted, regions, compile_time, .. } = statistics;
    console::Statistics { interpreted, regions, compile_time, text: statistics.to_string() }
}

impl console::Machine for DrivenScript {
    fn run(&mut self, ports: &mut ConsolePorts<'_>) -> Result<console::Stop, RunError> {
        self.0.run_with(&mut PortsHost(ports)).map(to_stop).map_err(to_run_error)
    }

    fn trace_step(&mut self, ports: &mut ConsolePorts<'_>) -> Result<console::TraceStep, RunError> {
        self.0.trace_step(&mut PortsHost(ports)).map(to_step).map_err(to_run_error)
    }

    fn location(&self) -> Option<String> {
        self.0.location()
    }

    fn statistics(&mut self) -> console::Statistics {
        to_statistics(self.0.statistics())
    }
}

impl<M: Manner> console::Machine for Driven<M> {
    const POLLS: bool = M::POLLS;

    fn run(&mut self, ports: &mut ConsolePorts<'_>) -> Result<console::Stop, RunError> {
        self.manner.run(&mut self.machine, ports).map(to_stop).map_err(to_run_error)
    }

    fn trace_step(&mut self, ports: &mut ConsolePorts<'_>) -> Result<console::TraceStep, RunError> {
        let step = self.machine.trace_step_with_labels(&mut PortsHost(ports), &self.program);
        step.map(to_step).map_err(to_run_error)
    }

    fn location(&self) -> Option<String> {
        Some(format!("address {}: {}", self.machine.ip(), self.machine.instruction()))
    }

    fn statistics(&mut self) -> console::Statistics {
        to_statistics(self.machine.statistics())
    }
}

// The console's addresses are below 2^63, so the casts are exact.
impl<M: Manner> IntcodeMachine for Driven<M> {
    fn ip(&self) -> u64 {
        self.machine.ip() as u64
    }

    fn cell_mode(&self) -> console::CellMode {
        to_console_mode(self.machine.cell_mode())
    }

    fn get(&self, address: u64) -> Int {
        to_int(&self.machine.get_big(address as i64).expect("it is not negative"))
    }

    fn set(&mut self, address: u64, value: &Int) -> Result<(), String> {
        // The console names the cell as the user did, which may be by a label.
        let prefix = format!("cannot set cell {address}: ");
        let patched = self.machine.set(address as i64, to_value(value));
        patched.map_err(|error| error.to_string().trim_start_matches(&prefix).into())
    }

    fn poll_every(&mut self, steps: u64) {
        self.machine.poll_every(steps);
    }

    fn take_queues(&mut self) -> (VecDeque<Int>, VecDeque<Int>) {
        let inputs = self.machine.take_inputs().into_iter().map(|value| to_int(&value));
        (inputs.collect::<Vec<_>>().into(), VecDeque::new())
    }

    fn after_run(&mut self) -> Status {
        self.manner.after_run(&self.machine, &self.program)
    }

    fn save(&mut self, inputs: VecDeque<Int>, to: &mut dyn Write) -> io::Result<()> {
        self.machine.extend(Vec::from(inputs).into_iter().map(|int| to_value(&int)));
        self.machine.save_to(to).map_err(|error| match error.raw_os_error() {
            Some(code) => io::Error::from_raw_os_error(code),
            None => io::Error::other(error),
        })
    }
}
