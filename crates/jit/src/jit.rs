//! The JIT as machines see it, and the jobs in which it compiles.

use std::fmt::Write;
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::time::{Duration, Instant};

use intcodec_codegen::{Backend, Error, background};
use intcodec_discover::Region;
use intcodec_runtime::memory::headroom::CompilerRoom;
use intcodec_runtime::native::{Advice, Code, CompiledRegion, Compiler, Logging, Origin, Query};
use intcodec_translate::{Counters, Options, translate};

use crate::planning::{Batch, HotCode};
use crate::policy::WINDOW;
use crate::promotion::Step;
use crate::settings::Settings;
use crate::state::State;
use crate::totals::Totals;

/// Another thread hands the first tier's code out in pieces of this many regions, hottest first.
const REGIONS_PER_PIECE: usize = 8;
/// About how many instructions native code runs in the time that the interpreter takes for one.
const WORK_PER_EFFORT: u64 = 8;

/// The profile and the compiled code of one program, shared by all its machines.
pub struct Jit {
    this: Weak<Jit>,
    settings: Settings,
    state: Mutex<State>,
}

impl Jit {
    /// A JIT that has compiled nothing.
    pub fn new(settings: Settings) -> Arc<Jit> {
        let state = Mutex::new(State::new(settings));
        Arc::new_cyclic(|this| Jit { this: this.clone(), settings, state })
    }

    /// The work done so far: in the first tier, and for promotions.
    pub fn totals(&self) -> [Totals; 2] {
        let state = self.state();
        [state.first_totals, state.second_totals]
    }

    /// Why nothing more is being compiled or promoted, if that is so.
    pub fn failure(&self) -> Option<String> {
        let state = self.state();
        state.failure.as_ref().or(state.promotion_failure.as_ref()).map(Error::to_string)
    }

    /// Whether the system, and the host, still let it make code.
    pub(crate) fn can_compile(&self) -> bool {
        self.state().failure.is_none() && self.settings.first_backend().in_process().is_ok()
    }

    /// Forgets what it has compiled, which was planned around the marks of other code.
    pub(crate) fn forget_code(&self) {
        self.state().forget_code();
    }

    /// As [`Compiler::advise`], but it compiles nothing.
    pub(crate) fn observe(&self, query: Query<'_>) -> Advice {
        let mut state = self.state();
        let (dropped, _) = state.observe(query);
        let (logging, interval) = state.policy.watch();
        Advice {
            inherited: state.inheritance(query),
            dropped,
            logging,
            interval,
            ..Advice::default()
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(|poisoned| {
            let mut state = poisoned.into_inner();
            state.failure.get_or_insert_with(|| Error::new("the compiler panicked"));
            state
        })
    }

    /// Compiles for the first tier, and returns the regions unless another thread does it.
    fn start(&self, mut batches: Vec<Batch>, epoch: u64) -> Vec<Arc<CompiledRegion>> {
        if self.settings.promotes() {
            batches.iter_mut().for_each(|batch| batch.options.counters = Counters::All);
        }
        let instructions = batches.iter().flat_map(|batch| &batch.regions).map(Region::size).sum();
        let (batches, in_background) =
            (Arc::new(batches), self.state().policy.prefers_background());
        let work = |kind: Kind| {
            let (job, batches) = (self.job(kind, epoch), batches.clone());
            move || {
                let regions = job.compile(&batches);
                job.report(|state| state.is_compiling = false);
                regions
            }
        };
        if in_background && spawn(instructions, work(Kind::Background)) {
            Vec::new()
        } else {
            work(Kind::Awaited)()
        }
    }

    /// Plans and compiles code that has stayed hot. Machines get it when they next ask.
    fn promote(&self, hot: Vec<HotCode>, epoch: u64) {
        let (job, instructions) =
            (self.job(Kind::Promotion, epoch), hot.iter().map(HotCode::size).sum());
        let work = move || {
            let batches: Vec<Batch> = hot.into_iter().map(HotCode::plan).collect();
            job.compile(&batches);
            job.report(|state| state.promotion.compiled());
        };
        if self.settings.promotion.is_some() {
            work();
        } else if !spawn(instructions, work) {
            self.state().promotion.give_up();
        }
    }

    fn job(&self, kind: Kind, epoch: u64) -> Job {
        Job { jit: self.this.clone(), backend: self.settings.first_backend(), epoch, kind }
    }
}

/// Starts to compile this many instructions on another thread, and says whether the system allowed it.
fn spawn<T>(instructions: usize, work: impl FnOnce() -> T + Send + 'static) -> bool {
    CompilerRoom::for_instructions(instructions)
        .is_some_and(|room| background::spawn(move || drop((work(), room))))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// The first tier, while the program waits.
    Awaited,
    /// The first tier, on another thread.
    Background,
    /// The second tier.
    Promotion,
}

/// A compilation, on any thread. It ends early if no machine is left to want it.
struct Job {
    jit: Weak<Jit>,
    /// That of the first tier.
    backend: Backend,
    /// That of the feedback which it was planned with.
    epoch: u64,
    kind: Kind,
}

impl Job {
    fn report<T>(&self, change: impl FnOnce(&mut State) -> T) -> Option<T> {
        Some(change(&mut self.jit.upgrade()?.state()))
    }

    /// A failed promotion leaves the first tier at work.
    fn fail(&self, state: &mut State, error: Error) {
        if self.kind == Kind::Promotion {
            state.promotion.give_up();
            state.promotion_failure = Some(error);
        } else {
            state.failure = Some(error);
        }
    }

    /// Compiles and publishes the regions, and returns them.
    fn compile(&self, batches: &[Batch]) -> Vec<Arc<CompiledRegion>> {
        let piece = if self.kind == Kind::Background { REGIONS_PER_PIECE } else { usize::MAX };
        let pieces = batches.iter().flat_map(|Batch { regions, options }| {
            regions.chunks(piece).map(move |regions| (regions, options))
        });
        pieces
            .map_while(|(regions, options)| self.compile_piece(regions, options))
            .flatten()
            .collect()
    }

    fn compile_piece(
        &self,
        regions: &[Region],
        options: &Options,
    ) -> Option<Vec<Arc<CompiledRegion>>> {
        if self.kind == Kind::Background && self.report(|state| state.promotion.is_compiling())? {
            return None;
        }
        let (start, is_optimized) = (Instant::now(), self.kind == Kind::Promotion);
        let compiler =
            if is_optimized { self.backend.optimizer() } else { self.backend.in_process() };
        let functions = regions.iter().map(|region| translate(region, options));
        let origin = if is_optimized { Origin::Promotion } else { Origin::FirstTier };
        let compiled = compiler.and_then(|compiler| {
            let region = |(code, footprint)| {
                let trampoline = compiler.trampoline().clone();
                Arc::new(CompiledRegion { code, footprint, origin, trampoline })
            };
            Ok(compiler.compile(functions)?.into_iter().map(region).collect::<Vec<_>>())
        });
        let instructions = regions.iter().map(Region::size).sum();
        self.report(|state| {
            let compiled = compiled.map_err(|error| self.fail(state, error)).unwrap_or_default();
            compiled
                .iter()
                .for_each(|region| state.publish(options.variant, region.clone(), self.epoch));
            match self.kind {
                Kind::Awaited => state.policy.waited += start.elapsed(),
                Kind::Background => state.finished.extend(
                    compiled.iter().map(|region| (options.variant, (region.clone(), self.epoch))),
                ),
                Kind::Promotion => {}
            }
            let totals =
                if is_optimized { &mut state.second_totals } else { &mut state.first_totals };
            *totals =
                *totals + Totals { regions: regions.len(), instructions, time: start.elapsed() };
            compiled
        })
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.report(|state| self.fail(state, Error::new("the compiler panicked")));
        }
    }
}

/// Whether there is code at an address that the first tier should leave as it is. It takes the place of
/// prebuilt code only after a sample, which alone shows how that runs.
fn is_served(code: &Code, query: Query<'_>, address: u64) -> bool {
    code.has_jit_entry(address)
        || code.has_entry(address) && query.report.logging() != Logging::Sample
}

impl Compiler for Jit {
    fn advise(&self, query: Query<'_>) -> Advice {
        let mut state = self.state();
        if state.failure.is_some() {
            return Advice { interval: u64::MAX, ..Advice::default() };
        }
        let (dropped, mut reached) = state.observe(query);
        reached.append(&mut state.pending);
        let inherited = state.inheritance(query);
        let query = Query { code: query.code.or(inherited.as_ref()), ..query };
        reached.retain(|&address| !query.code.is_some_and(|code| is_served(code, query, address)));
        let mut regions = state.take_finished(query);
        state.take_compiled(&mut reached, query, &mut regions);
        // Two threads that compile would share a core, and the promotion will replace the other's work.
        let is_busy = state.is_compiling
            || state.policy.prefers_background() && state.promotion.is_compiling();
        let batches = if is_busy { Vec::new() } else { state.plan(&reached, query) };
        state.is_compiling |= !batches.is_empty();

        let (mut logging, mut interval) = state.policy.watch();
        let mut hot = None;
        // A first tier that cannot keep up leaves hot code in the interpreter, which must count for it.
        let backlog = if is_busy { query.report.effort * WORK_PER_EFFORT } else { 0 };
        if self.settings.promotes() && state.promotion.count(query.report.work + backlog) {
            let optimized = state.missing_optimized(query);
            if optimized.is_empty() {
                match state.promotion.step() {
                    Step::Wait => {}
                    Step::Sample => {
                        (logging, interval) = (
                            Logging::Sample,
                            self.settings.promotion.map_or(WINDOW, |work| work.clamp(1, WINDOW)),
                        )
                    }
                    Step::Promote => hot = state.plan_promotion(query),
                }
            } else {
                state.promotion.handed_out();
                regions.extend(optimized);
            }
        }
        let (countdown, epoch) = (Some(state.promotion.countdown()), state.feedback.epoch());
        drop(state);

        if !batches.is_empty() {
            regions.extend(self.start(batches, epoch));
        }
        if let Some(hot) = hot {
            self.promote(hot, epoch);
        }
        Advice {
            inherited,
            dropped,
            added: regions,
            logging,
            interval,
            countdown,
            ..Advice::default()
        }
    }

    fn retire(&self, query: Query<'_>) {
        let mut state = self.state();
        let (dropped, reached) = state.observe(query);
        state.promotion.count(query.report.work);
        if !reached.is_empty() {
            state.pending = reached;
        }
        if let Some(code) = query.code {
            state.code_cache.retain(|cached| cached.0 != query.variant);
            if dropped.is_empty() {
                state.code_cache.push((query.variant, code.clone()));
            }
        }
    }

    fn recompiles(&self) -> bool {
        true
    }

    fn work(&self) -> (usize, Duration) {
        let state = self.state();
        (state.first_totals.regions + state.second_totals.regions, state.policy.waited)
    }

    fn summary(&self) -> String {
        let [first, second] = self.totals();
        let mut text = format!("regions compiled: {}\n", first + second);
        let _ = writeln!(text, "  first by {}: {first}", self.settings.first_backend());
        if self.settings.promotes() {
            let _ = writeln!(text, "  again by Cranelift: {second}");
        }
        if let Some(why) = self.failure() {
            let _ = writeln!(text, "compiling stopped: {why}");
        }
        text
    }
}
