//! A running program: the reference step, and the loop that hands work to the faster tiers.

use std::fmt::{self, Display};

use intcodec_isa::Int;
use intcodec_isa::big::ops::DivRem;
use intcodec_runtime::memory::{multiply, within_limit};
use intcodec_runtime::{DEFAULT_MAX_MEMORY, FaultKind, Flow, Ports, Stop};

use crate::interpreter::{self, Cursor};
use crate::native::{Exit, Io, Native};
use crate::program::{Command, Op, Operand, Program};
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

/// Why a command could not run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    /// Its divisor is 0.
    DivisionByZero,
    /// A fault that Intcode has too.
    Shared(FaultKind),
}

impl From<FaultKind> for Cause {
    fn from(kind: FaultKind) -> Cause {
        Cause::Shared(kind)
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
pub struct Machine<'a> {
    program: &'a Program,
    native: Option<Native<'a>>,
    limits: Limits,
    tape: Tape,
    pointer: i64,
    next: usize,
    steps: u64,
    native_steps: u64,
    /// An input that native code read, and found too big for itself.
    held_input: Option<Int>,
}

impl<'a> Machine<'a> {
    /// A machine that only interprets.
    pub fn new(program: &'a Program, limits: Limits) -> Machine<'a> {
        Machine {
            program,
            native: None,
            limits,
            tape: Tape::new(limits.max_memory),
            pointer: 0,
            next: 0,
            steps: 0,
            native_steps: 0,
            held_input: None,
        }
    }

    /// A machine that runs native code where there is some.
    pub fn with_native(native: Native<'a>, limits: Limits) -> Machine<'a> {
        let machine = Machine::new(native.program(), limits);
        Machine { native: Some(native), ..machine }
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
            match self.run_native(ports) {
                Some(Exit::Finished) => continue,
                Some(Exit::Paused) => return Ok(Stop::Paused),
                _ => {}
            }
            if let Some(stop) = self.step(ports)? {
                return Ok(stop);
            }
            self.interpret();
        }
    }

    fn steps_left(&self) -> u64 {
        self.limits.max_steps.unwrap_or(u64::MAX) - self.steps
    }

    /// Lets a fast tier move a cursor, if the pointer is in the window. Returns the commands run.
    #[inline]
    fn advance(&mut self, tier: impl FnOnce(&mut Self, &mut Cursor)) -> u64 {
        let Some(here) = self.tape.index(self.pointer) else { return 0 };
        let fuel = self.steps_left();
        let mut cursor = Cursor { next: self.next, here, fuel };
        tier(self, &mut cursor);
        self.next = cursor.next;
        self.pointer += cursor.here.wrapping_sub(here) as isize as i64;
        self.steps += fuel - cursor.fuel;
        fuel - cursor.fuel
    }

    fn interpret(&mut self) {
        self.advance(|Machine { program, native, tape, .. }, cursor| {
            let (commands, cells) = (program.commands(), tape.window());
            match native {
                Some(native) => interpreter::run(commands, cells, cursor, native.entry_test()),
                None => interpreter::run(commands, cells, cursor, |_| false),
            }
        });
    }

    fn run_native(&mut self, ports: &mut dyn Ports) -> Option<Exit> {
        let region = self.native.as_ref()?.region_at(self.next)?;
        let mut exit = None;
        self.native_steps += self.advance(|Machine { native, tape, held_input, .. }, cursor| {
            let io = Io { ports, held_input };
            exit = native.as_mut().and_then(|native| native.run(region, tape.window(), cursor, io));
        });
        exit
    }

    /// Runs one command or end mark by the language's definition, and says if the run stops there.
    pub fn step(&mut self, ports: &mut dyn Ports) -> Result<Option<Stop>, Fault> {
        let Some(&command) = self.program.commands().get(self.next) else {
            return Ok(Some(Stop::Halted));
        };
        self.execute(command, ports).map_err(|cause| Fault { cause, command: self.locate() })
    }

    fn execute(&mut self, command: Command, ports: &mut dyn Ports) -> Result<Option<Stop>, Cause> {
        let Command { op, target, argument } = command;
        if op == Op::End {
            self.next = target as usize;
            return Ok(None);
        }
        if self.steps_left() == 0 {
            return Err(FaultKind::StepLimit(self.steps).into());
        }
        let here = self.pointer;
        let offset = if op.operand() == Operand::Offset { argument } else { 0 };
        let there =
            here.checked_add(offset).ok_or_else(|| FaultKind::Address(Int::from(here) + offset))?;
        let tape = &mut self.tape;
        if op != Op::Move {
            tape.touch(here);
            tape.touch(there);
        }

        let (mut next, mut stop) = (self.next + 1, None);
        let constant = || self.program.argument(self.next);
        match op {
            Op::Move => self.pointer = there,
            Op::In => match self.held_input.take().or_else(|| ports.input()) {
                Some(value) => tape.set(here, within_limit(value)?)?,
                None => return Ok(Some(Stop::NeedsInput)),
            },
            Op::Out => {
                let flow = ports.output(tape.get(here).into_owned());
                stop = (flow == Flow::Pause).then_some(Stop::Paused);
            }
            Op::Loop if tape.get(here).is_zero() => next = target as usize,
            Op::IfZero if !tape.get(here).is_zero() => next = target as usize,
            Op::Loop | Op::IfZero | Op::End => {}
            Op::Copy => tape.set(there, tape.get(here).into_owned())?,
            Op::Swap => {
                let [near, far] = [here, there].map(|position| tape.get(position).into_owned());
                // Cleared first, so that no value counts twice against the limit.
                tape.set(here, Int::ZERO)?;
                tape.set(there, near)?;
                tape.set(here, far)?;
            }
            Op::Set => tape.set(here, constant())?,
            Op::CAdd => tape.set(here, within_limit(&*tape.get(here) + constant())?)?,
            Op::CMul => tape.set(here, multiply(&tape.get(here), &constant())?)?,
            Op::CDiv => tape.set(here, floor_divide(&tape.get(here), &constant())?)?,
            Op::Add => tape.set(here, within_limit(&*tape.get(here) + &*tape.get(there))?)?,
            Op::Sub => tape.set(here, within_limit(&*tape.get(here) - &*tape.get(there))?)?,
            Op::Mul => tape.set(here, multiply(&tape.get(here), &tape.get(there))?)?,
            Op::Div => tape.set(here, floor_divide(&tape.get(here), &tape.get(there))?)?,
        }
        self.next = next;
        self.steps += 1;
        Ok(stop)
    }

    /// The next command's number, line and text.
    pub(crate) fn locate(&self) -> String {
        let line = self.program.line(self.next).map(|line| format!(" (line {line})"));
        let text = self.program.describe(self.next);
        format!("command {}{}: {text}", self.next + 1, line.unwrap_or_default())
    }

    /// As [`Machine::step`], with a line of `--trace` if a command ran.
    pub(crate) fn trace_step(
        &mut self,
        ports: &mut dyn Ports,
    ) -> Result<(Option<Stop>, String), Fault> {
        let (index, steps) = (self.next, self.steps);
        let stop = self.step(ports)?;
        if self.steps == steps {
            return Ok((stop, String::new()));
        }
        let (text, pointer) = (self.program.describe(index), self.pointer);
        let value = crate::program::brief(&self.tape.get(pointer));
        Ok((stop, format!("{:>6}  {text:<14} cell {pointer} = {value}\n", index + 1)))
    }

    /// The commands that have run in native code.
    pub fn native_commands(&self) -> u64 {
        self.native_steps
    }

    /// The pointer's position, and every cell that is not 0, from left to right.
    pub fn tape(&self) -> (i64, Vec<(i64, Int)>) {
        (self.pointer, self.tape.contents())
    }

    /// The lines of `--stats`.
    pub(crate) fn summary(&mut self) -> String {
        format!(
            "memory: {} bytes\ncommands: {}\ncommands interpreted: {}\n{}",
            self.tape.bytes(),
            self.steps,
            self.steps - self.native_steps,
            self.native.as_ref().map_or("regions compiled: 0\n".into(), Native::summary)
        )
    }
}

fn floor_divide(dividend: &Int, divisor: &Int) -> Result<Int, Cause> {
    if divisor.is_zero() {
        return Err(Cause::DivisionByZero);
    }
    let (quotient, remainder) = dividend.div_rem(divisor);
    let was_rounded_up = !remainder.is_zero() && remainder.sign() != divisor.sign();
    Ok(if was_rounded_up { quotient - Int::ONE } else { quotient })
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
