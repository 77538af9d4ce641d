//! The policy of the first tier: when to log jumps, and how hot code must be.
//! Time is counted in interpreted instructions, of all machines.
//!
//! Jumps are logged in short windows, so that profiling costs next to nothing. Code is compiled once
//! interpreting it has cost some share of what compiling it will. A small program is likely to stay in its
//! few hot places, so its share is small. A large one may be warm all over, and must first lose twice the cost,
//! since its native code also gains less.

use std::time::{Duration, Instant};

use intcodec_codegen::Backend;
use intcodec_codegen::background::has_spare_core;
use intcodec_runtime::native::Logging;

use crate::cost::Shape;
use crate::settings::Settings;

/// No jump is logged before this. Less would not make up for the first compilation, which costs extra.
const WARM_UP: u64 = 100_000;
/// The length of a window. The log holds about its jumps.
pub const WINDOW: u64 = 1536;
/// The shortest and the longest pause between windows. It grows while nothing is worth compiling.
const PAUSE: (u64, u64) = (3 * WINDOW, 64 * WINDOW);
/// A large profile is slow to add to, so both are at least this long for each address in it.
const PAUSE_PER_ADDRESS: (u64, u64) = (8, 256);
/// The percentage of its cost that code must have lost, in a program with few addresses in its profile and with many.
const SHARE: (u64, u64) = (15, 200);
/// How many addresses add one percent.
const ADDRESSES_PER_PERCENT: u64 = 8;
/// What loops cost adds up only if there are many. It counts in full from this many addresses on.
const ADDRESSES_FOR_LOOPS: u64 = 512;
/// The least percentage is multiplied by 1 plus this many times the share of the run that was spent waiting.
const WAITING_WEIGHT: f64 = 24.0;
/// No run is taken to be shorter than this.
const MIN_RUN_TIME: Duration = Duration::from_millis(3);
/// Cranelift costs this many times as much as the direct emitter, which counts if it has no core of its own.
const CRANELIFT_FACTOR: u64 = 4;
/// A jump out of native code counts this many times, for the cost of leaving and entering again.
const EXIT_COST: u64 = 8;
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
    /// The user's number, which holds for any shape.
    fixed: Option<u64>,
    /// The percentage of the runs at which the direct emitter would break even.
    percent: u64,
    /// The percentage of a loop's own cost that counts towards those.
    loop_percent: u64,
    /// How many times as many for code that the program has written.
    written_factor: u64,
    /// The logged arrivals.
    pub samples: u64,
}

impl Threshold {
    /// The estimated arrivals, for code of this shape.
    pub fn runs(self, shape: Shape, is_written: bool) -> u64 {
        let runs = self.fixed.unwrap_or_else(|| {
            let straight = Shape { loops: 0, ..shape }.break_even(Backend::Direct);
            let for_loops = shape.break_even(Backend::Direct) - straight;
            (straight + for_loops * self.loop_percent / 100) * self.percent / 100
        });
        runs.max(1).saturating_mul(if is_written { self.written_factor } else { 1 })
    }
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
    /// The user's threshold. With one, every jump is logged, and the program waits for the first tier.
    fixed: Option<u64>,
    backend: Backend,
    start: Instant,
    /// How long the program has waited for planning and compiling.
    pub waited: Duration,
    pause: u64,
    /// The time left until the next window, and the time since the last one.
    until_window: u64,
    unlogged: u64,
    written_batches: u64,
}

impl TieringPolicy {
    pub fn new(settings: Settings) -> TieringPolicy {
        TieringPolicy {
            fixed: settings.threshold,
            backend: settings.first_backend(),
            start: Instant::now(),
            waited: Duration::ZERO,
            pause: PAUSE.0,
            until_window: if settings.threshold.is_some() { 0 } else { WARM_UP },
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

    /// The threshold, with this many addresses in the profile.
    pub fn threshold(&self, addresses: usize) -> Threshold {
        let run_time = self.start.elapsed().max(self.waited + MIN_RUN_TIME);
        let for_waiting =
            SHARE.0 as f64 * (1.0 + WAITING_WEIGHT * self.waited.div_duration_f64(run_time));
        let for_size = SHARE.1.min(addresses as u64 / ADDRESSES_PER_PERCENT);
        let is_dear = self.backend == Backend::Cranelift && !has_spare_core();
        let percent = for_size.max(for_waiting as u64) * if is_dear { CRANELIFT_FACTOR } else { 1 };
        Threshold {
            fixed: self.fixed,
            percent,
            loop_percent: (100 * addresses as u64 / ADDRESSES_FOR_LOOPS).min(100),
            written_factor: 1 + self.written_batches / BATCHES_PER_STEP,
            samples: if self.is_fixed() { 1 } else { MIN_SAMPLES },
        }
    }

    /// Whether another thread compiles. For the direct emitter, a thread costs more than it saves.
    pub fn prefers_background(&self) -> bool {
        !self.is_fixed() && self.backend == Backend::Cranelift
    }

    pub fn tolerance(&self) -> u32 {
        self.fixed.map_or(TOLERANCE, |threshold| threshold.clamp(2, TOLERANCE.into()) as u32)
    }

    /// Notes a report of this much effort, with this many addresses in the profile. Returns what its jumps count for.
    pub fn elapsed(&mut self, effort: u64, has_jumps: bool, addresses: usize) -> Weight {
        self.until_window = self.until_window.saturating_sub(effort);
        if self.is_fixed() || !has_jumps {
            self.unlogged += effort;
            return Weight { weight: 1, exit_cost: 1 };
        }
        // A short-lived machine fills only a part of a window, so only that part of a pause follows.
        let share = effort.min(WINDOW);
        let pause = self.pause.max(PAUSE_PER_ADDRESS.0 * addresses as u64);
        let longest = PAUSE.1.max(PAUSE_PER_ADDRESS.1 * addresses as u64);
        let weight = 1 + self.unlogged.min(pause) / share.max(1);
        (self.until_window, self.unlogged) = (pause * share / WINDOW, 0);
        self.pause = longest.min(pause + pause * share / (32 * WINDOW));
        Weight { weight, exit_cost: EXIT_COST }
    }

    /// Whether to log jumps, and how long to go before the next report.
    pub fn watch(&self) -> (Logging, u64) {
        match self.fixed {
            Some(threshold) => {
                (Logging::Interpreted, threshold.saturating_mul(16).clamp(16, WINDOW))
            }
            None if self.until_window == 0 => (Logging::Interpreted, WINDOW),
            None => (Logging::Off, self.until_window),
        }
    }

    /// Notes a batch. More is likely to follow, so the pauses start afresh.
    pub fn compiled(&mut self, is_written: bool) {
        self.written_batches += u64::from(is_written);
        self.pause = PAUSE.0;
        self.until_window = self.until_window.min(PAUSE.0);
    }
}
