//! Whether prebuilt code pays, where nothing can be compiled to mend it.
//!
//! Code that keeps leaving is slower than the interpreter alone. When much time goes by outside native code,
//! machines run a *trial* in an edition that counts its steps. If those are too few for the exits, they do
//! without native code until the next trial.

use std::time::Instant;

use intcodec_runtime::native::Report;

use super::prebuilt::Editions;

/// The least effort between two trials, and that for each cell of the program, whose code a trial exchanges.
const PAUSE: (u64, u64) = (50_000, 32);
/// Each trial doubles the pause, this many times at most.
const MAX_DOUBLINGS: u32 = 6;
/// The effort that a trial lasts.
const TRIAL: u64 = 8000;
/// The effort that it takes a machine to get its code, and how many cells of the program add one to that.
const START: (u64, u64) = (400, 2);
/// No trial starts while each unit of effort comes with more nanoseconds of the run than this.
const NANOSECONDS_PER_EFFORT: u64 = 32;
/// The native instructions that make up for one exit.
const STEPS_PER_EXIT: u64 = 48;
/// The interpreter is slower beside native code, whose cells it must guard. One native instruction makes
/// up for this much effort.
const EFFORT_PER_STEP: u64 = 2;

pub struct Payoff {
    editions: Editions,
    first_pause: u64,
    start_effort: u64,
    trials: u32,
    tally: Tally,
}

/// What machines have reported since the last decision.
struct Tally {
    start: Instant,
    effort: u64,
    /// The part of it that went into getting code.
    start_effort: u64,
    exits: u64,
    native_steps: u64,
}

impl Tally {
    fn new() -> Tally {
        Tally { start: Instant::now(), effort: 0, start_effort: 0, exits: 0, native_steps: 0 }
    }
}

impl Payoff {
    /// For a program of this many cells.
    pub fn new(cells: usize) -> Payoff {
        let first_pause = PAUSE.0.max(PAUSE.1 * cells as u64);
        let start_effort = START.0 + cells as u64 / START.1;
        Payoff {
            editions: Editions::All,
            first_pause,
            start_effort,
            trials: 0,
            tally: Tally::new(),
        }
    }

    /// Which code machines are to run.
    pub fn editions(&self) -> Editions {
        self.editions
    }

    /// Notes that a machine has to be given its code.
    pub fn count_start(&mut self) {
        self.tally.effort += self.start_effort;
        self.tally.start_effort += self.start_effort;
    }

    /// Takes in a report on that code, and says whether they are to run other code now.
    pub fn judge(&mut self, report: &Report) -> bool {
        self.tally.effort += report.effort;
        self.tally.exits += report.exits;
        self.tally.native_steps = self.tally.native_steps.saturating_add(report.native_steps);
        let is_trial = self.editions == Editions::Counted;
        let length =
            if is_trial { TRIAL } else { self.first_pause << self.trials.min(MAX_DOUBLINGS) };
        if self.tally.effort < length {
            return false;
        }
        let before = self.editions;
        (self.editions, self.tally) = (self.after_tally(), Tally::new());
        self.trials += u32::from(is_trial);
        self.editions != before
    }

    fn after_tally(&self) -> Editions {
        let Tally { start, effort, start_effort, exits, native_steps } = self.tally;
        let is_mostly_native =
            start.elapsed().as_nanos() > u128::from(effort * NANOSECONDS_PER_EFFORT);
        let pays = native_steps >= exits * STEPS_PER_EXIT + start_effort + effort / EFFORT_PER_STEP;
        match self.editions {
            Editions::Counted if pays => Editions::All,
            Editions::Counted => Editions::None,
            Editions::All if is_mostly_native => Editions::All,
            _ => Editions::Counted,
        }
    }
}
