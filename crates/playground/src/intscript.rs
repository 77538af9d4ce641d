//! An IntScript machine, which goes back by running again from a copy.

use std::collections::{BTreeSet, VecDeque};

use intcodec::{ErrorKind, Event, Host, IntScript, IntScriptMachine, Stop, Value};

use crate::protocol::{Machine, Result, Row, Stops};
use crate::runner::{Cells, MAX_MEMORY, Runner};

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
    fn steps(&self) -> u64 {
        self.machine.steps()
    }

    /// Runs up to `steps` commands, and stops short after an output. Returns why it cannot go on.
    fn advance(
        &mut self,
        steps: u64,
        inputs: &[Value],
        host: &mut dyn Host,
    ) -> intcodec::Result<Option<Stop>> {
        self.machine.limit_steps(Some(steps));
        loop {
            let event = if steps == 1 { self.machine.step() } else { self.machine.run().map(Some) };
            match event {
                Ok(Some(Event::NeedsInput)) => {
                    let Some(input) = inputs.get(self.inputs_read) else {
                        return Ok(Some(Stop::NeedsInput));
                    };
                    self.machine.push(input.clone());
                    self.inputs_read += 1;
                    continue;
                }
                Ok(Some(Event::Output(value))) => {
                    self.outputs_made += 1;
                    host.output(value);
                }
                Ok(Some(Event::Halted)) => return Ok(Some(Stop::Halted)),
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
    /// How far a step back had got when it was interrupted.
    replay: Option<Moment>,
    inputs: Vec<Value>,
    breakpoints: BTreeSet<usize>,
}

impl IntScriptRunner {
    pub fn new(script: IntScript) -> IntScriptRunner {
        let machine = script.with_memory_limit(MAX_MEMORY).start();
        let now = Moment { machine, inputs_read: 0, outputs_made: 0 };
        let (copies, replay, inputs, breakpoints) = Default::default();
        IntScriptRunner { beginning: now.clone(), now, copies, replay, inputs, breakpoints }
    }

    /// The last copy that is not after a step.
    fn copy_for(&self, step: u64) -> &Moment {
        self.copies.iter().rfind(|copy| copy.steps() <= step).unwrap_or(&self.beginning)
    }

    fn is_copy_due(&self, moment: &Moment) -> bool {
        moment.steps() - self.copy_for(moment.steps()).steps() >= SPACING
    }

    fn keep(&mut self, copy: Moment) {
        self.copies.retain(|earlier| earlier.steps() < copy.steps());
        self.copies.drain(..self.copies.len().saturating_sub(COPIES - 1));
        self.copies.push_back(copy);
    }
}

impl Runner for IntScriptRunner {
    fn run(&mut self, steps: u64, host: &mut dyn Host) -> intcodec::Result<Stop> {
        self.replay = None;
        let goal = self.steps().saturating_add(steps);
        let slice = if self.breakpoints.is_empty() { SLICE } else { 1 };
        while self.steps() < goal {
            let line = self.now.machine.line();
            if self.is_copy_due(&self.now) {
                self.keep(self.now.clone());
            }
            let steps = slice.min(goal - self.steps());
            if let Some(stop) = self.now.advance(steps, &self.inputs, host)? {
                return Ok(stop);
            }
            // A line may hold many commands, and its breakpoint is at the way in.
            if self.is_at_breakpoint() && self.now.machine.line() != line {
                return Ok(Stop::Breakpoint);
            }
            if host.is_interrupted() {
                break;
            }
        }
        Ok(if self.now.machine.command().is_some() { Stop::Stepped } else { Stop::Halted })
    }

    fn back(&mut self, host: &mut dyn Host) -> Result<Stop> {
        let goal = self.steps().saturating_sub(1);
        let mut then = self.replay.take().unwrap_or_else(|| self.copy_for(goal).clone());
        while then.steps() < goal {
            if self.is_copy_due(&then) {
                self.keep(then.clone());
            }
            then.advance(SLICE.min(goal - then.steps()), &self.inputs, &mut Deaf)?;
            if then.steps() < goal && host.is_interrupted() {
                self.replay = Some(then);
                return Ok(Stop::Interrupted);
            }
        }
        self.now = then;
        Ok(Stop::Stepped)
    }

    fn steps(&self) -> u64 {
        self.now.steps()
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

    fn set_stops(&mut self, stops: &Stops) -> Result<()> {
        self.breakpoints.clone_from(&stops.lines);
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
        let next = |text| Row {
            address: None,
            line,
            text,
            is_next: true,
            has_breakpoint,
            breakpoint_lines: line.into_iter().filter(|_| has_breakpoint).collect(),
        };
        let cells = Cells {
            bounds: -1 << 63..1 << 63,
            pointer,
            get: &|place| machine.get(place),
            name_of: &|place| self.name_of(place),
        };
        Machine {
            registers: vec![("pointer", pointer.to_string())],
            line,
            listing: machine.command().map(next).into_iter().collect(),
            memory: cells.around(named),
            map: None,
            watches: Vec::new(),
            patches: Vec::new(),
        }
    }
}
