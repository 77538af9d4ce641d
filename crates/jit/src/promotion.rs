//! When code that stays hot is sampled, and compiled again by Cranelift. Time is counted in the
//! [work](intcodec_runtime::native::Report::work) of native code, of all machines.
//!
//! Compiled code only counts. For a *sample*, the machine goes through a short window in the interpreter,
//! which logs every jump. So the profile gets each branch and each computed target, and the code stays simple.

use std::time::Instant;

use intcodec_codegen::background::has_spare_core;
use rustc_hash::FxHashMap;

/// The work before the first sample. Less would not be worth starting a thread.
const WARM_UP: u64 = 16_000_000;
/// The work between two samples.
const SAMPLE_GAP: u64 = 100_000;
/// Sampling ends once this many in a row have shown nothing new, or after this many in all.
const SAMPLES: (u32, u32) = (6, 300);
/// The work between two looks for code that another thread is compiling, or that another machine has.
const POLL: (u64, u64) = (300_000, 2_000_000);
/// About the work that native code does in a microsecond.
const WORK_PER_MICROSECOND: u64 = 4000;
/// Code that counts is compiled again only if it takes at least this fraction of the run.
const MIN_SHARE_DIVISOR: u64 = 64;
/// The run must have lasted this many percent of all that promotions cost, with a spare core and with none.
/// Even a spare core is not free: two may share a processor's units, and a thread must be started and ended.
const PATIENCE: (u64, u64) = (150, 600);
/// Most of that loss is fixed. So with a spare core these microseconds and this percentage are also enough.
const LONG_PATIENCE: (u64, u64) = (5000, 25);
/// The most times that a cost is doubled, which takes it to hours.
const MAX_DOUBLINGS: u32 = 24;

/// What to do, once the work has run out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    Wait,
    Sample,
    /// The samples are complete.
    Promote,
}

#[derive(Clone, Copy)]
enum Phase {
    Waiting,
    /// How many samples in a row have shown nothing new, and how many there have been.
    Sampling(u32, u32),
    Compiling,
}

pub struct PromotionPolicy {
    /// The work after which to promote, whatever it costs. It doubles each time.
    forced: Option<u64>,
    phase: Phase,
    countdown: u64,
    /// When the first report came, and when the current wait began.
    start: Option<Instant>,
    waiting_since: Option<Instant>,
    /// The work since then.
    work: u64,
    /// The microseconds that all promotions were expected to take.
    spent: u64,
    /// How many there have been, by their hottest address.
    repeats: FxHashMap<u64, u32>,
}

impl PromotionPolicy {
    pub fn new(forced: Option<u64>) -> PromotionPolicy {
        PromotionPolicy {
            forced,
            phase: Phase::Waiting,
            countdown: forced.unwrap_or(WARM_UP),
            start: None,
            waiting_since: None,
            work: 0,
            spent: 0,
            repeats: FxHashMap::default(),
        }
    }

    pub fn is_compiling(&self) -> bool {
        matches!(self.phase, Phase::Compiling)
    }

    fn is_forced(&self) -> bool {
        self.forced.is_some()
    }

    /// The work until the next step.
    pub fn countdown(&self) -> u64 {
        self.countdown
    }

    /// Notes some work, and says whether the next step is due.
    pub fn count(&mut self, work: u64) -> bool {
        if work > 0 && self.start.is_none() {
            self.start = Some(Instant::now());
        }
        self.work = self.work.saturating_add(work);
        self.countdown = self.countdown.saturating_sub(work);
        work > 0 && self.countdown == 0
    }

    /// Takes the step that is due.
    pub fn step(&mut self) -> Step {
        let (step, countdown) = match self.phase {
            Phase::Waiting if !self.is_forced() && !self.takes_much_of_the_run() => {
                self.wait();
                return Step::Wait;
            }
            Phase::Waiting => {
                self.phase = Phase::Sampling(0, 0);
                (Step::Sample, SAMPLE_GAP)
            }
            Phase::Sampling(_, 1..) if self.is_forced() => (Step::Promote, POLL.0),
            Phase::Sampling(stale, all) if stale < SAMPLES.0 && all < SAMPLES.1 => {
                (Step::Sample, SAMPLE_GAP)
            }
            Phase::Sampling(..) => (Step::Promote, POLL.0),
            Phase::Compiling => (Step::Wait, POLL.0),
        };
        self.countdown = self.forced.unwrap_or(countdown);
        step
    }

    /// Once most of the code is optimised, what still counts may be too rare to matter.
    fn takes_much_of_the_run(&self) -> bool {
        let elapsed = self.waiting_since.map_or(0, microseconds_since);
        self.work / WORK_PER_MICROSECOND >= elapsed / MIN_SHARE_DIVISOR
    }

    pub fn sampled(&mut self, shows_more: bool) {
        if let Phase::Sampling(stale, all) = self.phase {
            self.phase = Phase::Sampling(if shows_more { 0 } else { stale + 1 }, all + 1);
        }
    }

    /// Whether to start a compilation of this many microseconds, for the code around `hottest`. If not, it
    /// waits until that may be so. Each time for the same place counts double, in case it does not help.
    pub fn approves(&mut self, cost: u64, hottest: u64) -> bool {
        let is_forced = self.is_forced();
        let repeats = self.repeats.entry(hottest).or_default();
        let cost = cost << MAX_DOUBLINGS.min(*repeats);
        let (needed, elapsed) =
            (run_time_for(self.spent + cost), self.start.map_or(0, microseconds_since));
        if is_forced || elapsed >= needed {
            *repeats += 1;
            (self.phase, self.spent) = (Phase::Compiling, self.spent + cost);
            return true;
        }
        self.wait();
        self.countdown = self.countdown.max((needed - elapsed) * WORK_PER_MICROSECOND);
        false
    }

    /// Notes that a compilation has ended. The next step is to hand its code out.
    pub fn compiled(&mut self) {
        if !self.is_compiling() {
            return;
        }
        self.forced = self.forced.map(|work| work.saturating_mul(2));
        self.wait();
        self.countdown = 0;
    }

    /// Notes that a compilation could not start, or has failed. The first tier's code will do for good.
    pub fn give_up(&mut self) {
        (self.phase, self.countdown) = (Phase::Waiting, u64::MAX);
    }

    /// Notes that a machine has got optimised code. Others may lack it.
    pub fn handed_out(&mut self) {
        self.countdown = self.forced.unwrap_or(POLL.1);
    }

    fn wait(&mut self) {
        (self.phase, self.waiting_since, self.work) = (Phase::Waiting, Some(Instant::now()), 0);
        self.countdown = self.forced.unwrap_or(POLL.1);
    }
}

/// The microseconds that a run must have lasted for promotions that take this many.
fn run_time_for(cost: u64) -> u64 {
    if has_spare_core() {
        (cost * PATIENCE.0 / 100).min(LONG_PATIENCE.0 + cost * LONG_PATIENCE.1 / 100)
    } else {
        cost * PATIENCE.1 / 100
    }
}

fn microseconds_since(then: Instant) -> u64 {
    then.elapsed().as_micros() as u64
}
