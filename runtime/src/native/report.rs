//! What a machine observes of its own run, for the compiler and for the user.

use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::exits::ExitReason;

/// Guards that fail less often than this cost too little to be worth slower code.
const HARMLESS_INTERVAL: Duration = Duration::from_micros(20);

/// A jump that the interpreter took, or a place where it took over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Jump {
    /// The jump instruction's address, or [`Jump::FROM_NATIVE`].
    pub from: u64,
    /// The target.
    pub to: u64,
}

impl Jump {
    /// Stands for the source when native code has left.
    pub const FROM_NATIVE: u64 = u64::MAX;
}

/// A guard that sent the machine back to the interpreter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FailedGuard {
    /// The instruction that it guards.
    pub ip: u64,
    /// Why it failed.
    pub reason: ExitReason,
    /// The instruction's first cell at the time.
    pub word: i64,
    /// Whether the frame or the pointer may have been in a far array.
    pub is_far: bool,
}

/// The first jumps since the last report. It never allocates, to keep the handlers lean.
pub(crate) struct JumpLog {
    len: usize,
    jumps: [Jump; 512],
}

impl JumpLog {
    #[inline(always)]
    pub fn record(&mut self, from: u64, to: u64) {
        if let Some(slot) = self.jumps.get_mut(self.len) {
            *slot = Jump { from, to };
            self.len += 1;
        }
    }
}

/// What happened since the last report to the compiler.
#[derive(Default)]
pub struct Report {
    /// The time spent outside native code, in interpreted instructions or their like.
    pub effort: u64,
    /// What native code has counted of its own work, in about the instructions that it has run.
    pub work: u64,
    /// The instructions that counted native code has run.
    pub native_steps: u64,
    /// How often native code has left.
    pub exits: u64,
    /// The first of the addresses at which it has left for want of an entry.
    pub missed_entries: Vec<u64>,
    /// How often it has done so in all.
    pub miss_count: u64,
    /// The baked cells that were overwritten, or that other code stores to.
    pub overwritten: Vec<u64>,
    /// The first of the guards that failed.
    pub failures: Vec<FailedGuard>,
    /// How many failed in all.
    pub(super) failure_count: u64,
    /// Whether an array of cells has appeared or grown.
    pub reshaped: bool,
    log: Option<Box<JumpLog>>,
    logging: Logging,
}

/// Which jumps a report holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Logging {
    /// None.
    #[default]
    Off,
    /// Those of the code that has not been compiled.
    Interpreted,
    /// All of them, since the machine interprets even what has been compiled.
    Sample,
}

impl Report {
    /// The jumps taken, in order and with none left out, if the compiler asked for them.
    pub fn jumps(&self) -> &[Jump] {
        self.log.as_ref().map_or(&[], |log| &log.jumps[..log.len])
    }

    /// Which were asked for.
    #[inline]
    pub fn logging(&self) -> Logging {
        self.logging
    }

    #[inline]
    pub(crate) fn log(&mut self) -> Option<&mut JumpLog> {
        self.log.as_deref_mut().filter(|_| self.logging != Logging::Off)
    }

    #[inline]
    pub(crate) fn record_jump(&mut self, from: u64, to: u64) {
        if let Some(log) = self.log() {
            log.record(from, to);
        }
    }

    /// Starts afresh.
    pub(super) fn restart(&mut self, logging: Logging) {
        (self.effort, self.work, self.reshaped, self.logging) = (0, 0, false, logging);
        (self.native_steps, self.exits, self.miss_count) = (0, 0, 0);
        self.missed_entries.clear();
        self.overwritten.clear();
        self.failures.clear();
        self.failure_count = 0;
        match &mut self.log {
            Some(log) => log.len = 0,
            None if logging != Logging::Off => {
                self.log = Some(Box::new(JumpLog { len: 0, jumps: [Jump::default(); _] }));
            }
            None => {}
        }
    }
}

/// How often each guard has failed.
#[derive(Default)]
pub struct FailureCounts(FxHashMap<(u64, ExitReason), u32>);

impl FailureCounts {
    /// Counts a failure, and says whether to act: after `tolerance` of them, and at each doubling of that.
    pub fn add(&mut self, failure: &FailedGuard, tolerance: u32) -> bool {
        let count = self.0.entry((failure.ip, failure.reason)).or_default();
        *count = count.wrapping_add(1);
        count.is_multiple_of(tolerance) && (*count / tolerance).is_power_of_two()
    }

    /// Starts afresh.
    pub fn clear(&mut self) {
        self.0.clear();
    }
}

/// Tells guards that keep failing from those that fail now and then over a long run.
#[derive(Default)]
pub struct FailureRate(Option<Instant>);

impl FailureRate {
    /// Whether the failures of the next report came often enough to matter.
    pub fn is_costly(&mut self, report: &Report) -> bool {
        let harmless = HARMLESS_INTERVAL * report.failure_count.try_into().unwrap_or(u32::MAX);
        report.failure_count > 0
            && self.0.replace(Instant::now()).is_none_or(|then| then.elapsed() < harmless)
    }
}

/// How a machine's run was shared between the tiers.
#[derive(Clone, Debug, Default)]
pub struct Stats {
    /// The instructions interpreted.
    pub interpreted: u64,
    /// The stores that dropped compiled code.
    pub deoptimisations: u64,
    pub(super) exits: [u64; ExitReason::ALL.len()],
}

impl Stats {
    /// How often native code was left for `reason`.
    pub fn exits(&self, reason: ExitReason) -> u64 {
        self.exits[reason as usize]
    }

    /// How often native code was entered, and so left.
    pub fn native_runs(&self) -> u64 {
        self.exits.iter().sum()
    }
}
