//! One run of a program, and the views that the page gets of it.

use intcodec::{Host, Value};

use crate::intcode::IntcodeRunner;
use crate::intscript::IntScriptRunner;
use crate::protocol::{Action, Focus, Format, Result, State, View};
use crate::runner::{Clock, Runner};
use crate::source::Parsed;
use crate::transcript::{Spelling, Transcript};

pub struct Session {
    runner: Box<dyn Runner>,
    transcript: Transcript,
    clock: Clock,
    state: State,
    fault: Option<String>,
    /// Whether it has yet to be moved, and so to stop at a breakpoint on its first instruction.
    is_fresh: bool,
}

/// Hears a run until its time is up.
struct Listener<'a> {
    transcript: &'a mut Transcript,
    clock: Clock,
    deadline: f64,
}

impl Host for Listener<'_> {
    fn output(&mut self, value: Value) {
        self.transcript.push(value);
    }

    fn is_interrupted(&mut self) -> bool {
        (self.clock)() >= self.deadline
    }
}

impl Session {
    pub fn new(program: Parsed, clock: Clock) -> Session {
        let (runner, spelling): (Box<dyn Runner>, _) = match program {
            Parsed::Intcode(program) => (Box::new(IntcodeRunner::new(program)), Spelling::Byte),
            Parsed::IntScript(script) => (Box::new(IntScriptRunner::new(script)), Spelling::Bytes),
        };
        let transcript = Transcript::new(spelling);
        Session { runner, transcript, clock, state: State::Paused, fault: None, is_fresh: true }
    }

    pub fn transcript(&self) -> &Transcript {
        &self.transcript
    }

    pub fn act(&mut self, action: Action, focus: &Focus) -> Result<View> {
        self.runner.set_breakpoints(&focus.breakpoints)?;
        let is_run = matches!(action, Action::Run { .. });
        match action {
            Action::Look => {}
            Action::Step => self.run(1, f64::INFINITY),
            Action::Run { .. } if self.is_fresh && self.runner.is_at_breakpoint() => {
                (self.state, self.is_fresh) = (State::Breakpoint, false);
            }
            Action::Run { steps, milliseconds } => self.run(steps, milliseconds),
            Action::Back => {
                self.runner.back()?;
                self.transcript.truncate(self.runner.outputs_made());
                self.state = State::Paused;
            }
            Action::Input(text) => {
                self.queue(&text, focus.format)?;
                self.leave(State::Waiting);
            }
            Action::Set(_) if self.state == State::Halted => {
                Err("the program has halted: reset it first, or change its text")?;
            }
            Action::Set(value) => {
                self.runner.set(&focus.cell, &value)?;
                self.leave(State::Faulted);
            }
        }
        Ok(View {
            state: self.state,
            fault: self.fault.clone().filter(|_| self.state == State::Faulted),
            steps: self.runner.steps(),
            queued: self.runner.queued(),
            machine: self.runner.view(&focus.cell),
            output: self.transcript.news(focus.format, is_run && self.state == State::Paused),
        })
    }

    fn run(&mut self, steps: u64, milliseconds: f64) {
        self.is_fresh = false;
        let (clock, transcript) = (self.clock, &mut self.transcript);
        let mut listener = Listener { transcript, clock, deadline: clock() + milliseconds };
        self.state = self.runner.run(steps, &mut listener).unwrap_or_else(|fault| {
            self.fault = Some(fault.to_string().replace("`CellMode::Wrap`", "cells that wrap"));
            State::Faulted
        });
    }

    fn leave(&mut self, state: State) {
        if self.state == state {
            self.state = State::Paused;
        }
    }

    /// Queues all of what was typed, or none of it.
    fn queue(&mut self, text: &str, format: Format) -> Result<()> {
        if format == Format::Text {
            text.split('\n').try_for_each(|line| self.runner.push_line(line))?;
        } else {
            let words = text.split(|c: char| c == ',' || c.is_whitespace());
            let values = words.filter(|word| !word.is_empty()).map(str::parse);
            let values: Vec<Value> = values.collect::<intcodec::Result<_>>()?;
            if values.is_empty() {
                return Err("the input is numbers, between blanks or commas".into());
            }
            values.into_iter().for_each(|value| self.runner.push(value));
        }
        if format != Format::Screen {
            self.transcript.echo(text);
        }
        Ok(())
    }
}
