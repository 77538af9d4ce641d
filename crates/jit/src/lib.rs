//! The just-in-time compiler's policy: what to compile, and when.
//!
//! Machines report a sample of the jumps that they interpret, and regions are compiled for the hot
//! targets: at once by the direct emitter, or on another thread by Cranelift. Whatever a failed guard
//! reveals is remembered, so that recompiling converges.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#![forbid(unsafe_code)]

mod background;
mod feedback;
mod planning;
mod policy;
mod profile;

pub use background::wait_for_background;
pub use intcodec_codegen::Backend;

use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::time::{Duration, Instant};

use intcodec_codegen::Error;
use intcodec_runtime::native::{
    Advice, Code, CompiledRegion, Compiler, FailureRate, Query, Variant,
};
use intcodec_translate::translate;
use rustc_hash::FxHashMap;

use feedback::Feedback;
use planning::Batch;
use policy::TieringPolicy;
use profile::Profile;

/// Another thread hands its code out in pieces of this many regions, hottest first.
const REGIONS_PER_PIECE: usize = 8;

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

/// The profile and the compiled code of one program, shared by all its machines.
pub struct Jit {
    this: Weak<Jit>,
    backend: Backend,
    in_background: bool,
    state: Mutex<State>,
}

struct State {
    policy: TieringPolicy,
    profile: Profile,
    feedback: Feedback,
    /// The latest region with each entry, and the epoch of the feedback that it was planned with.
    regions: FxHashMap<(Variant, u64), (Arc<CompiledRegion>, u64)>,
    /// For each variant, the code of the last machine to end. The next one starts with it.
    code_cache: Vec<(Variant, Arc<Code>)>,
    /// The jump targets in the last report of a machine that has ended. The next machine acts on them.
    pending: Vec<u64>,
    failure_rate: FailureRate,
    is_compiling: bool,
    totals: Totals,
    /// Why nothing more is compiled. The machines carry on in the interpreter.
    failure: Option<Error>,
}

impl Jit {
    /// With a threshold, code is compiled once it has been reached that many times, and for 0 before
    /// it runs. Without one, it is compiled when that is likely to pay.
    pub fn new(threshold: Option<u64>) -> Arc<Jit> {
        Jit::with_backend(threshold, Backend::ALL[0])
    }

    /// The same with another back end than the quickest.
    pub fn with_backend(threshold: Option<u64>, backend: Backend) -> Arc<Jit> {
        let in_background = threshold.is_none() && backend == Backend::Cranelift;
        let state = Mutex::new(State {
            policy: TieringPolicy::new(threshold, in_background),
            profile: Profile::default(),
            feedback: Feedback::default(),
            regions: FxHashMap::default(),
            code_cache: Vec::new(),
            pending: Vec::new(),
            failure_rate: FailureRate::default(),
            is_compiling: false,
            totals: Totals::default(),
            failure: None,
        });
        Arc::new_cyclic(|this| Jit { this: this.clone(), backend, in_background, state })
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

    /// Compiles batches that were planned at `epoch`, and returns their regions unless another thread does it.
    fn start(&self, batches: Vec<Batch>, epoch: u64) -> Vec<Arc<CompiledRegion>> {
        let (batches, backend) = (Arc::new(batches), self.backend);
        let job = |piece: usize| {
            let (jit, batches) = (self.this.clone(), batches.clone());
            move || compile(&jit, backend, &batches, piece, epoch)
        };
        if self.in_background && background::spawn(job(REGIONS_PER_PIECE)) {
            Vec::new()
        } else {
            job(usize::MAX)()
        }
    }
}

/// Compiles `piece` regions at a time, for as long as any machine is left to want them.
fn compile(
    jit: &Weak<Jit>,
    backend: Backend,
    batches: &[Batch],
    piece: usize,
    epoch: u64,
) -> Vec<Arc<CompiledRegion>> {
    let mut all = Vec::new();
    for Batch { regions, options } in batches {
        for piece in regions.chunks(piece) {
            let start = Instant::now();
            let optimized = piece.iter().map(|region| translate(region, options));
            let compiled = backend.in_process().and_then(|compiler| compiler.compile(optimized));
            let Some(jit) = jit.upgrade() else { return all };
            let mut state = jit.state();
            let compiled = compiled.map_err(|error| state.failure = Some(error));
            for (code, footprint) in compiled.unwrap_or_default() {
                let region = Arc::new(CompiledRegion { code, footprint });
                let entries = region.footprint.entries.iter();
                state.regions.extend(
                    entries.map(|&entry| ((options.variant, entry), (region.clone(), epoch))),
                );
                all.push(region);
            }
            state.totals.regions += piece.len();
            state.totals.instructions +=
                piece.iter().map(intcodec_discover::Region::size).sum::<usize>();
            state.totals.time += start.elapsed();
        }
    }
    if let Some(jit) = jit.upgrade() {
        jit.state().is_compiling = false;
    }
    all
}

impl State {
    /// Takes in a report. Returns the instructions whose code must go, and the targets of its jumps.
    fn observe(&mut self, query: Query<'_>) -> (Vec<u64>, Vec<u64>) {
        let Query { report, variant, code, .. } = query;
        let is_costly = self.failure_rate.is_costly(report) || self.policy.is_fixed();
        let tolerance = is_costly.then(|| self.policy.tolerance());
        let dropped = self.feedback.learn(report, variant, tolerance);
        if let Some(code) = code {
            for region in dropped.iter().flat_map(|&address| code.regions_baking(address)) {
                region
                    .footprint
                    .entries
                    .iter()
                    .for_each(|&entry| self.profile.retract_attempt(entry));
            }
        }
        let weight = self.policy.elapsed(report.effort, report.has_jumps());
        if report.jumps().is_empty() {
            return (dropped, Vec::new());
        }
        (dropped, self.profile.record(report.jumps(), weight))
    }

    /// Takes from `reached` the addresses for which another machine, or another thread, has made code.
    fn take_compiled(
        &mut self,
        reached: &mut Vec<u64>,
        query: Query<'_>,
    ) -> Vec<Arc<CompiledRegion>> {
        let mut found: Vec<Arc<CompiledRegion>> = Vec::new();
        reached.retain(|&address| {
            let Some((region, epoch)) = self.regions.get(&(query.variant, address)) else {
                return true;
            };
            if found.iter().any(|other| Arc::ptr_eq(other, region)) {
                return false;
            }
            let footprint = &region.footprint;
            if footprint.suits(query.memory) && !self.feedback.is_outdated(footprint, *epoch) {
                found.push(region.clone());
                return false;
            }
            self.regions.remove(&(query.variant, address));
            true
        });
        found
    }

    fn plan(&mut self, reached: &[u64], query: Query<'_>) -> Vec<Batch> {
        if self.policy.is_eager()
            && query.code.is_none()
            && !self.regions.keys().any(|key| key.0 == query.variant)
        {
            return vec![planning::everything(&mut self.feedback, query)];
        }
        let first_len = query.memory.first_len() as u64;
        let mut hot =
            self.profile.take_hot(reached, self.policy.threshold(self.totals.time), first_len);
        hot.retain(|&(address, _)| !query.code.is_some_and(|code| code.has_entry(address)));
        if hot.is_empty() {
            return Vec::new();
        }
        let start = Instant::now();
        hot.iter().for_each(|&(address, _)| self.profile.count_attempt(address));
        let batches = planning::hot(&mut self.feedback, &self.profile, query, &hot);
        self.policy.compiled(hot.iter().any(|&(address, _)| address >= first_len));
        self.totals.time += start.elapsed();
        batches
    }

    fn cached(&self, variant: Variant) -> Option<&Arc<Code>> {
        self.code_cache.iter().find(|cached| cached.0 == variant).map(|cached| &cached.1)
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
            .cached(query.variant)
            .filter(|code| query.code.is_none() && code.lies_in(query.memory))
            .cloned();
        let query = Query { code: query.code.or(inherited.as_ref()), ..query };
        reached.retain(|&address| !query.code.is_some_and(|code| code.has_entry(address)));
        let mut regions = state.take_compiled(&mut reached, query);
        let batches = if state.is_compiling { Vec::new() } else { state.plan(&reached, query) };
        let (log_jumps, interval) = state.policy.watch();
        if !batches.is_empty() {
            state.is_compiling = true;
            let epoch = state.feedback.epoch();
            drop(state);
            regions.extend(self.start(batches, epoch));
        }
        let added = (!regions.is_empty())
            .then(|| Some((self.backend.in_process().ok()?.trampoline().clone(), regions)));
        Advice { inherited, dropped, added: added.flatten(), stack: None, log_jumps, interval }
    }

    fn retire(&self, query: Query<'_>) {
        let mut state = self.state();
        let (dropped, reached) = state.observe(query);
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
        let totals = self.totals();
        (totals.regions, totals.time)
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
