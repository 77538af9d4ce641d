//! The compiler of a built program: its prebuilt code first, and the JIT's first tier for the rest.
//!
//! The JIT decides everything that it does for any program. Prebuilt code is only what a machine starts
//! with, and a region that the JIT would compile again is given up. Where the system or the host allows
//! no code to be made, a slower edition of that region takes its place, as long as native code pays at all.

mod payoff;
mod prebuilt;

use std::fmt::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use intcodec_codegen::Backend;
use intcodec_runtime::native::{Advice, Compiler, ExitReason, Logging, Query, Report};
use intcodec_runtime::package::Package;

use crate::jit::Jit;
use crate::policy::WINDOW;
use crate::settings::Settings;
use payoff::{Payoff, TRIAL_INTERVAL};
pub use prebuilt::FunctionTable;
use prebuilt::{Editions, Prebuilt};

/// The effort after which to ask whether code can be made. A run that ends sooner is spared the system calls.
const PROBE_AFTER: u64 = 20_000;
/// The shortest and the longest effort between two looks for regions that a machine lacks.
const INTERVAL: (u64, u64) = (64, 1 << 16);
/// Native code that misses an entry more often than this loses more than compiling around the place costs.
const COSTLY_MISS_INTERVAL: Duration = Duration::from_micros(1);
/// After this many guards have met a mark, the regions that no longer run are suspected.
const MARK_TOLERANCE: usize = 16;

/// A [`Compiler`] that has had most of its work done ahead of time.
pub struct BuiltProgram {
    jit: Arc<Jit>,
    /// Set for good, once it is known that no code can be made.
    cannot_compile: AtomicBool,
    /// Where the program's stack seems to start.
    stack: u64,
    state: Mutex<State>,
}

struct State {
    prebuilt: Prebuilt,
    payoff: Payoff,
    /// How often machines have had to give up all their code.
    generation: u64,
    /// The effort of all machines so far, and their guards that have met a mark.
    effort: u64,
    marks_met: usize,
    interval: u64,
    last_report: Instant,
}

impl State {
    /// A program may put its stack or its arrays over code that it is done with, whose marks then fail their
    /// guards. So once, machines start afresh with only the regions that still run. Says whether that is now.
    fn starts_afresh(&mut self, query: Query<'_>) -> bool {
        let failures = query.report.failures.iter();
        let at_marks =
            failures.filter(|guard| matches!(guard.reason, ExitReason::Frame | ExitReason::Marked));
        let before = self.marks_met;
        self.marks_met = before.saturating_add(at_marks.count());
        let is_due = before < MARK_TOLERANCE && self.marks_met >= MARK_TOLERANCE;
        if is_due {
            self.prebuilt.become_lazy();
            self.generation += 1;
        }
        is_due
    }
}

impl BuiltProgram {
    /// Takes a package's editions, and pairs them with its object's functions. `threshold` is the
    /// JIT's [setting](Settings::threshold).
    pub fn new(
        package: &mut Package,
        functions: FunctionTable,
        threshold: Option<u64>,
    ) -> BuiltProgram {
        let state = State {
            prebuilt: Prebuilt::new(package, functions),
            payoff: Payoff::new(package.image.len()),
            generation: 0,
            effort: 0,
            marks_met: 0,
            interval: INTERVAL.0,
            last_report: Instant::now(),
        };
        BuiltProgram {
            jit: Jit::new(Settings { threshold, backend: Some(Backend::Direct), promotion: None }),
            cannot_compile: AtomicBool::new(false),
            stack: package.stack,
            state: Mutex::new(state),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes in a report where no code can be made, and starts a new generation if other code is to run.
    fn judge_payoff(&self, query: Query<'_>) {
        let mut state = self.state();
        if query.generation == state.generation && state.payoff.judge(query.report) {
            state.generation += 1;
            self.jit.forget_code();
        }
    }

    /// Whether code can be made, for all that is known once this report has been counted.
    fn can_compile(&self, query: Query<'_>) -> bool {
        let mut state = self.state();
        state.effort = state.effort.saturating_add(query.report.effort);
        let matters = state.effort >= PROBE_AFTER
            || query.report.logging() != Logging::Off
            || !state.prebuilt.usually_serves(query.variant);
        if Backend::ALL.is_empty() || self.recompiles() && matters && !self.jit.can_compile() {
            self.cannot_compile.store(true, Ordering::Relaxed);
            return false;
        }
        self.recompiles()
    }
}

impl Compiler for BuiltProgram {
    fn advise(&self, query: Query<'_>) -> Advice {
        let mut state = self.state();
        if state.starts_afresh(query) {
            self.jit.forget_code();
            let (generation, logging) = (state.generation, Logging::Interpreted);
            return Advice { generation, logging, interval: WINDOW, ..Advice::default() };
        }
        drop(state);
        let can_compile = self.can_compile(query);
        if !can_compile {
            self.judge_payoff(query);
        }
        let mut state = self.state();
        let (generation, editions) = (state.generation, state.payoff.editions());
        if editions == Editions::None {
            return Advice { generation, interval: INTERVAL.1, ..Advice::default() };
        }
        // What code of an earlier generation has met says nothing about the present one's.
        let no_report = Report::default();
        let query = match query.generation == generation {
            true => query,
            false => Query { report: &no_report, code: None, ..query },
        };
        if query.code.is_none() {
            state.payoff.count_start();
        }
        // The JIT must not compile what a prebuilt region is about to serve.
        let compiles = can_compile && !state.prebuilt.serves_a_jump(query);
        drop(state);
        let advice = if compiles { self.jit.advise(query) } else { self.jit.observe(query) };
        let mut advice = Advice { generation, ..advice };

        let state = &mut *self.state();
        let editions = if can_compile { Editions::Usual } else { editions };
        let query = Query { code: query.code.or(advice.inherited.as_ref()), ..query };
        let regions = state.prebuilt.offer(query, &advice.dropped, editions);
        let wait = if regions.is_empty() { state.interval * 9 / 8 } else { state.interval / 2 };
        state.interval = wait.clamp(INTERVAL.0, INTERVAL.1);
        advice.stack = (query.rb == 0 && !regions.is_empty()).then_some(self.stack);
        advice.added.extend(regions);

        let elapsed = std::mem::replace(&mut state.last_report, Instant::now()).elapsed();
        let misses = query.report.miss_count.try_into().unwrap_or(u32::MAX);
        if advice.logging == Logging::Off {
            let own = if editions == Editions::Counted { TRIAL_INTERVAL } else { state.interval };
            advice.interval = advice.interval.min(own);
        } else if can_compile && elapsed < COSTLY_MISS_INTERVAL * misses {
            // The JIT must see the prebuilt side of those exits too, in order to compile both as one.
            advice.logging = Logging::Sample;
        }
        advice
    }

    fn retire(&self, query: Query<'_>) {
        if !self.can_compile(query) {
            self.judge_payoff(query);
        }
        if query.generation == self.state().generation {
            self.jit.retire(query);
        }
    }

    fn recompiles(&self) -> bool {
        !self.cannot_compile.load(Ordering::Relaxed)
    }

    fn work(&self) -> (usize, Duration) {
        let (regions, time) = self.jit.work();
        (self.state().prebuilt.count() + regions, time)
    }

    fn summary(&self) -> String {
        let (state, [running, _]) = (self.state(), self.jit.totals());
        let (count, lost) = (state.prebuilt.count(), state.prebuilt.lost_count());
        let mut text = format!("regions compiled: {}\n", count + running.regions);
        let _ = writeln!(text, "  ahead of time: {count}, of which {lost} were given up");
        let _ = if self.recompiles() || running.regions > 0 {
            writeln!(text, "  while running, by {}: {running}", Backend::Direct)
        } else {
            writeln!(text, "  while running: none, as no code can be made here")
        };
        text
    }
}
