//! One run of a program, driven by its host.

use std::collections::VecDeque;
use std::fmt::{self, Debug};

use intcodec_isa::{Int, Names, bit_length};
use intcodec_runtime::memory::headroom;
use intcodec_runtime::{FaultKind, Queues, Stop};

use crate::cell_mode::CellMode;
use crate::error::{Error, ErrorKind, Result};
use crate::host::{self, Host};
use crate::ports::{Collector, HostPorts, Interruptible};
use crate::statistics::Statistics;
use crate::tiers::Tiering;
use crate::value::Value;

/// The most instructions between two questions to a host that may interrupt.
const POLL_INTERVAL: u64 = 1 << 20;

/// Why a machine has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Event<T = i64> {
    /// The program wrote this value.
    Output(T),
    /// The program reads, and no input is queued. [`Machine::push`] one, and run again.
    NeedsInput,
    /// The program has halted.
    Halted,
}

impl Event<Value> {
    #[inline]
    pub(crate) fn of(stop: Stop, queues: &mut Queues) -> Event<Value> {
        match queues.output.take() {
            Some(value) => Event::Output(Value(value)),
            None if stop == Stop::Halted => Event::Halted,
            None => Event::NeedsInput,
        }
    }
}

/// A running program, from [`Program::start`](crate::Program::start).
///
/// A clone is a fork: it has its own cells, queues and limits. Machines may move between threads.
///
/// An error loses nothing. An instruction that faults has no effect, so the machine can be
/// inspected, patched or given a higher limit, and run again. Outputs that a failed call could not
/// return are the next ones that [`run`](Machine::run) gives.
#[derive(Clone)]
pub struct Machine {
    pub(crate) core: intcodec_runtime::Machine,
    pub(crate) queues: Queues,
    /// Outputs that the program has written and the host has not taken.
    pub(crate) unread: VecDeque<Int>,
    /// At least what they take, or 0 if they have not been counted.
    unread_bytes: u64,
    /// Whether the host has had every output, and the halt.
    finished: bool,
    /// The steps before the last change of its limit. The core counts from there.
    earlier_steps: u64,
    /// Whether it has counted every step.
    has_counted: bool,
}

impl Machine {
    /// The bytes that a machine's cells may grow to, until it gets [another limit](Machine::limit_memory).
    pub const DEFAULT_MEMORY_LIMIT: u64 = intcodec_runtime::DEFAULT_MAX_MEMORY;

    pub(crate) fn new(core: intcodec_runtime::Machine) -> Machine {
        let (queues, unread) = Default::default();
        Machine {
            core,
            queues,
            unread,
            unread_bytes: 0,
            finished: false,
            earlier_steps: 0,
            has_counted: true,
        }
    }

    /// Queues an input. [`Extend`] queues many.
    pub fn push(&mut self, value: impl Into<Value>) -> &mut Machine {
        self.queues.inputs.push_back(value.into().0);
        self
    }

    /// Queues the UTF-8 bytes of `text`, an input each. It adds no newline.
    pub fn push_text(&mut self, text: &str) -> &mut Machine {
        self.extend(text.bytes());
        self
    }

    /// Takes back the inputs that are queued.
    pub fn take_inputs(&mut self) -> Vec<Value> {
        Vec::from(std::mem::take(&mut self.queues.inputs)).into_iter().map(Value).collect()
    }

    /// Runs to the next output, wait for input, or halt.
    ///
    /// # Errors
    ///
    /// A fault of the program. [`ErrorKind::TooBig`] for an output beyond 64 bits, which
    /// [`run_big`](Machine::run_big) then gives. [`ErrorKind::Halted`] if the machine
    /// [is halted](Machine::is_halted) already.
    pub fn run(&mut self) -> Result<Event> {
        Ok(match self.run_big()? {
            Event::Output(Value(value)) => match narrow(&value, "an output", "run_big") {
                Ok(small) => Event::Output(small),
                Err(error) => {
                    self.unread.push_front(value);
                    return Err(error);
                }
            },
            Event::NeedsInput => Event::NeedsInput,
            Event::Halted => Event::Halted,
        })
    }

    /// As [`run`](Machine::run), for outputs of any size.
    #[inline]
    pub fn run_big(&mut self) -> Result<Event<Value>> {
        if let Some(value) = self.unread.pop_front() {
            return Ok(Event::Output(Value(value)));
        }
        self.check_unfinished()?;
        self.note_run();
        let stop = self.core.run(&mut self.queues).map_err(Error::fault)?;
        Ok(self.event(stop))
    }

    /// Runs until `outputs` outputs wait to be taken, or the program waits for input or halts, so that
    /// the calls which take them return at once. Returns `false` if `is_interrupted` has stopped it
    /// sooner, which loses nothing.
    ///
    /// That is asked every few milliseconds at least, also from compiled code, where a panic aborts the
    /// process. The machine is [counted](crate::Program::counted) from here on.
    ///
    /// ```
    /// use std::time::{Duration, Instant};
    ///
    /// let mut endless = intcodec::Program::parse("104,7, 1105,1,2")?.start();
    /// let deadline = Instant::now() + Duration::from_millis(10);
    /// assert!(!endless.run_ahead(usize::MAX, || Instant::now() > deadline)?);
    /// assert_eq!(endless.output()?, 7);
    /// # Ok::<(), intcodec::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A fault of the program, or [`ErrorKind::MemoryLimit`] as for [`outputs`](Machine::outputs).
    pub fn run_ahead(
        &mut self,
        outputs: usize,
        mut is_interrupted: impl FnMut() -> bool,
    ) -> Result<bool> {
        if self.unread.len() >= outputs {
            return Ok(true);
        }
        self.core.poll_every(POLL_INTERVAL);
        let limit = self.core.config().max_memory;
        let mut ports = Interruptible {
            collector: Collector::new(
                &mut self.queues.inputs,
                &mut self.unread,
                &mut self.unread_bytes,
                limit,
            ),
            wanted: outputs,
            ask: &mut is_interrupted,
            is_interrupted: false,
        };
        loop {
            ports.collector.reserve()?;
            if self.core.run(&mut ports).map_err(Error::fault)? != Stop::Paused
                || ports.has_enough()
            {
                return Ok(true);
            }
            if ports.is_interrupted {
                return Ok(false);
            }
        }
    }

    /// Runs until the program halts, lacks input or is interrupted, without leaving compiled code for
    /// input and output. The host first gets any outputs that wait.
    ///
    /// ```
    /// let (mut machine, mut outputs) = (intcodec::Program::parse("104,7, 104,8, 99")?.start(), vec![]);
    /// assert_eq!(machine.run_with(&mut outputs)?, intcodec::Stop::Halted);
    /// assert_eq!(outputs, [7.into(), 8.into()]);
    /// # Ok::<(), intcodec::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A fault of the program.
    pub fn run_with(&mut self, host: &mut impl Host) -> Result<host::Stop> {
        self.note_run();
        self.unread.drain(..).for_each(|value| host.output(Value(value)));
        let stop = self.core.run(&mut HostPorts { queued: &mut self.queues.inputs, host });
        self.finished = self.core.is_halted();
        Ok(host::Stop::of(Some(stop.map_err(Error::fault)?)))
    }

    /// As [`run_with`](Machine::run_with) for one instruction. It also returns a line that shows the
    /// instruction with its values, or nothing if it could not run.
    pub fn trace_step(&mut self, host: &mut impl Host) -> Result<(host::Stop, String)> {
        self.trace_with_names(host, &Names::default())
    }

    pub(crate) fn trace_with_names(
        &mut self,
        host: &mut impl Host,
        names: &Names,
    ) -> Result<(host::Stop, String)> {
        self.unread.drain(..).for_each(|value| host.output(Value(value)));
        let mut ports = HostPorts { queued: &mut self.queues.inputs, host };
        let step = self.core.trace_step(&mut ports, names);
        self.finished = self.core.is_halted();
        step.map(|(stop, line)| (host::Stop::of(stop), line)).map_err(Error::fault)
    }

    /// Runs one instruction, and returns the event if there is one. An `IN` with no input does not
    /// run, and nor does anything while an earlier output waits to be returned.
    ///
    /// ```
    /// use intcodec::{Event, Program};
    ///
    /// let mut machine = Program::parse("109,5, 104,7, 99")?.start();
    /// assert_eq!(machine.step()?, None);
    /// assert_eq!((machine.ip(), machine.rb(), machine.steps()), (2, 5, Some(1)));
    /// assert_eq!(machine.instruction(), "OUT #7");
    /// assert_eq!(machine.step()?, Some(Event::Output(7.into())));
    /// # Ok::<(), intcodec::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`run_big`](Machine::run_big).
    pub fn step(&mut self) -> Result<Option<Event<Value>>> {
        if let Some(value) = self.unread.pop_front() {
            return Ok(Some(Event::Output(Value(value))));
        }
        self.check_unfinished()?;
        let stop = self.core.step(&mut self.queues).map_err(Error::fault)?;
        Ok(stop.map(|stop| self.event(stop)))
    }

    /// Whether the next instruction reads, and no input is queued.
    pub fn is_waiting(&self) -> bool {
        self.queues.inputs.is_empty() && self.core.will_ask_for_input()
    }

    /// The address of the next instruction, or of the halt.
    pub fn ip(&self) -> i64 {
        signed(self.core.ip())
    }

    /// The relative base.
    pub fn rb(&self) -> i64 {
        self.core.rb()
    }

    /// The instructions run since the machine was started or restored.
    ///
    /// Counting slows compiled code, so this is `None` once it has been run, and not only stepped,
    /// with no [step limit](Machine::limit_steps), unless its program is [counted](crate::Program::counted).
    /// The count stops at `u64::MAX`, which the skipped trips of a loop can reach.
    pub fn steps(&self) -> Option<u64> {
        self.has_counted.then(|| self.earlier_steps.saturating_add(self.core.steps()))
    }

    /// The next instruction in assembly, as its cells are now.
    pub fn instruction(&self) -> String {
        self.core.instruction()
    }

    /// The mode of its cells.
    pub fn cell_mode(&self) -> CellMode {
        CellMode::of(self.core.config().cells)
    }

    /// Runs to the next output, for when nothing else may come first.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Machine::run), and [`ErrorKind::NeedsInput`] or [`ErrorKind::Halted`] if
    /// that came first.
    pub fn output(&mut self) -> Result<i64> {
        match self.run()? {
            Event::Output(value) => Ok(value),
            Event::NeedsInput => Err(self.needs_input()),
            Event::Halted => Err(self.halted()),
        }
    }

    /// Runs until the program waits for input or halts, and takes all of its outputs.
    /// [`is_halted`](Machine::is_halted) then tells which it was.
    ///
    /// # Errors
    ///
    /// Those of [`run`](Machine::run), and [`ErrorKind::MemoryLimit`] if the outputs alone outgrow
    /// the [memory limit](Machine::limit_memory).
    pub fn outputs(&mut self) -> Result<Vec<i64>> {
        self.run_until_idle()?;
        let mut outputs = Vec::with_capacity(self.unread.len());
        for value in &self.unread {
            outputs.push(narrow(value, "an output", "run_big")?);
        }
        self.mark_read(outputs.len());
        Ok(outputs)
    }

    /// Runs until the program waits for input or halts, and takes its outputs for as long as they
    /// are the bytes of UTF-8 text. Any others stay to be read.
    ///
    /// ```
    /// let mut machine = intcodec::Program::parse("104,111, 104,107, 104,2019, 99")?.start();
    /// assert_eq!(machine.text()?, "ok");
    /// assert_eq!(machine.output()?, 2019);
    /// # Ok::<(), intcodec::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`outputs`](Machine::outputs), but [`ErrorKind::NotText`] if the very first output
    /// is not text.
    pub fn text(&mut self) -> Result<String> {
        self.run_until_idle()?;
        let bytes: Vec<u8> = self.unread.iter().map_while(|value| value.try_into().ok()).collect();
        let text = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        if text.is_empty() && !self.unread.is_empty() {
            let message = "the next output is not text; read it as a number";
            return Err(Error::new(ErrorKind::NotText, message));
        }
        self.mark_read(text.len());
        Ok(text.into())
    }

    /// Whether the run has come to the program's halt, with every output taken.
    pub fn is_halted(&self) -> bool {
        self.finished
    }

    /// Reads a cell.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Address`] if the address is negative. [`ErrorKind::TooBig`] for a value beyond
    /// 64 bits, which [`get_big`](Machine::get_big) gives.
    pub fn get(&self, address: i64) -> Result<i64> {
        let cell = self.core.memory().read(check_address(address)?);
        cell.or_else(|big| narrow(big, &format!("cell {address}"), "get_big"))
    }

    /// As [`get`](Machine::get), for values of any size.
    pub fn get_big(&self, address: i64) -> Result<Value> {
        Ok(Value(self.core.memory().get(check_address(address)?)))
    }

    /// Patches a cell of this machine alone, be it data or code.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Address`], [`ErrorKind::Overflow`] or [`ErrorKind::MemoryLimit`], as for a
    /// store by the program.
    pub fn set(&mut self, address: i64, value: impl Into<Value>) -> Result<()> {
        patch(&mut self.core, check_address(address)?, value.into().0)
    }

    /// Lets exactly `steps` more instructions run, or any number, as at the start.
    ///
    /// ```
    /// let mut machine = intcodec::Program::parse("1105,1,0")?.start();
    /// let error = machine.limit_steps(Some(1000)).run().unwrap_err();
    /// assert_eq!(error.kind(), intcodec::ErrorKind::StepLimit);
    /// # Ok::<(), intcodec::Error>(())
    /// ```
    pub fn limit_steps(&mut self, steps: Option<u64>) -> &mut Machine {
        self.earlier_steps = self.earlier_steps.saturating_add(self.core.steps());
        self.core.restart_count();
        self.core.limit_steps(steps);
        self
    }

    /// Lets the cells grow to `bytes`, in place of 4 GiB.
    pub fn limit_memory(&mut self, bytes: u64) -> &mut Machine {
        self.core.limit_memory(bytes);
        self
    }

    /// How many more instructions may run, if they are [limited](Machine::limit_steps).
    pub fn steps_left(&self) -> Option<u64> {
        self.core.config().max_steps.map(|max| max.saturating_sub(self.core.steps()))
    }

    /// The bytes that the cells may grow to.
    pub fn memory_limit(&self) -> u64 {
        self.core.config().max_memory
    }

    /// Makes it as a machine of a [strict](crate::Program::strict) program is.
    pub fn make_strict(&mut self) -> &mut Machine {
        self.core.make_strict();
        self
    }

    /// Makes compiled code ask [`Host::is_interrupted`] after at most `steps` instructions. That slows
    /// it as [counting](crate::Program::counted) does.
    pub fn poll_every(&mut self, steps: u64) -> &mut Machine {
        self.core.poll_every(steps);
        self
    }

    /// Changes when its code is compiled. From here on it shares code only with its later forks.
    pub fn set_tiering(&mut self, tiering: Tiering) -> &mut Machine {
        self.core.reconfigure(tiering.new_compiler(), None);
        self
    }

    /// How its run has been shared between the tiers, since it began or last [changed them](Machine::set_tiering).
    pub fn statistics(&self) -> Statistics {
        Statistics::of(intcodec_runtime::Statistics::of(&self.core))
    }

    #[inline]
    fn note_run(&mut self) {
        self.has_counted &= self.core.is_counting();
    }

    #[inline]
    fn event(&mut self, stop: Stop) -> Event<Value> {
        self.finished = stop == Stop::Halted;
        Event::of(stop, &mut self.queues)
    }

    fn run_until_idle(&mut self) -> Result<()> {
        self.check_unfinished()?;
        self.note_run();
        let limit = self.core.config().max_memory;
        let mut ports = Collector::new(
            &mut self.queues.inputs,
            &mut self.unread,
            &mut self.unread_bytes,
            limit,
        );
        loop {
            ports.reserve()?;
            if self.core.run(&mut ports).map_err(Error::fault)? != Stop::Paused {
                break;
            }
        }
        // The caller copies the outputs, into 64 bits each at most.
        headroom::claim(self.unread.len() * size_of::<i64>()).map_err(Error::unread_outputs)
    }

    pub(crate) fn mark_read(&mut self, count: usize) {
        self.unread.drain(..count);
        self.finished = self.core.is_halted() && self.unread.is_empty();
    }

    #[inline]
    fn check_unfinished(&self) -> Result<()> {
        if self.finished { Err(self.halted()) } else { Ok(()) }
    }

    #[cold]
    fn halted(&self) -> Error {
        let message = format_args!("the program has halted, at address {}", self.core.ip());
        Error::new(ErrorKind::Halted, message)
    }

    pub(crate) fn needs_input(&self) -> Error {
        Error::fault(self.core.fault(FaultKind::EndOfInput))
    }
}

/// An address as the interface gives it. Only running off the last cell leads past the highest.
pub(crate) fn signed(address: u64) -> i64 {
    address.try_into().unwrap_or(i64::MAX)
}

pub(crate) fn patch(core: &mut intcodec_runtime::Machine, address: u64, value: Int) -> Result<()> {
    core.set(address, value).map_err(|why| {
        Error::new(ErrorKind::of(&why), format_args!("cannot set cell {address}: {why}"))
    })
}

#[inline]
fn narrow(value: &Int, what: &str, remedy: &str) -> Result<i64> {
    i64::try_from(value).map_err(|_| too_big(value, what, remedy))
}

#[cold]
fn too_big(value: &Int, what: &str, remedy: &str) -> Error {
    let bits = bit_length(value);
    let message =
        format_args!("{what} has {bits} bits, too many for an i64; read it with `{remedy}`");
    Error::new(ErrorKind::TooBig, message)
}

#[inline]
pub(crate) fn check_address(address: i64) -> Result<u64> {
    u64::try_from(address)
        .map_err(|_| Error::new(ErrorKind::Address, FaultKind::Address(address.into())))
}

impl<T: Into<Value>> Extend<T> for Machine {
    /// Queues inputs.
    fn extend<I: IntoIterator<Item = T>>(&mut self, inputs: I) {
        let inputs = inputs.into_iter().map(|value| value.into().0);
        if self.queues.inputs.capacity() == 0 {
            // Collecting reuses the allocation of a vector, which may be most of the memory.
            self.queues.inputs = inputs.collect::<Vec<_>>().into();
        } else {
            self.queues.inputs.extend(inputs);
        }
    }
}

impl Debug for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Machine")
            .field("ip", &self.core.ip())
            .field("rb", &self.core.rb())
            .field("next", &self.core.instruction())
            .field("inputs", &self.queues.inputs.len())
            .field("halted", &self.finished)
            .finish_non_exhaustive()
    }
}
