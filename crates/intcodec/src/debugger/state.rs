//! A debugger, and what can be read and changed while it stands still.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt::{self, Debug};
use std::sync::Arc;

use intcodec_isa::{Image, Int};
use intcodec_runtime::Traps;
use intcodec_runtime::native::Compiler;
use intcodec_runtime::save::Restored;

use super::condition::Condition;
use super::follower::Follower;
use super::history::History;
use super::inputs::Cursor;
use super::moment::Moment;
use super::search::Search;
use super::survey::Survey;
use crate::cell_mode::CellMode;
use crate::error::Result;
use crate::machine::{Machine, check_address, signed};
use crate::program::Program;
use crate::tiers::Tiering;
use crate::value::Value;

/// A machine with breakpoints and watched cells, which also runs backwards.
///
/// ```
/// use intcodec::{Debugger, Program, Stop};
///
/// let program = Program::assemble("top: ADD n, #-1, n\nJNZ n, #top\ndone: HLT\nn: DB 1000")?;
/// let (mut debugger, mut outputs) = (Debugger::new(program.start()).with_source(&program), vec![]);
/// debugger.break_at(debugger.address_of("done")?)?;
/// assert_eq!(debugger.resume(&mut outputs)?, Stop::Breakpoint);
/// debugger.back(6, &mut outputs)?;
/// assert_eq!((debugger.steps(), debugger.evaluate("n")?), (1994, 3.into()));
/// # Ok::<(), intcodec::Error>(())
/// ```
pub struct Debugger {
    pub(super) now: Moment,
    pub(super) history: History,
    pub(super) breakpoints: BTreeSet<u64>,
    /// Those of the breakpoints that have one.
    pub(super) conditions: BTreeMap<u64, Condition>,
    pub(super) watched: BTreeSet<u64>,
    /// The outputs that the machine had made before, and that nobody had taken.
    pub(super) unread: VecDeque<Int>,
    pub(super) source: Program,
    /// There is none until a map is asked for.
    pub(super) survey: Option<Survey>,
    pub(super) follower: Follower,
    /// One that was interrupted, until the machine moves or its stops change.
    pub(super) search: Option<Box<Search>>,
    /// What was last needed, which is kept for its compiled code.
    armed: Armed,
    /// How such a compiler works, which only tests change.
    pub(super) tiering: Tiering,
    /// The steps that the machine had run before, if it knew them.
    earlier_steps: u64,
}

impl Debugger {
    /// Takes over a machine, with its queued input and its memory limit but no step limit. It can go
    /// back as far as here.
    pub fn new(mut machine: Machine) -> Debugger {
        let earlier_steps = machine.steps().unwrap_or(0);
        machine.core.restart_count();
        let now = Moment {
            core: machine.core,
            inputs_read: Cursor::default(),
            outputs_made: 0,
            patches_made: 0,
        };
        Debugger {
            history: History::new(&now, machine.queues.inputs.into()),
            now,
            breakpoints: BTreeSet::new(),
            conditions: BTreeMap::new(),
            watched: BTreeSet::new(),
            unread: machine.unread,
            source: Program::new(Image::default()),
            survey: None,
            follower: Follower::default(),
            search: None,
            armed: Armed::default(),
            tiering: Tiering::jit(),
            earlier_steps,
        }
    }

    /// The same, knowing the labels and the lines of the program that the machine runs.
    #[must_use]
    pub fn with_source(self, program: &Program) -> Debugger {
        Debugger { source: program.clone(), ..self }
    }

    /// The same, reading `eof` whenever no input is queued. Only the first call counts, since going
    /// back must read the same values again.
    #[must_use]
    pub fn with_eof(mut self, eof: impl Into<Value>) -> Debugger {
        self.history.inputs.eof.get_or_insert(eof.into().0);
        self
    }

    /// Lets its checkpoints take `bytes` in place of 256 MiB, beside a copy of the machine as it began
    /// and one more while it goes back. With fewer it can go back as far, but takes longer.
    pub fn limit_history(&mut self, bytes: u64) -> &mut Debugger {
        self.history.set_budget(bytes, &self.now);
        self
    }

    /// The bytes that its checkpoints take.
    pub fn history_bytes(&self) -> u64 {
        self.history.bytes()
    }

    /// A copy of the machine as it is now, with the input that it has yet to read.
    pub fn machine(&self) -> Machine {
        let mut machine = self.now.core.clone();
        machine.reconfigure(self.history.compiler.clone(), None);
        machine.restart_count();
        let inputs = self.history.inputs.unread(self.now.inputs_read).iter().cloned().collect();
        Machine::with_queues(Restored { machine, inputs, outputs: self.unread.clone() })
    }

    /// The address of the next instruction, or of the halt.
    pub fn ip(&self) -> i64 {
        signed(self.now.core.ip())
    }

    /// The relative base.
    pub fn rb(&self) -> i64 {
        self.now.core.rb()
    }

    /// The instructions that have run, counted on from the machine's [own](Machine::steps) if it knew them.
    pub fn steps(&self) -> u64 {
        self.earlier_steps.saturating_add(self.now.steps())
    }

    /// The mode of its cells.
    pub fn cell_mode(&self) -> CellMode {
        CellMode::of(self.now.core.config().cells)
    }

    /// Whether the program has halted.
    pub fn is_halted(&self) -> bool {
        self.now.core.is_halted()
    }

    /// Reads a cell, as [`Machine::get_big`] does.
    pub fn get(&self, address: i64) -> Result<Value> {
        Ok(Value(self.now.core.memory().get(check_address(address)?)))
    }

    /// Patches a cell, as [`Machine::set`] does. Going back past this step undoes that for good.
    pub fn set(&mut self, address: i64, value: impl Into<Value>) -> Result<()> {
        self.history.patch(&mut self.now, check_address(address)?, value.into().0)
    }

    /// Queues an input. Going back puts the inputs that were read since at the head of the queue.
    pub fn push(&mut self, value: impl Into<Value>) -> &mut Debugger {
        self.history.inputs.push(value.into().0, self.now.inputs_read);
        self
    }

    /// How many inputs are queued.
    pub fn queued(&self) -> usize {
        self.history.inputs.unread(self.now.inputs_read).len()
    }

    /// How many outputs its instructions have made. Going back takes off those of the undone ones.
    pub fn outputs_made(&self) -> u64 {
        self.now.outputs_made
    }

    /// Makes it stop before the instruction at `address`, which must not be negative.
    pub fn break_at(&mut self, address: i64) -> Result<()> {
        self.breakpoints.insert(check_address(address)?);
        self.conditions.remove(&(address as u64));
        self.search = None;
        Ok(())
    }

    /// Makes it stop after any instruction that changes the cell at `address`.
    pub fn watch(&mut self, address: i64) -> Result<()> {
        self.watched.insert(check_address(address)?);
        self.search = None;
        Ok(())
    }

    /// Removes the breakpoint and the watch at `address`, and says whether there was either.
    pub fn delete(&mut self, address: i64) -> bool {
        self.search = None;
        self.conditions.remove(&(address as u64));
        self.breakpoints.remove(&(address as u64)) | self.watched.remove(&(address as u64))
    }

    /// The addresses of its breakpoints, in order.
    pub fn breakpoints(&self) -> impl Iterator<Item = i64> {
        self.breakpoints.iter().copied().map(signed)
    }

    /// The [condition](Debugger::break_if) of the breakpoint at an address, if it has one.
    pub fn condition_at(&self, address: i64) -> Option<&str> {
        self.conditions.get(&(address as u64)).map(|condition| &*condition.text)
    }

    /// Whether the next instruction has a breakpoint, whose condition holds if it has one.
    pub fn is_at_breakpoint(&self) -> bool {
        self.stops_at(&self.now.core)
    }

    /// Whether a breakpoint stops a machine before its next instruction.
    pub(super) fn stops_at(&self, core: &intcodec_runtime::Machine) -> bool {
        self.breakpoints.contains(&core.ip())
            && self.conditions.get(&core.ip()).is_none_or(|condition| condition.holds(core))
    }

    /// The addresses of its watched cells, in order.
    pub fn watched(&self) -> impl Iterator<Item = i64> {
        self.watched.iter().copied().map(signed)
    }

    /// What a run needs in order to stop where it should, and also at `more` breakpoints.
    pub(super) fn arm(&mut self, more: &[u64]) -> Armed {
        let breakpoints: BTreeSet<u64> = self.breakpoints.iter().chain(more).copied().collect();
        let plain = self.history.compiler.clone();
        if breakpoints.is_empty() && self.watched.is_empty() {
            return Armed { traps: None, compiler: plain };
        }
        let traps = Traps::new(breakpoints, self.watched.clone());
        if self.armed.traps.as_deref() != Some(&traps) {
            let compiler = plain.and_then(|_| self.tiering.new_compiler());
            self.armed = Armed { traps: Some(Arc::new(traps)), compiler };
        }
        self.armed.clone()
    }
}

/// Traps, and the compiler whose code leaves them out.
#[derive(Clone, Default)]
pub(super) struct Armed {
    pub traps: Option<Arc<Traps>>,
    pub compiler: Option<Arc<dyn Compiler>>,
}

impl Debug for Debugger {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Debugger")
            .field("steps", &self.steps())
            .field("next", &self.now.core.instruction())
            .field("breakpoints", &self.breakpoints)
            .field("watched", &self.watched)
            .finish_non_exhaustive()
    }
}
