//! One run of a program, and the views that the page gets of it.

use intcodec::{Host, Program, Stop, Value};

use crate::format::Spelling;
use crate::intcode::IntcodeRunner;
use crate::intscript::IntScriptRunner;
use crate::protocol::{Action, Focus, Format, Result, Source, State, Stops, View};
use crate::runner::{Clock, Runner, brief};
use crate::saved;
use crate::source::Parsed;
use crate::transcript::Transcript;

pub struct Session {
    runner: Box<dyn Runner>,
    transcript: Transcript,
    /// How many of its outputs a saved machine has brought along.
    earlier_outputs: u64,
    clock: Clock,
    stops: Stops,
    state: State,
    /// The words for the last fault or change.
    reason: String,
    /// Whether it has yet to be moved, and so to stop at a breakpoint on its first instruction.
    is_fresh: bool,
    /// Whether the last view lacked its profile. A run then waits for that.
    is_counting: bool,
}

/// Hears a run until its time is up.
struct Listener<'a> {
    transcript: &'a mut Transcript,
    clock: Clock,
    deadline: f64,
}

impl Listener<'_> {
    fn new(transcript: &mut Transcript, clock: Clock, milliseconds: f64) -> Listener<'_> {
        Listener { transcript, clock, deadline: clock() + milliseconds }
    }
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
    pub fn new(source: &Source, clock: Clock) -> Result<Session> {
        if let Some(machine) = &source.machine {
            return Ok(Session::resuming(saved::restore("the saved machine", machine)?, clock));
        }
        Ok(match source.parse()? {
            Parsed::Intcode(program) => {
                Session::of(IntcodeRunner::new(program.start(), &program), Spelling::Byte, clock)
            }
            Parsed::IntScript(script) => {
                Session::of(IntScriptRunner::new(script), Spelling::Bytes, clock)
            }
        })
    }

    fn of(runner: impl Runner + 'static, spelling: Spelling, clock: Clock) -> Session {
        Session {
            runner: Box::new(runner),
            transcript: Transcript::new(spelling),
            earlier_outputs: 0,
            clock,
            stops: Stops::default(),
            state: State::Paused,
            reason: String::new(),
            is_fresh: true,
            is_counting: false,
        }
    }

    fn resuming(mut machine: intcodec::Machine, clock: Clock) -> Session {
        // With no step to spend, a run only hands over the outputs that were saved unread.
        let mut unread = Vec::new();
        let is_halted = machine.limit_steps(Some(0)).run_with(&mut unread) == Ok(Stop::Halted);
        let runner = IntcodeRunner::new(machine, &Program::from(Vec::new()));
        let mut session = Session::of(runner, Spelling::Byte, clock);
        unread.into_iter().for_each(|value| session.transcript.push(value));
        session.earlier_outputs = session.transcript.count();
        session.state = if is_halted { State::Halted } else { State::Paused };
        session
    }

    pub fn transcript(&self) -> &Transcript {
        &self.transcript
    }

    pub fn save(&self) -> Result<Vec<u8>> {
        self.runner.save()
    }

    /// The action and then the profile may each take the `milliseconds`.
    pub fn act(&mut self, action: Action, focus: &Focus, milliseconds: f64) -> Result<View> {
        // Setting them anew would start a search backwards afresh.
        if self.stops != focus.stops {
            self.runner.set_stops(&focus.stops)?;
            self.stops.clone_from(&focus.stops);
        }
        let (is_run, mut is_unfinished) = (matches!(action, Action::Run(_)), false);
        match action {
            Action::Look => {}
            Action::Step => self.run(1, f64::INFINITY),
            Action::Run(_) if self.is_fresh && self.runner.is_at_breakpoint() => {
                (self.state, self.is_fresh) = (State::Breakpoint, false);
            }
            Action::Run(_) if self.is_counting => self.state = State::Paused,
            Action::Run(steps) => self.run(steps, milliseconds),
            Action::Back | Action::Reverse => {
                is_unfinished = !self.go_back(&action, milliseconds)?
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
        let listener = &mut Listener::new(&mut self.transcript, self.clock, milliseconds);
        let profile = self.runner.profile(focus, listener)?;
        self.is_counting = profile.is_none();
        let is_over = matches!(self.state, State::Halted | State::Faulted);
        Ok(View {
            state: self.state,
            reason: matches!(self.state, State::Faulted | State::Changed)
                .then(|| self.reason.clone()),
            is_unfinished,
            steps: self.runner.steps(),
            queued: self.runner.queued(),
            machine: self.runner.view(&focus.cell),
            output: self.transcript.news(focus.format, is_run && self.state == State::Paused),
            suggestion: self.transcript.suggestion(focus.format, is_over),
            profile,
        })
    }

    fn run(&mut self, steps: u64, milliseconds: f64) {
        self.is_fresh = false;
        let listener = &mut Listener::new(&mut self.transcript, self.clock, milliseconds);
        match self.runner.run(steps, listener) {
            Ok(stop) => self.arrive(stop, "changed"),
            Err(fault) => {
                (self.state, self.reason) = (State::Faulted, self.runner.describe(&fault))
            }
        }
    }

    /// Says whether it has got there in the time.
    fn go_back(&mut self, action: &Action, milliseconds: f64) -> Result<bool> {
        let listener = &mut Listener::new(&mut self.transcript, self.clock, milliseconds);
        let stop = match action {
            Action::Reverse => self.runner.reverse(listener)?,
            _ => self.runner.back(listener)?,
        };
        if stop == Stop::Interrupted {
            return Ok(false);
        }
        self.transcript.truncate(self.earlier_outputs + self.runner.outputs_made());
        self.arrive(stop, "is about to change");
        Ok(true)
    }

    fn arrive(&mut self, stop: Stop, verb: &str) {
        self.state = match stop {
            Stop::Halted => State::Halted,
            Stop::NeedsInput => State::Waiting,
            Stop::Breakpoint => State::Breakpoint,
            Stop::Changed { address, old, new } => {
                let (cell, old, new) = (self.runner.name_of(address), brief(&old), brief(&new));
                self.reason = format!("Cell {cell} {verb} from {old} to {new}");
                State::Changed
            }
            _ => State::Paused,
        };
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
