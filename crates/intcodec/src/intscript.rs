//! IntScript programs and their machines.

use std::fmt::{self, Debug, Display};

use intcodec_intscript::{Cause, ErrorLocation, Fault, Limits, codec};
use intcodec_runtime::{Ports, Queues};

use crate::error::{Error, ErrorKind, Result};
use crate::host::{Host, Stop};
use crate::machine::Event;
use crate::ports::{Collector, HostPorts};
use crate::statistics::Statistics;
use crate::tiers::Tiering;
use crate::value::Value;

/// A program in IntScript, a tape language whose source is one integer. It prints as a listing.
///
/// ```
/// let double = intcodec::IntScript::parse("IN(), CMUL(2), OUT()")?;
/// assert_eq!(double.run([21])?, [42.into()]);
/// let integer = double.encode()?.to_string();
/// assert_eq!(intcodec::IntScript::parse(integer)?.to_string(), double.to_string());
/// # Ok::<(), intcodec::Error>(())
/// ```
#[derive(Clone)]
pub struct IntScript {
    pub(crate) program: intcodec_intscript::Program,
    pub(crate) name: Option<String>,
    /// What it was parsed from, which an object carries.
    #[cfg(feature = "build")]
    pub(crate) text: std::sync::Arc<[u8]>,
    limits: Limits,
    tiering: Tiering,
}

impl IntScript {
    /// Reads an integer or a listing.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Syntax`].
    pub fn parse(text: impl AsRef<[u8]>) -> Result<IntScript> {
        IntScript::parse_file(None, text.as_ref())
    }

    pub(crate) fn parse_file(name: Option<&str>, text: &[u8]) -> Result<IntScript> {
        let program =
            intcodec_intscript::Program::parse(text).map_err(|why| mistake(name, &why))?;
        Ok(IntScript {
            program,
            name: name.map(String::from),
            #[cfg(feature = "build")]
            text: text.into(),
            limits: Limits::default(),
            tiering: Tiering::jit(),
        })
    }

    /// The smallest integer that is this program.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Syntax`], if that is past the size limit of a [`Value`].
    pub fn encode(&self) -> Result<Value> {
        let integer = codec::encode(&self.program);
        Ok(Value(integer.map_err(|why| mistake(self.name.as_deref(), &why))?.into()))
    }

    /// The same program, for which no code is compiled.
    #[must_use]
    pub fn interpreted(self) -> IntScript {
        self.with_tiering(Tiering::interpreter())
    }

    /// The same program, whose code is compiled as `tiering` says.
    #[must_use]
    pub fn with_tiering(self, tiering: Tiering) -> IntScript {
        IntScript { tiering, ..self }
    }

    /// The same program, whose tape may grow to `bytes` in place of 4 GiB.
    #[must_use]
    pub fn with_memory_limit(mut self, bytes: u64) -> IntScript {
        self.limits.max_memory = bytes;
        self
    }

    /// A new machine, about to run the first command.
    #[must_use]
    pub fn start(&self) -> IntScriptMachine {
        let core = match self.native() {
            Some(native) => intcodec_intscript::Machine::with_native(native, self.limits),
            None => intcodec_intscript::Machine::new(&self.program, self.limits),
        };
        IntScriptMachine { script: self.clone(), core, queues: Queues::default() }
    }

    /// Runs a new machine on `inputs`, and then on zeros as the language says, and returns its outputs.
    ///
    /// # Errors
    ///
    /// Those of [`IntScriptMachine::run`], and [`ErrorKind::MemoryLimit`] if the outputs outgrow it.
    pub fn run(&self, inputs: impl IntoIterator<Item: Into<Value>>) -> Result<Vec<Value>> {
        let (mut machine, mut inputs) = (self.start(), inputs.into_iter().fuse());
        let (mut no_inputs, mut outputs) = Default::default();
        let mut bytes = 0;
        let mut collector =
            Collector::new(&mut no_inputs, &mut outputs, &mut bytes, self.limits.max_memory);
        loop {
            collector.reserve()?;
            match machine.run()? {
                Event::NeedsInput => _ = machine.push(inputs.next().map_or(0.into(), Into::into)),
                Event::Output(Value(value)) => _ = collector.output(value),
                // Both steps keep the queue's allocation.
                Event::Halted => return Ok(Vec::from(outputs).into_iter().map(Value).collect()),
            }
        }
    }

    fn native(&self) -> Option<intcodec_intscript::Native> {
        let Tiering { compiles, threshold, backend, .. } = self.tiering;
        cfg_select! {
            feature = "jit" => {
                use intcodec_intscript::compile::{DEFAULT_HOT, jit};
                compiles.then(|| jit(&self.program, threshold.unwrap_or(DEFAULT_HOT), backend.only()))
            }
            _ => {
                let _ = (compiles, threshold, backend);
                None
            }
        }
    }
}

fn mistake(name: Option<&str>, error: &intcodec_intscript::Error) -> Error {
    let message = name.map_or_else(|| error.to_string(), |name| error.in_file(name));
    match error.location {
        ErrorLocation::Text(position) => Error::syntax(message, position),
        _ => Error::new(ErrorKind::Syntax, message),
    }
}

impl Display for IntScript {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(&self.program, f)
    }
}

impl Debug for IntScript {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntScript").field("name", &self.name).finish_non_exhaustive()
    }
}

/// A running IntScript program, from [`IntScript::start`]. It may move between threads.
///
/// A clone is a fork, which compiles its own code.
pub struct IntScriptMachine {
    script: IntScript,
    core: intcodec_intscript::Machine,
    queues: Queues,
}

impl IntScriptMachine {
    /// Queues an input.
    pub fn push(&mut self, value: impl Into<Value>) -> &mut IntScriptMachine {
        self.queues.inputs.push_back(value.into().0);
        self
    }

    /// Runs to the next output, wait for input, or end.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::DivisionByZero`], or a limit. The command that faults has no effect.
    pub fn run(&mut self) -> Result<Event<Value>> {
        let stop = self.core.run(&mut self.queues).map_err(faulted)?;
        Ok(Event::of(stop, &mut self.queues))
    }

    /// As [`Machine::run_with`](crate::Machine::run_with). Its compiled code always polls.
    pub fn run_with(&mut self, host: &mut impl Host) -> Result<Stop> {
        let stop = self.core.run(&mut HostPorts { queued: &mut self.queues.inputs, host });
        Ok(Stop::of(Some(stop.map_err(faulted)?)))
    }

    /// As [`Machine::trace_step`](crate::Machine::trace_step). The end of a block is a step with no line.
    pub fn trace_step(&mut self, host: &mut impl Host) -> Result<(Stop, String)> {
        let step = self.core.trace_step(&mut HostPorts { queued: &mut self.queues.inputs, host });
        step.map(|(stop, line)| (Stop::of(stop), line)).map_err(faulted)
    }

    /// Runs one command, and returns the event if there is one.
    ///
    /// ```
    /// let mut machine = intcodec::IntScript::parse("MOVE(-2), SET(7),\nOUT()")?.start();
    /// assert_eq!((machine.step()?, machine.step()?), (None, None));
    /// assert_eq!((machine.pointer(), machine.get(-2)), (-2, 7.into()));
    /// assert_eq!((machine.line(), machine.command().as_deref()), (Some(2), Some("OUT()")));
    /// # Ok::<(), intcodec::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`run`](IntScriptMachine::run).
    pub fn step(&mut self) -> Result<Option<Event<Value>>> {
        self.core.skip_end_marks();
        let stop = self.core.step(&mut self.queues).map_err(faulted)?;
        Ok(stop.map(|stop| Event::of(stop, &mut self.queues)))
    }

    /// The next command, unless the last one has run. A block is shown without its commands.
    pub fn command(&self) -> Option<String> {
        self.core.next_text()
    }

    /// The line of that command, from 1, if the program was read from a listing.
    pub fn line(&self) -> Option<usize> {
        self.core.next_line().map(|line| line as usize)
    }

    /// Where it is, as its faults say it: `command 3 (line 2): OUT()`. `None` after the last command.
    pub fn location(&self) -> Option<String> {
        self.core.location()
    }

    /// How its run has been shared between the tiers. Measuring the tape frees its unused big values.
    pub fn statistics(&mut self) -> Statistics {
        Statistics::of(self.core.statistics())
    }

    /// The pointer's position on the tape, which is 0 at the start.
    pub fn pointer(&self) -> i64 {
        self.core.pointer()
    }

    /// The cell at a position of the tape.
    pub fn get(&self, position: i64) -> Value {
        Value(self.core.get(position))
    }

    /// Lets exactly `steps` more commands run, or any number, as at the start.
    pub fn limit_steps(&mut self, steps: Option<u64>) -> &mut IntScriptMachine {
        self.core.limit_steps(steps);
        self
    }

    /// The commands that have run. A block counts once for each test of its condition. The count stops at
    /// `u64::MAX`, which the skipped trips of a loop can reach.
    pub fn steps(&self) -> u64 {
        self.core.steps()
    }
}

fn faulted(fault: Fault) -> Error {
    let kind = match &fault.cause {
        Cause::DivisionByZero => ErrorKind::DivisionByZero,
        Cause::Shared(kind) => ErrorKind::of(kind),
    };
    Error::new(kind, fault)
}

impl Clone for IntScriptMachine {
    fn clone(&self) -> IntScriptMachine {
        let IntScriptMachine { script, core, queues } = self;
        let core = core.fork(script.native());
        IntScriptMachine { script: script.clone(), core, queues: queues.clone() }
    }
}

impl Debug for IntScriptMachine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntScriptMachine").field("steps", &self.steps()).finish_non_exhaustive()
    }
}
