//! An IntScript machine, which goes back by running again from a copy.

use std::collections::{BTreeSet, VecDeque};

use intcodec::{ErrorKind, Event, Host, IntScript, IntScriptMachine, Value};

use crate::protocol::{Breakpoints, Machine, Result, Row, State};
use crate::runner::{MAX_MEMORY, Runner, memory_around};

/// The most commands between two looks at the host.
const SLICE: u64 = 1 << 12;
/// The commands between two copies. With the last two, many steps back are quick.
const SPACING: u64 = 1 << 24;
const COPIES: usize = 2;

#[derive(Clone)]
struct Moment {
    machine: IntScriptMachine,
    inputs_read: usize,
    outputs_made: u64,
}

impl Moment {
    /// Runs up to `steps` commands, and stops short after an output. Returns why it cannot go on.
    fn advance(
        &mut self,
        steps: u64,
        inputs: &[Value],
        host: &mut dyn Host,
    ) -> intcodec::Result<Option<State>> {
        self.machine.limit_steps(Some(steps));
        loop {
            let event = if steps == 1 { self.machine.step() } else { self.machine.run().map(Some) };
            match event {
                Ok(Some(Event::NeedsInput)) => {
                    let Some(input) = inputs.get(self.inputs_read) else {
                        return Ok(Some(State::Waiting));
                    };
                    self.machine.push(input.clone());
                    self.inputs_read += 1;
                    continue;
                }
                Ok(Some(Event::Output(value))) => {
                    self.outputs_made += 1;
                    host.output(value);
                }
                Ok(Some(Event::Halted)) => return Ok(Some(State::Halted)),
                Err(fault) if fault.kind() != ErrorKind::StepLimit => return Err(fault),
                Ok(None) | Err(_) => {}
            }
            return Ok(None);
        }
    }
}

/// Drops the outputs of a replay, which have been heard before.
struct Deaf;

impl Host for Deaf {
    fn output(&mut self, _: Value) {}
}

pub struct IntScriptRunner {
    now: Moment,
    beginning: Moment,
    copies: VecDeque<Moment>,
    inputs: Vec<Value>,
    breakpoints: BTreeSet<usize>,
}

impl IntScriptRunner {
    pub fn new(script: IntScript) -> IntScriptRunner {
        let machine = script.with_memory_limit(MAX_MEMORY).start();
        let now = Moment { machine, inputs_read: 0, outputs_made: 0 };
        let (copies, inputs, breakpoints) = Default::default();
        IntScriptRunner { beginning: now.clone(), now, copies, inputs, breakpoints }
    }

    /// As [`Moment::advance`], keeping a copy first if one is due.
    fn advance(&mut self, steps: u64, host: &mut dyn Host) -> intcodec::Result<Option<State>> {
        if self.steps() - self.last_copy().machine.steps() >= SPACING {
            self.copies.drain(..self.copies.len().saturating_sub(COPIES - 1));
            self.copies.push_back(self.now.clone());
        }
        self.now.advance(steps, &self.inputs, host)
    }

    fn last_copy(&self) -> &Moment {
        self.copies.back().unwrap_or(&self.beginning)
    }
}

impl Runner for IntScriptRunner {
    fn run(&mut self, steps: u64, host: &mut dyn Host) -> intcodec::Result<State> {
        let goal = self.steps().saturating_add(steps);
        let slice = if self.breakpoints.is_empty() { SLICE } else { 1 };
        while self.steps() < goal {
            let line = self.now.machine.line();
            if let Some(state) = self.advance(slice.min(goal - self.steps()), host)? {
                return Ok(state);
            }
            // A line may hold many commands, and its breakpoint is at the way in.
            if self.is_at_breakpoint() && self.now.machine.line() != line {
                return Ok(State::Breakpoint);
            }
            if host.is_interrupted() {
                break;
            }
        }
        Ok(if self.now.machine.command().is_some() { State::Paused } else { State::Halted })
    }

    fn back(&mut self) -> Result<()> {
        let goal = self.steps().saturating_sub(1);
        self.copies.retain(|copy| copy.machine.steps() <= goal);
        self.now = self.last_copy().clone();
        while self.steps() < goal {
            self.advance(SPACING.min(goal - self.steps()), &mut Deaf)?;
        }
        Ok(())
    }

    fn steps(&self) -> u64 {
        self.now.machine.steps()
    }

    fn outputs_made(&self) -> u64 {
        self.now.outputs_made
    }

    fn push(&mut self, value: Value) {
        self.inputs.push(value);
    }

    fn push_line(&mut self, line: &str) -> Result<()> {
        self.push(Value::from_le_bytes(&line.bytes().rev().collect::<Vec<_>>())?);
        Ok(())
    }

    fn queued(&self) -> usize {
        self.inputs.len() - self.now.inputs_read
    }

    fn set(&mut self, _: &str, _: &str) -> Result<()> {
        Err("only an IntScript program itself can change its tape".into())
    }

    fn set_breakpoints(&mut self, breakpoints: &Breakpoints) -> Result<()> {
        self.breakpoints.clone_from(&breakpoints.lines);
        Ok(())
    }

    fn is_at_breakpoint(&self) -> bool {
        self.now.machine.line().is_some_and(|line| self.breakpoints.contains(&line))
    }

    fn view(&mut self, cell: &str) -> Machine {
        let machine = &self.now.machine;
        let (pointer, line) = (machine.pointer(), machine.line());
        let named = match cell.trim() {
            "" => Ok(pointer),
            number => number.parse().map_err(|_| "a place on the tape is a 64-bit number".into()),
        };
        let has_breakpoint = self.is_at_breakpoint();
        let next = |text| Row { address: None, line, text, is_next: true, has_breakpoint };
        Machine {
            registers: vec![("pointer", pointer.to_string())],
            line,
            listing: machine.command().map(next).into_iter().collect(),
            memory: memory_around(named, pointer, -1 << 63..1 << 63, |cell| machine.get(cell)),
            map: None,
        }
    }
}
