//! The tiering policy: when to log jumps, and how hot code must be. Time is counted in interpreted instructions,
//! of all machines.
//!
//! Jumps are logged in short windows, so that profiling costs next to nothing. Code is compiled once
//! interpreting it has cost about what compiling it will, which bounds the loss if it never runs again.

use std::time::{Duration, Instant};

/// No jump is logged before this, which is about what the first compilation costs extra.
const WARM_UP: u64 = 100_000;
/// The length of a window. The log holds about its jumps.
const WINDOW: u64 = 1536;
/// The shortest and the longest pause between windows. It grows while nothing is worth compiling.
const PAUSE: (u64, u64) = (6 * WINDOW, 64 * WINDOW);
/// How often code must run before it is compiled while the program waits, and on another thread.
const RUNS: (u64, u64) = (600, 2400);
/// That threshold suits a program with a few hot loops. So that one with much warm code compiles little
/// of it, it is multiplied by 1 plus this many times the share of the run that compiling has taken.
const COMPILE_SHARE_WEIGHT: f64 = 24.0;
/// No run is taken to be shorter than this.
const MIN_RUN_TIME: Duration = Duration::from_millis(3);
/// A jump out of native code counts this many times, for the cost of leaving and entering again.
const EXIT_COST: u64 = 3;
/// A window stands for the pause before it, but an address must also have been logged this often.
const MIN_SAMPLES: u64 = 4;
/// The threshold for code that the program has written rises after each so many batches of it, since a
/// program can write any amount, and may soon overwrite it.
const BATCHES_PER_STEP: u64 = 2;
/// How often a guard may fail before its code is compiled in another way.
const TOLERANCE: u32 = 32;

/// How often an address must have been reached.
#[derive(Clone, Copy)]
pub struct Threshold {
    /// The estimated arrivals, for an address among the program's first cells and for one beyond them.
    pub runs: (u64, u64),
    /// The logged arrivals.
    pub samples: u64,
}

/// What a logged jump counts for.
#[derive(Clone, Copy)]
pub struct Weight {
    /// How many jumps it stands for.
    pub weight: u64,
    /// How many times as much it costs if it came out of native code.
    pub exit_cost: u64,
}

pub struct TieringPolicy {
    /// The user's threshold. With one, every jump is logged.
    fixed: Option<u64>,
    start: Instant,
    runs: u64,
    pause: u64,
    /// The time left until the next window, and the time since the last one.
    until_window: u64,
    unlogged: u64,
    written_batches: u64,
}

impl TieringPolicy {
    pub fn new(fixed: Option<u64>, in_background: bool) -> TieringPolicy {
        let runs = if in_background { RUNS.1 } else { RUNS.0 };
        let until_window = if fixed.is_some() { 0 } else { WARM_UP * runs / RUNS.0 };
        TieringPolicy {
            fixed,
            start: Instant::now(),
            runs,
            pause: PAUSE.0,
            until_window,
            unlogged: 0,
            written_batches: 0,
        }
    }

    pub fn is_fixed(&self) -> bool {
        self.fixed.is_some()
    }

    pub fn is_eager(&self) -> bool {
        self.fixed == Some(0)
    }

    /// The threshold, after this much time spent compiling.
    pub fn threshold(&self, compiling: Duration) -> Threshold {
        let share =
            || compiling.div_duration_f64(self.start.elapsed().max(compiling + MIN_RUN_TIME));
        let adjusted = || (self.runs as f64 * (1.0 + COMPILE_SHARE_WEIGHT * share())) as u64;
        let runs = self.fixed.unwrap_or_else(adjusted).max(1);
        let written = runs.saturating_mul(1 + self.written_batches / BATCHES_PER_STEP);
        Threshold { runs: (runs, written), samples: if self.is_fixed() { 1 } else { MIN_SAMPLES } }
    }

    pub fn tolerance(&self) -> u32 {
        self.fixed.map_or(TOLERANCE, |threshold| threshold.clamp(2, TOLERANCE.into()) as u32)
    }

    /// Notes a report of this much effort. Returns what its jumps count for.
    pub fn elapsed(&mut self, effort: u64, has_jumps: bool) -> Weight {
        self.until_window = self.until_window.saturating_sub(effort);
        if self.is_fixed() || !has_jumps {
            self.unlogged += effort;
            return Weight { weight: 1, exit_cost: 1 };
        }
        // A short-lived machine fills only a part of a window, so only that part of a pause follows.
        let share = effort.min(WINDOW);
        let weight = 1 + self.unlogged.min(self.pause) / share.max(1);
        (self.until_window, self.unlogged) = (self.pause * share / WINDOW, 0);
        self.pause = PAUSE.1.min(self.pause + self.pause * share / (32 * WINDOW));
        Weight { weight, exit_cost: EXIT_COST }
    }

    /// Whether to log jumps, and how long to go before the next report.
    pub fn watch(&self) -> (bool, u64) {
        match self.fixed {
            Some(threshold) => (true, threshold.saturating_mul(16).clamp(16, WINDOW)),
            None if self.until_window == 0 => (true, WINDOW),
            None => (false, self.until_window),
        }
    }

    /// Notes a batch. More is likely to follow, so the pauses start afresh.
    pub fn compiled(&mut self, is_written: bool) {
        self.written_batches += u64::from(is_written);
        self.pause = PAUSE.0;
        self.until_window = self.until_window.min(PAUSE.0);
    }
}
