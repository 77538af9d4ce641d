//! The debugger against a machine that is only ever stepped, on programs that attack every guard.
//!
//! These runs are short, so they compile eagerly and keep their checkpoints close.

use std::collections::{BTreeMap, BTreeSet};

use intcodec_isa::{Image, Int};
use intcodec_runtime::{Config, Machine as Core, Queues};
use intcodec_tests::generate::{Case, programs};
use intcodec_tests::seeded;
use proptest::prelude::*;
use proptest::sample::Index;

use super::state::Debugger;
use super::survey::Role;
use crate::error::Result;
use crate::host::{Host, Stop};
use crate::machine::{Machine, signed};
use crate::tiers::Tiering;
use crate::value::Value;

const MAX_STEPS: u64 = 4000;

#[derive(Clone, Debug)]
struct Setup {
    case: Case,
    config: Config,
    tiering: Tiering,
    spacing: u64,
    budget: u64,
    is_mapped: bool,
    /// How many questions it takes to interrupt a move backwards.
    patience: u32,
}

fn setups() -> impl Strategy<Value = Setup> {
    let cells = prop::sample::select(&intcodec_isa::CellMode::ALL[..]);
    let threshold = prop::sample::select(vec![0, 1, 5, u64::MAX]);
    let tiering = (threshold, prop::option::of(1..500u64)).prop_map(|(threshold, promotion)| {
        Tiering { promotion, ..Tiering::jit().with_threshold(threshold) }
    });
    let budget = prop::sample::select(vec![0, 40 << 10, u64::MAX]);
    let patience = prop::sample::select(vec![3, 10, u32::MAX, u32::MAX]);
    (programs(), cells, tiering, 20..2000u64, budget, prop::bool::weighted(0.25), patience)
        .prop_map(|(case, cells, tiering, spacing, budget, is_mapped, patience)| {
            let config = Config { cells, max_memory: 96 << 10, ..Config::default() };
            Setup { case, config, tiering, spacing, budget, is_mapped, patience }
        })
}

impl Setup {
    fn stepped(&self) -> (Core, Queues) {
        let inputs = self.case.inputs.iter().map(|&input| input.into()).collect();
        (
            Core::new(&Image::from(self.case.cells.clone()), self.config),
            Queues { inputs, output: None },
        )
    }

    fn debugger(&self) -> Debugger {
        let (mut core, queues) = self.stepped();
        core.reconfigure(self.tiering.new_compiler(), None);
        let mut machine = Machine::new(core);
        machine.queues = queues;
        let mut debugger = Debugger::new(machine);
        (debugger.tiering, debugger.history.spacing) = (self.tiering, self.spacing);
        debugger.limit_history(self.budget);
        self.is_mapped.then(|| debugger.map());
        debugger
    }

    /// Each instruction that runs.
    fn trace(&self) -> Vec<Traced> {
        let ((mut core, mut queues), mut trace) = (self.stepped(), Vec::new());
        while core.steps() < MAX_STEPS {
            let (ip, cell) = (core.ip(), core.next_store());
            let old = cell.map(|cell| core.memory().get(cell));
            if core.step(&mut queues).is_err() || core.steps() == trace.len() as u64 {
                break;
            }
            let store = cell.zip(old).map(|(cell, old)| (cell, old, core.memory().get(cell)));
            trace.push(Traced { ip, store, output: queues.output.take().map(Value) });
        }
        trace
    }
}

struct Traced {
    ip: u64,
    /// The cell, and its old and new values.
    store: Option<(u64, Int, Int)>,
    output: Option<Value>,
}

impl Traced {
    fn change(&self, watched: &BTreeSet<u64>) -> Option<Stop> {
        let (cell, old, new) = self.store.clone()?;
        (watched.contains(&cell) && old != new).then(|| Stop::Changed {
            address: signed(cell),
            old: Value(old),
            new: Value(new),
        })
    }
}

/// Interrupts at every question from its `patience` on.
struct Impatient {
    patience: u32,
}

impl Host for Impatient {
    fn output(&mut self, _: Value) {}

    fn is_interrupted(&mut self) -> bool {
        self.patience = self.patience.saturating_sub(1);
        self.patience == 0
    }
}

/// Asks for a move until it is not interrupted. One that started afresh each time would never end.
fn insist(patience: u32, mut go: impl FnMut(&mut Impatient) -> Result<Stop>) -> Result<Stop> {
    let mut tries = (0..100 * MAX_STEPS).map(|_| go(&mut Impatient { patience }));
    tries.find(|stop| *stop != Ok(Stop::Interrupted)).unwrap_or(Ok(Stop::Interrupted))
}

fn state(core: &Core, unread: usize) -> impl PartialEq + std::fmt::Debug {
    (core.steps(), core.ip(), core.rb(), core.is_halted(), core.memory().contents(), unread)
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn n_steps_back_equal_a_fresh_run_of_n_fewer(
        setup in setups(),
        moves in prop::collection::vec((0..MAX_STEPS, any::<Index>(), any::<Option<(Index, i8)>>()), 1..5),
    ) {
        let (mut debugger, mut patches) = (setup.debugger(), Vec::new());
        for (forward, back, patch) in moves {
            // A fault ends a move as the halt does.
            let _ = debugger.step(forward, &mut Vec::new());
            let (back, mut heard) = (back.index(debugger.steps() as usize + 1) as u64, Vec::new());
            let goal = debugger.steps() - back;
            let stop = match setup.patience {
                u32::MAX => debugger.back(back, &mut heard),
                patience => insist(patience, |host| debugger.back(back, host)),
            };
            prop_assert_eq!(stop, Ok(Stop::Stepped));
            prop_assert!(heard.is_empty() && debugger.history_bytes() <= setup.budget);

            patches.retain(|&(step, _, _)| step <= goal);
            let ((mut fresh, mut queues), mut counts) = (setup.stepped(), BTreeMap::new());
            for step in 0..=goal {
                for &(_, cell, value) in patches.iter().filter(|patch| patch.0 == step) {
                    fresh.set(cell, Int::from(value)).unwrap();
                }
                if step < goal {
                    *counts.entry(signed(fresh.ip())).or_default() += 1;
                    fresh.step(&mut queues).unwrap();
                }
            }
            let profile = debugger.profile(&mut heard).unwrap().unwrap();
            prop_assert_eq!(profile.counts().collect::<BTreeMap<_, _>>(), counts);
            prop_assert_eq!(state(&debugger.now.core, debugger.queued()), state(&fresh, queues.inputs.len()));

            if let Some((cell, value)) = patch {
                let cell = cell.index(setup.case.cells.len());
                debugger.set(cell as i64, value).unwrap();
                patches.push((goal, cell as u64, value));
            }
        }
    }

    #[test]
    fn every_stop_is_met_forwards_and_backwards(
        setup in setups(),
        breakpoints in prop::collection::vec(any::<Index>(), 0..3),
        watched in prop::collection::vec(any::<Index>(), 0..3),
    ) {
        let (trace, mut debugger) = (setup.trace(), setup.debugger());
        prop_assume!(!trace.is_empty());
        // Picking among the addresses, and not the steps, leaves hot loops to be compiled.
        let pick = |from: BTreeSet<u64>, picks: &[Index]| -> BTreeSet<u64> {
            picks.iter().filter_map(|pick| from.iter().nth(pick.index(from.len().max(1))).copied()).collect()
        };
        let breakpoints = pick(trace.iter().map(|step| step.ip).collect(), &breakpoints);
        let watched = pick(trace.iter().filter_map(|step| Some(step.store.as_ref()?.0)).collect(), &watched);
        breakpoints.iter().for_each(|&address| debugger.break_at(signed(address)).unwrap());
        watched.iter().for_each(|&cell| debugger.watch(signed(cell)).unwrap());

        let (last, mut heard) = (trace.len() as u64 - 1, Vec::new());
        for (step, pair) in (1..).zip(trace.windows(2)) {
            let at_breakpoint = breakpoints.contains(&pair[1].ip).then_some(Stop::Breakpoint);
            let at_end = (step == last).then_some(Stop::Stepped);
            if let Some(expected) = pair[0].change(&watched).or(at_breakpoint).or(at_end) {
                let stop = debugger.step(last - debugger.steps(), &mut heard);
                prop_assert_eq!((stop, debugger.steps()), (Ok(expected), step));
            }
        }
        let before_last = &trace[..last as usize];
        prop_assert_eq!(&heard, &before_last.iter().filter_map(|step| step.output.clone()).collect::<Vec<_>>());

        let stops = before_last.iter().enumerate().rev().filter_map(|(step, traced)| {
            let at_breakpoint = breakpoints.contains(&traced.ip).then_some(Stop::Breakpoint);
            Some((traced.change(&watched).or(at_breakpoint)?, step as u64))
        });
        for (expected, step) in stops.chain([(Stop::Beginning, 0)]).take(20) {
            let stop = insist(setup.patience, |host| debugger.reverse(host));
            prop_assert_eq!((stop, debugger.steps()), (Ok(expected), step));
            let outputs = trace[..step as usize].iter().filter(|step| step.output.is_some());
            prop_assert_eq!(debugger.outputs_made(), outputs.count() as u64);
        }
    }

    #[test]
    fn a_cell_that_ran_is_code_and_live_if_it_ran_with_two_values(setup in setups(), stride in 1..300u64) {
        let ((mut core, mut queues), mut debugger) = (setup.stepped(), setup.debugger());
        let (len, mut ran_with) = (debugger.map().roles.len() as u64, BTreeMap::<_, BTreeSet<_>>::new());
        while let Ok(word) = core.word_at(core.ip()) && core.steps() < 600 {
            let cells = core.ip()..core.ip() + word.opcode.size() as u64;
            for cell in cells.clone().filter(|_| cells.end <= len) {
                ran_with.entry(cell).or_default().insert(core.memory().raw(cell));
            }
            if !matches!(core.step(&mut queues), Ok(None | Some(intcodec_runtime::Stop::Paused))) {
                break;
            }
        }
        for _ in 0..=core.steps() / stride {
            let _ = debugger.step(stride, &mut Vec::new());
            debugger.map();
        }
        let roles = debugger.map().roles;
        for (cell, values) in ran_with {
            let role = roles[cell as usize];
            prop_assert!(role == Role::Live || role == Role::Baked && values.len() == 1, "{cell} is {role:?}");
        }
    }
}

#[cfg(feature = "jit")]
#[test]
fn a_loop_runs_in_compiled_code_beside_traps_that_it_does_not_meet() {
    let source = "ARB #stack\ntop: ADD rb, #1, rb\nLT rb, #3000000, t\nJNZ t, #top\ndone: ADD #1, #1, x\nHLT\nt: DB 0\nx: DB 0\nstack:";
    let program = crate::Program::assemble(source).unwrap();
    let mut debugger = Debugger::new(program.start());
    // With a threshold the run waits for its code, on any processor.
    debugger.tiering = Tiering::jit().with_threshold(100);
    debugger.break_at(program.label("done").unwrap()).unwrap();
    debugger.watch(program.label("x").unwrap()).unwrap();
    assert_eq!(debugger.resume(&mut Vec::new()), Ok(Stop::Breakpoint));
    assert_eq!(debugger.steps(), 9_000_001);
    assert!(debugger.now.core.stats().interpreted < 1_000_000);
}
