//! Whether prebuilt code pays, where nothing can be compiled to mend it.
//!
//! Code that keeps leaving is slower than the interpreter alone. After enough effort outside native code,
//! machines run a *trial* in an edition that counts its steps. If those are too few for the exits, they do
//! without native code until the next trial.

use intcodec_runtime::native::Report;

use super::prebuilt::Editions;

/// The least effort between two trials, and that for each cell of the program, whose code a trial exchanges.
const PAUSE: (u64, u64) = (50_000, 32);
/// Each trial doubles the pause, this many times at most.
const MAX_DOUBLINGS: u32 = 6;
/// A trial ends after this much effort, or after this many native instructions.
const TRIAL: (u64, u64) = (8000, 1_000_000);
/// The effort between two reports in a trial.
pub const TRIAL_INTERVAL: u64 = 256;
/// The effort that it takes a machine to get its code, and how many cells of the program add one to that.
const START: (u64, u64) = (400, 2);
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
#[derive(Default)]
struct Tally {
    effort: u64,
    /// The part of it that went into getting code.
    start_effort: u64,
    exits: u64,
    native_steps: u64,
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
            tally: Tally::default(),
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
        let is_over = match is_trial {
            true => self.tally.effort >= TRIAL.0 || self.tally.native_steps >= TRIAL.1,
            false => self.tally.effort >= self.first_pause << self.trials.min(MAX_DOUBLINGS),
        };
        if !is_over {
            return false;
        }
        (self.editions, self.tally) = (self.after_tally(), Tally::default());
        self.trials += u32::from(is_trial);
        true
    }

    fn after_tally(&self) -> Editions {
        let Tally { effort, start_effort, exits, native_steps } = self.tally;
        let pays = native_steps >= exits * STEPS_PER_EXIT + start_effort + effort / EFFORT_PER_STEP;
        match self.editions {
            Editions::Counted if pays => Editions::All,
            Editions::Counted => Editions::None,
            _ => Editions::Counted,
        }
    }
}
