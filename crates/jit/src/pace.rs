//! When to watch the machines, and how hot code must be. Time is counted in interpreted instructions,
//! of all machines.
//!
//! Jumps are logged in short windows, so that watching costs next to nothing. Code is compiled once
//! interpreting it has cost about what compiling it will, which bounds the loss if it never runs again.

use std::time::{Duration, Instant};

/// Nothing is watched before this, about what a first compilation costs over any other.
const WARM_UP: u64 = 100_000;
/// The length of a window. The log holds about its jumps.
const WINDOW: u64 = 1536;
/// The shortest and the longest rest between windows. It grows while nothing is worth compiling.
const REST: (u64, u64) = (6 * WINDOW, 64 * WINDOW);
/// How often code must run before it is compiled while the program waits, and on another thread.
const RUNS: (u64, u64) = (600, 2400);
/// That is a bold bet, which is right for a program with a few hot loops. It rises with the share of
/// the time that compiling has taken, so that one with much lukewarm code pays for little of it.
const CAUTION: f64 = 24.0;
/// No run is taken to be shorter than this.
const GRACE: Duration = Duration::from_millis(3);
/// Coming out of native code, and going back, makes a short run cost this many times as much.
const EXIT_COST: u64 = 3;
/// A window stands for the rest before it, but an address must also have been logged this often.
const MIN_SAMPLES: u64 = 4;
/// Code that the program has written gets a higher threshold after each so many batches of it. There
/// is no end to such code, and no telling how long it will last.
const BATCHES_PER_STEP: u64 = 2;
/// How often a guard may fail before its code is compiled in another way.
const PATIENCE: u32 = 32;

/// How often an address must have been reached.
#[derive(Clone, Copy)]
pub struct Threshold {
    /// By the estimate, if it lies in the program's first cells and if it lies beyond them.
    pub runs: (u64, u64),
    /// In the logs.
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

pub struct Pace {
    /// The user's threshold. With one, every jump is logged.
    fixed: Option<u64>,
    start: Instant,
    runs: u64,
    rest: u64,
    /// The time left until the next window, and the time since the last one.
    until_window: u64,
    unwatched: u64,
    written_batches: u64,
}

impl Pace {
    pub fn new(fixed: Option<u64>, in_background: bool) -> Pace {
        let runs = if in_background { RUNS.1 } else { RUNS.0 };
        let until_window = if fixed.is_some() { 0 } else { WARM_UP * runs / RUNS.0 };
        Pace {
            fixed,
            start: Instant::now(),
            runs,
            rest: REST.0,
            until_window,
            unwatched: 0,
            written_batches: 0,
        }
    }

    pub fn is_fixed(&self) -> bool {
        self.fixed.is_some()
    }

    pub fn is_eager(&self) -> bool {
        self.fixed == Some(0)
    }

    /// The threshold, once `compiling` has been spent on that.
    pub fn threshold(&self, compiling: Duration) -> Threshold {
        let share = || compiling.div_duration_f64(self.start.elapsed().max(compiling + GRACE));
        let cautious = || (self.runs as f64 * (1.0 + CAUTION * share())) as u64;
        let runs = self.fixed.unwrap_or_else(cautious).max(1);
        let written = runs.saturating_mul(1 + self.written_batches / BATCHES_PER_STEP);
        Threshold { runs: (runs, written), samples: if self.is_fixed() { 1 } else { MIN_SAMPLES } }
    }

    pub fn patience(&self) -> u32 {
        self.fixed.map_or(PATIENCE, |threshold| threshold.clamp(2, PATIENCE.into()) as u32)
    }

    /// Notes a profile of this much effort. Returns what its jumps count for.
    pub fn elapsed(&mut self, effort: u64, has_jumps: bool) -> Weight {
        self.until_window = self.until_window.saturating_sub(effort);
        if self.is_fixed() || !has_jumps {
            self.unwatched += effort;
            return Weight { weight: 1, exit_cost: 1 };
        }
        // A short-lived machine fills only a part of a window, and so earns only a part of a rest.
        let share = effort.min(WINDOW);
        let weight = 1 + self.unwatched.min(self.rest) / share.max(1);
        (self.until_window, self.unwatched) = (self.rest * share / WINDOW, 0);
        self.rest = REST.1.min(self.rest + self.rest * share / (32 * WINDOW));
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

    /// Notes a batch. More is likely to follow, so the rests start afresh.
    pub fn compiled(&mut self, is_written: bool) {
        self.written_batches += u64::from(is_written);
        self.rest = REST.0;
        self.until_window = self.until_window.min(REST.0);
    }
}
