//! The just-in-time compiler's policy: what to compile, and when.
//!
//! Machines report a sample of the jumps that they interpret, and regions are compiled for the hot
//! targets: at once by the direct emitter, or on another thread by Cranelift. Whatever a failed guard
//! reveals is remembered, so that recompiling converges.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#![forbid(unsafe_code)]

mod background;
mod heat;
mod knowledge;
mod pace;
mod planning;

pub use background::wait_for_background;
pub use intcodec_codegen::Emitter;

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, Weak};
use std::time::{Duration, Instant};

use intcodec_codegen::{Backend, Error};
use intcodec_optimize::optimize;
use intcodec_runtime::native::{Advice, Code, Compiler, FailureRate, Query, Region, Variant};
use rustc_hash::FxHashMap;

use heat::Heat;
use knowledge::Knowledge;
use pace::Pace;
use planning::Batch;

/// Another thread hands its code out in pieces of this many regions, hottest first.
const PIECE: usize = 8;

/// The work that a [`Jit`] has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    /// The regions compiled.
    pub regions: usize,
    /// The instructions in them.
    pub instructions: usize,
    /// The time that planning and compiling took, on whichever thread.
    pub time: Duration,
}

/// The heat and the compiled code of one program, shared by all its machines.
pub struct Jit {
    this: Weak<Jit>,
    emitter: Emitter,
    in_background: bool,
    state: Mutex<State>,
}

struct State {
    pace: Pace,
    heat: Heat,
    knowledge: Knowledge,
    /// The latest region with each entry, and what was known when it was planned.
    regions: FxHashMap<(Variant, u64), (Arc<Region>, u64)>,
    /// The code of the last machine to end, for the next to start with.
    bequests: Vec<(Variant, Arc<Code>)>,
    /// What the last machine to be watched had reached when it ended, for the next to act on.
    pending: Vec<u64>,
    failure_rate: FailureRate,
    is_compiling: bool,
    totals: Totals,
    /// Why nothing more is compiled. The machines carry on in the interpreter.
    failure: Option<Error>,
}

fn backend(emitter: Emitter) -> Result<&'static Backend, Error> {
    static BACKENDS: [OnceLock<Result<Backend, Error>>; 2] = [const { OnceLock::new() }; _];
    BACKENDS[emitter as usize].get_or_init(|| Backend::new(emitter)).as_ref().map_err(Error::clone)
}

impl Jit {
    /// With a threshold, code is compiled once it has been reached that many times, and for 0 before
    /// it runs. Without one, it is compiled when that is likely to pay.
    pub fn new(threshold: Option<u64>) -> Arc<Jit> {
        Jit::with_emitter(threshold, Emitter::ALL[0])
    }

    /// The same with another emitter than the best.
    pub fn with_emitter(threshold: Option<u64>, emitter: Emitter) -> Arc<Jit> {
        let in_background = threshold.is_none() && emitter == Emitter::Cranelift;
        let state = Mutex::new(State {
            pace: Pace::new(threshold, in_background),
            heat: Heat::default(),
            knowledge: Knowledge::default(),
            regions: FxHashMap::default(),
            bequests: Vec::new(),
            pending: Vec::new(),
            failure_rate: FailureRate::default(),
            is_compiling: false,
            totals: Totals::default(),
            failure: None,
        });
        Arc::new_cyclic(|this| Jit { this: this.clone(), emitter, in_background, state })
    }

    /// The work done so far.
    pub fn totals(&self) -> Totals {
        self.state().totals
    }

    /// Why nothing more is being compiled, if that is so.
    pub fn failure(&self) -> Option<String> {
        self.state().failure.as_ref().map(Error::to_string)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(|poisoned| {
            let mut state = poisoned.into_inner();
            state.failure.get_or_insert_with(|| Error::new("the compiler panicked"));
            state
        })
    }

    /// Compiles batches that were planned at `then`, and returns their regions unless another thread does it.
    fn start(&self, batches: Vec<Batch>, then: u64) -> Vec<Arc<Region>> {
        let (batches, emitter) = (Arc::new(batches), self.emitter);
        let job = |piece: usize| {
            let (jit, batches) = (self.this.clone(), batches.clone());
            move || compile(&jit, emitter, &batches, piece, then)
        };
        if self.in_background && background::spawn(job(PIECE)) {
            Vec::new()
        } else {
            job(usize::MAX)()
        }
    }
}

/// Compiles `piece` regions at a time, for as long as any machine is left to want them.
fn compile(
    jit: &Weak<Jit>,
    emitter: Emitter,
    batches: &[Batch],
    piece: usize,
    then: u64,
) -> Vec<Arc<Region>> {
    let mut all = Vec::new();
    for Batch { regions, options } in batches {
        for piece in regions.chunks(piece) {
            let start = Instant::now();
            let optimized = piece.iter().map(|region| optimize(region, options));
            let compiled = backend(emitter).and_then(|backend| backend.compile(optimized));
            let Some(jit) = jit.upgrade() else { return all };
            let mut state = jit.state();
            for region in
                compiled.unwrap_or_else(|error| state.give_up(error)).into_iter().map(Arc::new)
            {
                let entries = region.footprint.entries.iter();
                state.regions.extend(
                    entries.map(|&entry| ((options.variant, entry), (region.clone(), then))),
                );
                all.push(region);
            }
            state.totals.regions += piece.len();
            state.totals.instructions +=
                piece.iter().map(intcodec_discover::Region::size).sum::<usize>();
            state.totals.time += start.elapsed();
        }
    }
    jit.upgrade().inspect(|jit| jit.state().is_compiling = false);
    all
}

impl State {
    fn give_up(&mut self, error: Error) -> Vec<Region> {
        self.failure = Some(error);
        Vec::new()
    }

    /// Takes in a profile. Returns the instructions whose code must go, and the targets of its jumps.
    fn observe(&mut self, query: Query<'_>) -> (Vec<u64>, Vec<u64>) {
        let Query { profile, variant, code, .. } = query;
        let is_costly = self.failure_rate.is_costly(profile) || self.pace.is_fixed();
        let patience = is_costly.then(|| self.pace.patience());
        let dropped = self.knowledge.learn(profile, variant, patience);
        for region in dropped.iter().flat_map(|&address| {
            code.into_iter().flat_map(move |code| code.regions_baking(address))
        }) {
            region.footprint.entries.iter().for_each(|&entry| self.heat.forgive(entry));
        }
        let weight = self.pace.elapsed(profile.effort, profile.has_jumps());
        if profile.jumps().is_empty() {
            return (dropped, Vec::new());
        }
        (dropped, self.heat.record(profile.jumps(), weight))
    }

    /// Takes from `reached` the addresses for which another machine, or another thread, has made code.
    fn take_compiled(&mut self, reached: &mut Vec<u64>, query: Query<'_>) -> Vec<Arc<Region>> {
        let mut found: Vec<Arc<Region>> = Vec::new();
        reached.retain(|&address| {
            let Some((region, then)) = self.regions.get(&(query.variant, address)) else {
                return true;
            };
            if found.iter().any(|other| Arc::ptr_eq(other, region)) {
                return false;
            }
            let footprint = &region.footprint;
            if footprint.suits(query.memory) && !self.knowledge.has_outgrown(footprint, *then) {
                found.push(region.clone());
                return false;
            }
            self.regions.remove(&(query.variant, address));
            true
        });
        found
    }

    fn plan(&mut self, reached: &[u64], query: Query<'_>) -> Vec<Batch> {
        if self.pace.is_eager()
            && query.code.is_none()
            && !self.regions.keys().any(|key| key.0 == query.variant)
        {
            return vec![planning::everything(&mut self.knowledge, query)];
        }
        let first_len = query.memory.first_len() as u64;
        let mut hot = self.heat.take_hot(reached, self.pace.threshold(self.totals.time), first_len);
        hot.retain(|&(address, _)| !query.code.is_some_and(|code| code.has_entry(address)));
        if hot.is_empty() {
            return Vec::new();
        }
        let start = Instant::now();
        hot.iter().for_each(|&(address, _)| self.heat.attempted(address));
        let batches = planning::hot(&mut self.knowledge, &self.heat, query, &hot);
        self.pace.compiled(hot.iter().any(|&(address, _)| address >= first_len));
        self.totals.time += start.elapsed();
        batches
    }

    fn bequest(&self, variant: Variant) -> Option<&Arc<Code>> {
        self.bequests.iter().find(|bequest| bequest.0 == variant).map(|bequest| &bequest.1)
    }
}

impl Compiler for Jit {
    fn advise(&self, query: Query<'_>) -> Advice {
        let mut state = self.state();
        if state.failure.is_some() {
            return Advice { interval: u64::MAX, ..Advice::default() };
        }
        let (dropped, mut reached) = state.observe(query);
        reached.append(&mut state.pending);
        let inherited = state
            .bequest(query.variant)
            .filter(|code| query.code.is_none() && code.lies_in(query.memory))
            .cloned();
        let query = Query { code: query.code.or(inherited.as_ref()), ..query };
        reached.retain(|&address| !query.code.is_some_and(|code| code.has_entry(address)));
        let mut regions = state.take_compiled(&mut reached, query);
        let batches = if state.is_compiling { Vec::new() } else { state.plan(&reached, query) };
        let (log_jumps, interval) = state.pace.watch();
        if !batches.is_empty() {
            state.is_compiling = true;
            let then = state.knowledge.now();
            drop(state);
            regions.extend(self.start(batches, then));
        }
        let added = (!regions.is_empty())
            .then(|| Some((backend(self.emitter).ok()?.trampoline(), regions)));
        Advice { inherited, dropped, added: added.flatten(), stack: None, log_jumps, interval }
    }

    fn retire(&self, query: Query<'_>) {
        let mut state = self.state();
        let (dropped, reached) = state.observe(query);
        if !reached.is_empty() {
            state.pending = reached;
        }
        if let Some(code) = query.code {
            state.bequests.retain(|bequest| bequest.0 != query.variant);
            state.bequests.extend(dropped.is_empty().then(|| (query.variant, code.clone())));
        }
    }

    fn recompiles(&self) -> bool {
        true
    }

    fn work(&self) -> (usize, Option<Duration>) {
        let totals = self.totals();
        (totals.regions, Some(totals.time))
    }

    fn summary(&self) -> String {
        let State { totals: Totals { regions, instructions, time }, failure, .. } = &*self.state();
        let milliseconds = time.as_secs_f64() * 1e3;
        let failure =
            failure.as_ref().map_or(String::new(), |error| format!("compiling stopped: {error}\n"));
        format!(
            "regions compiled: {regions} ({instructions} instructions in {milliseconds:.3} ms)\n{failure}"
        )
    }
}
