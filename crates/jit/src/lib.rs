//! The just-in-time compiler's policy: what to compile, and when.
//!
//! Machines report what they interpret. Once that has cost enough, the jumps of a short stretch are
//! logged, and regions for the hot targets are compiled on another thread while the machines go on.
//! Whatever a failed guard reveals is remembered for good, so that recompiling converges.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#![forbid(unsafe_code)]

mod knowledge;
mod pace;

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, Weak};
use std::thread;
use std::time::{Duration, Instant};

use intcodec_codegen::{Backend, Error, Options};
use intcodec_discover::Region;
use intcodec_runtime::memory::Memory;
use intcodec_runtime::native::{Advice, Code, Compiler, Profile, Variant};

use knowledge::Knowledge;
use pace::Pace;

/// Compiled code is handed out in pieces of at least this many instructions, hottest first.
const MIN_PIECE: usize = 200;
/// Nor in more pieces than this, as each one makes a new copy of the tables.
const MAX_PIECES: usize = 16;

type Batch = Vec<(Region, Options)>;

/// The work that a [`Jit`] has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    /// The regions compiled.
    pub regions: usize,
    /// The instructions in them.
    pub instructions: usize,
    /// The time that it took, on whichever thread.
    pub time: Duration,
}

/// The heat and the compiled code of one program, shared by all its machines.
pub struct Jit {
    this: Weak<Jit>,
    state: Mutex<State>,
}

struct State {
    pace: Pace,
    knowledge: Knowledge,
    code: Vec<(Variant, Arc<Code>)>,
    totals: Totals,
    /// Why nothing more is compiled. The machines carry on in the interpreter.
    failure: Option<Error>,
}

impl Jit {
    /// With a threshold, code is compiled on the machine's own thread once it has been reached that
    /// many times, and for 0 before it runs. Without one, it is compiled in the background.
    pub fn new(threshold: Option<u64>) -> Arc<Jit> {
        let (knowledge, totals) = (Knowledge::default(), Totals::default());
        let state = State {
            pace: Pace::new(threshold),
            knowledge,
            code: Vec::new(),
            totals,
            failure: None,
        };
        Arc::new_cyclic(|this| Jit { this: this.clone(), state: Mutex::new(state) })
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
            // Tables that a panic left half changed must never be offered.
            let mut state = poisoned.into_inner();
            state.code.clear();
            state.failure.get_or_insert_with(|| Error::new("the compiler panicked"));
            state
        })
    }
}

impl State {
    fn code(&self, variant: Variant) -> Option<&Arc<Code>> {
        self.code.iter().find(|(other, _)| *other == variant).map(|(_, code)| code)
    }

    fn plan(&mut self, memory: &Memory, variant: Variant) -> Batch {
        let code = self.code(variant).cloned();
        let (batch, effort) = if self.pace.is_eager() && code.is_none() {
            self.knowledge.plan_everything(memory, variant)
        } else {
            self.knowledge.plan_hot(memory, variant, code.as_deref(), self.pace.threshold())
        };
        self.pace.planned(batch.iter().map(|(region, _)| region.size()).sum(), effort);
        batch
    }

    fn install(
        &mut self,
        backend: &Backend,
        variant: Variant,
        regions: Vec<intcodec_runtime::native::Region>,
    ) {
        let index =
            self.code.iter().position(|(other, _)| *other == variant).unwrap_or_else(|| {
                self.code.push((variant, Arc::new(backend.empty_code())));
                self.code.len() - 1
            });
        let code = Arc::make_mut(&mut self.code[index].1);
        regions.into_iter().for_each(|region| code.insert(region));
    }
}

/// Compiles a batch, for as long as any machine is left to want it.
fn compile(jit: &Weak<Jit>, batch: &[(Region, Options)], variant: Variant) {
    static BACKEND: OnceLock<Result<Backend, Error>> = OnceLock::new();

    let size = |regions: &[(Region, Options)]| {
        regions.iter().map(|(region, _)| region.size()).sum::<usize>()
    };
    let piece_size = MIN_PIECE.max(size(batch) / MAX_PIECES);
    let mut rest = batch;
    while !rest.is_empty() {
        let mut sizes = rest
            .iter()
            .scan(0, |total, (region, _)| Some(std::mem::replace(total, *total + region.size())));
        let piece;
        (piece, rest) =
            rest.split_at(sizes.position(|before| before >= piece_size).unwrap_or(rest.len()));

        let start = Instant::now();
        let backend = BACKEND.get_or_init(Backend::new).as_ref().map_err(Error::clone);
        let compiled = backend.and_then(|backend| Ok((backend, backend.compile(piece)?)));
        let Some(jit) = jit.upgrade() else { return };
        let mut state = jit.state();
        match compiled {
            Ok((backend, regions)) => state.install(backend, variant, regions),
            Err(error) => return state.failure = Some(error),
        }
        state.totals.regions += piece.len();
        state.totals.instructions += size(piece);
        state.totals.time += start.elapsed();
        if rest.is_empty() {
            state.pace.compiled();
        }
    }
}

impl Compiler for Jit {
    fn report(&self, profile: &Profile) {
        let State { pace, knowledge, code, .. } = &mut *self.state();
        pace.interpreted(profile.steps);
        let suspects = knowledge.learn(profile, pace.patience());
        if profile.overwritten.is_empty() && suspects.is_empty() {
            return;
        }
        pace.code_was_dropped();
        for (_, code) in code {
            let code = Arc::make_mut(code);
            profile.overwritten.iter().for_each(|&cell| code.evict(cell));
            suspects.iter().for_each(|&ip| {
                code.remove_where(|footprint| footprint.bakes(ip) || footprint.fixed.contains(&ip))
            });
        }
    }

    fn advise(&self, memory: &Memory, variant: Variant) -> Advice {
        let mut state = self.state();
        if state.failure.is_none()
            && (state.pace.is_due() || state.pace.is_eager() && state.code(variant).is_none())
        {
            let (batch, in_background) =
                (Arc::new(state.plan(memory, variant)), state.pace.in_background());
            drop(state);
            let job = || {
                let (jit, batch) = (self.this.clone(), batch.clone());
                move || compile(&jit, &batch, variant)
            };
            let spawn = || thread::Builder::new().name("intcodec-jit".into()).spawn(job());
            if !batch.is_empty() && (!in_background || spawn().is_err()) {
                job()();
            }
            state = self.state();
        }
        let (log_jumps, interval) =
            if state.failure.is_none() { state.pace.watch() } else { (false, u64::MAX) };
        Advice { code: state.code(variant).cloned(), log_jumps, interval }
    }

    fn recompiles(&self) -> bool {
        true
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
