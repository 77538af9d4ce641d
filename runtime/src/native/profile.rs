//! What a machine observes of its own run, for the compiler and for the user.

use super::ExitReason;

/// A jump that the interpreter took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Jump {
    /// The jump instruction's address, or `u32::MAX` for a jump out of native code.
    pub from: u32,
    /// The target.
    pub to: u32,
}

/// A guard that sent the machine back to the interpreter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FailedGuard {
    /// The instruction that it guards.
    pub ip: u32,
    /// Why it failed.
    pub reason: ExitReason,
    /// The instruction's first cell at the time.
    pub word: i64,
}

/// The first jumps since the last report. It never allocates, to keep the handlers lean.
pub(crate) struct JumpLog {
    len: usize,
    jumps: [Jump; 1024],
}

impl JumpLog {
    #[inline(always)]
    pub fn record(&mut self, from: u32, to: u32) {
        if let Some(slot) = self.jumps.get_mut(self.len) {
            *slot = Jump { from, to };
            self.len += 1;
        }
    }
}

/// What happened since the last report to the compiler.
#[derive(Default)]
pub struct Profile {
    /// The instructions interpreted.
    pub steps: u64,
    /// The baked cells that were overwritten.
    pub overwritten: Vec<u32>,
    /// The failed guards, if the compiler asked for jumps.
    pub failures: Vec<FailedGuard>,
    pub(super) log: Option<Box<JumpLog>>,
}

impl Profile {
    /// A sample of the jumps taken, if the compiler asked for one.
    pub fn jumps(&self) -> &[Jump] {
        self.log.as_ref().map_or(&[], |log| &log.jumps[..log.len])
    }

    #[inline]
    pub(crate) fn record_jump(&mut self, from: u64, to: u64) {
        if let (Some(log), Ok(from), Ok(to)) = (&mut self.log, from.try_into(), to.try_into()) {
            log.record(from, to);
        }
    }

    pub(super) fn clear(&mut self) {
        self.steps = 0;
        self.overwritten.clear();
        self.failures.clear();
        self.log.iter_mut().for_each(|log| log.len = 0);
    }

    pub(super) fn log_jumps(&mut self, wanted: bool) {
        if wanted != self.log.is_some() {
            self.log = wanted.then(|| Box::new(JumpLog { len: 0, jumps: [Jump::default(); _] }));
        }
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
