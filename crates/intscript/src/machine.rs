//! A running program: its state, and the loop that hands work to each tier.

use std::fmt::{self, Display};

use intcodec_isa::Int;
use intcodec_runtime::{Brief, DEFAULT_MAX_MEMORY, FaultKind, Flow, Ports, Statistics, Stop};

use crate::interpreter::{self, Cursor};
use crate::native::{Exit, Host, Native, SLICE};
use crate::program::{Command, Op, Program};
use crate::reference::{self, Cause, Outcome};
use crate::tape::Tape;

/// What a run may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Commands. A block counts once for each test of its condition.
    pub max_steps: Option<u64>,
    /// Bytes of tape.
    pub max_memory: u64,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits { max_steps: None, max_memory: DEFAULT_MAX_MEMORY }
    }
}

/// A command that could not run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// Why not.
    pub cause: Cause,
    /// The command's number and text.
    pub command: String,
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            Cause::DivisionByZero => write!(f, "division by zero at {}", self.command),
            Cause::Shared(kind) => write!(f, "{kind} at {}", self.command),
        }
    }
}

impl std::error::Error for Fault {}

/// All that a run on given inputs did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transcript {
    /// What it wrote.
    pub outputs: Vec<Int>,
    /// How many commands ran.
    pub commands: u64,
    /// What ended it, unless it halted.
    pub fault: Option<Fault>,
}

/// A program with its tape.
pub struct Machine {
    program: Program,
    native: Option<Native>,
    /// The commands that may still run, if there is a limit.
    steps_left: Option<u64>,
    tape: Tape,
    pointer: i64,
    next: usize,
    steps: u64,
    native_steps: u64,
}

impl Machine {
    /// A machine that only interprets.
    pub fn new(program: &Program, limits: Limits) -> Machine {
        Machine {
            program: program.clone(),
            native: None,
            steps_left: limits.max_steps,
            tape: Tape::new(limits.max_memory),
            pointer: 0,
            next: 0,
            steps: 0,
            native_steps: 0,
        }
    }

    /// A machine that runs native code where there is some.
    pub fn with_native(native: Native, limits: Limits) -> Machine {
        let machine = Machine::new(native.program(), limits);
        Machine { native: Some(native), ..machine }
    }

    /// A copy, with native code of its own if any.
    pub fn fork(&self, native: Option<Native>) -> Machine {
        Machine { program: self.program.clone(), native, tape: self.tape.clone(), ..*self }
    }

    /// Runs to the end, on `inputs` and then on zeros.
    pub fn run_on(&mut self, inputs: &[Int]) -> Transcript {
        let mut ports = Recorder { inputs: inputs.iter(), outputs: Vec::new() };
        let fault = self.run(&mut ports).err();
        Transcript { outputs: ports.outputs, commands: self.steps, fault }
    }

    /// Runs until the program ends, or `ports` have no input or ask for a pause.
    pub fn run(&mut self, ports: &mut dyn Ports) -> Result<Stop, Fault> {
        loop {
            if ports.wants_pause() {
                return Ok(Stop::Paused);
            }
            let mut outcome = Ok(None);
            match self.run_native(ports, &mut outcome) {
                Some(Exit::Finished) => continue,
                Some(Exit::Helper) => match self.pass(outcome, self.next + 1)? {
                    Some(stop) => return Ok(stop),
                    None => continue,
                },
                _ => {}
            }
            if let Some(stop) = self.step(ports)? {
                return Ok(stop);
            }
            self.interpret();
        }
    }

    /// Lets `steps` more commands run, or any number.
    pub fn limit_steps(&mut self, steps: Option<u64>) {
        self.steps_left = steps;
    }

    /// The commands that have run, up to `u64::MAX`.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    fn count_steps(&mut self, steps: u64) {
        self.steps = self.steps.saturating_add(steps);
        self.steps_left = self.steps_left.map(|left| left - steps);
    }

    /// Lets a fast tier move a cursor, by at most `slice` commands, if the pointer is in the window.
    /// Returns the commands run.
    #[inline]
    fn advance(&mut self, slice: u64, tier: impl FnOnce(&mut Self, &mut Cursor)) -> u64 {
        let Some(here) = self.tape.index(self.pointer) else { return 0 };
        let fuel = self.steps_left.map_or(slice, |left| left.min(slice));
        let mut cursor = Cursor { next: self.next, here, fuel };
        tier(self, &mut cursor);
        self.next = cursor.next;
        self.pointer += cursor.here.wrapping_sub(here) as isize as i64;
        self.count_steps(fuel - cursor.fuel);
        fuel - cursor.fuel
    }

    fn interpret(&mut self) {
        self.advance(SLICE, |Machine { program, native, tape, .. }, cursor| {
            let (commands, cells) = (program.commands(), tape.window());
            match native {
                Some(native) => interpreter::run(commands, cells, cursor, native.entry_test()),
                None => interpreter::run(commands, cells, cursor, |_| false),
            }
        });
    }

    fn run_native(&mut self, ports: &mut dyn Ports, outcome: &mut Outcome) -> Option<Exit> {
        let region = self.native.as_ref()?.region_at(self.next)?;
        let mut exit = None;
        // Native code keeps to slices of its own, which skipped trips do not count against.
        let steps = self.advance(u64::MAX, |machine, cursor| {
            let Machine { program, native, tape, .. } = machine;
            let host = Host { program, tape, ports, outcome };
            exit = native.as_mut().and_then(|native| native.run(region, cursor, host));
        });
        self.native_steps = self.native_steps.saturating_add(steps);
        exit
    }

    /// Runs one command or end mark by the language's definition, and says if the run stops there.
    pub fn step(&mut self, ports: &mut dyn Ports) -> Result<Option<Stop>, Fault> {
        let Some(&Command { op, target, argument }) = self.program.commands().get(self.next) else {
            return Ok(Some(Stop::Halted));
        };
        if op == Op::End {
            self.next = target as usize;
            return Ok(None);
        }
        if self.steps_left == Some(0) {
            return Err(self.fault(FaultKind::StepLimit(self.steps).into()));
        }
        let outcome =
            reference::apply(&self.program, self.next, self.pointer, &mut self.tape, ports);
        if op == Op::Move && outcome.is_ok() {
            self.pointer += argument;
        }
        let skips = match op {
            Op::Loop => self.tape.get(self.pointer).is_zero(),
            Op::IfZero => !self.tape.get(self.pointer).is_zero(),
            _ => false,
        };
        self.pass(outcome, if skips { target as usize } else { self.next + 1 })
    }

    /// Counts the next command and goes on to `next`, if its outcome says that it ran.
    #[inline]
    fn pass(&mut self, outcome: Outcome, next: usize) -> Result<Option<Stop>, Fault> {
        let stop = outcome.map_err(|cause| self.fault(cause))?;
        if stop != Some(Stop::NeedsInput) {
            self.next = next;
            self.count_steps(1);
        }
        Ok(stop)
    }

    #[cold]
    fn fault(&self, cause: Cause) -> Fault {
        Fault { cause, command: self.locate() }
    }

    /// The index of the next command, past any end marks, unless the last one has run.
    fn next_command(&self) -> Option<usize> {
        let mut next = self.next;
        while let Command { op: Op::End, target, .. } = *self.program.commands().get(next)? {
            next = target as usize;
        }
        Some(next)
    }

    /// Moves past any end marks, which are no steps.
    pub fn skip_end_marks(&mut self) {
        self.next = self.next_command().unwrap_or(self.program.commands().len());
    }

    /// The line of the next command, if there is one and the program is a listing.
    pub fn next_line(&self) -> Option<u32> {
        self.program.line(self.next_command()?)
    }

    /// The text of the next command, if there is one.
    pub fn next_text(&self) -> Option<String> {
        Some(self.program.describe(self.next_command()?))
    }

    /// The pointer's position.
    pub fn pointer(&self) -> i64 {
        self.pointer
    }

    /// The cell at a position.
    pub fn get(&self, position: i64) -> Int {
        self.tape.get(position).into_owned()
    }

    /// The next command's number, line and text, unless the last one has run.
    pub fn location(&self) -> Option<String> {
        (self.next < self.program.commands().len()).then(|| self.locate())
    }

    fn locate(&self) -> String {
        let line = self.program.line(self.next).map(|line| format!(" (line {line})"));
        let text = self.program.describe(self.next);
        format!("command {}{}: {text}", self.next + 1, line.unwrap_or_default())
    }

    /// As [`Machine::step`], with a line of `--trace` if a command ran.
    pub fn trace_step(&mut self, ports: &mut dyn Ports) -> Result<(Option<Stop>, String), Fault> {
        let (index, steps) = (self.next, self.steps);
        let stop = self.step(ports)?;
        if self.steps == steps {
            return Ok((stop, String::new()));
        }
        let (text, pointer) = (self.program.describe(index), self.pointer);
        let value = Brief(self.tape.get(pointer));
        Ok((stop, format!("{:>6}  {text:<14} cell {pointer} = {value}\n", index + 1)))
    }

    /// The commands that have run in native code.
    pub fn native_commands(&self) -> u64 {
        self.native_steps
    }

    /// The commands that native code has called the helper for.
    pub fn helped_commands(&self) -> u64 {
        self.native.as_ref().map_or(0, Native::helper_calls)
    }

    /// The pointer's position, and every cell that is not 0, from left to right.
    pub fn tape(&self) -> (i64, Vec<(i64, Int)>) {
        (self.pointer, self.tape.contents())
    }

    /// How the run was shared between the tiers.
    pub fn statistics(&mut self) -> Statistics {
        let (native, interpreted) = (self.native.as_ref(), self.steps - self.native_steps);
        let text = format!(
            "memory: {} bytes\ncommands: {}\ncommands interpreted: {interpreted}\n{}",
            self.tape.bytes(),
            self.steps,
            native.map_or("regions compiled: 0\n".into(), Native::summary)
        );
        let (regions, compile_time) = native.map(Native::work).unwrap_or_default();
        Statistics { interpreted, regions: regions as u64, compile_time, text }
    }
}

struct Recorder<'a> {
    inputs: std::slice::Iter<'a, Int>,
    outputs: Vec<Int>,
}

impl Ports for Recorder<'_> {
    fn input(&mut self) -> Option<Int> {
        Some(self.inputs.next().cloned().unwrap_or_default())
    }

    fn output(&mut self, value: Int) -> Flow {
        self.outputs.push(value);
        Flow::Continue
    }
}
