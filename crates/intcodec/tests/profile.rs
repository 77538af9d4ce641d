//! The profiler's counts, against a machine that is stepped.

use std::collections::BTreeMap;

use intcodec::{Event, Function, Machine, Profile, Program, Stop, Value};
use intcodec_tests::generate::{Case, programs};
use intcodec_tests::seeded;
use proptest::prelude::*;

fn start(Case { cells, inputs }: &Case, max_steps: u64) -> Machine {
    let mut machine = cells.iter().copied().collect::<Program>().start();
    machine.limit_steps(Some(max_steps)).limit_memory(96 << 10).extend(inputs);
    machine
}

/// How often the instruction at each address has run, the outputs, and how the run has ended.
fn trace(mut machine: Machine) -> (BTreeMap<i64, u64>, Vec<Value>, intcodec::Result<Stop>) {
    let (mut counts, mut outputs) = (BTreeMap::new(), Vec::new());
    loop {
        let (address, before) = (machine.ip(), machine.steps());
        let event = machine.step();
        if machine.steps() != before {
            *counts.entry(address).or_default() += 1;
        }
        match event {
            Ok(None) => {}
            Ok(Some(Event::Output(value))) => outputs.push(value),
            Ok(Some(Event::NeedsInput)) => return (counts, outputs, Ok(Stop::NeedsInput)),
            Ok(Some(Event::Halted)) => return (counts, outputs, Ok(Stop::Halted)),
            Err(fault) => return (counts, outputs, Err(fault)),
        }
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    /// Most of these programs rewrite themselves.
    #[test]
    fn the_counts_are_those_of_a_trace(case in programs(), max_steps in 0..6000u64) {
        let (mut profile, mut outputs) = (Profile::new(), Vec::new());
        let stop = start(&case, max_steps).run_profiled(&mut outputs, &mut profile);
        prop_assert_eq!((profile.counts().collect(), outputs, stop), trace(start(&case, max_steps)));

        let steps = profile.steps();
        prop_assert_eq!(profile.counts().map(|(_, count)| count).sum::<u64>(), steps);
        prop_assert_eq!(profile.stacks().map(|(_, count)| count).sum::<u64>(), steps);
        let functions = profile.functions();
        prop_assert_eq!(functions.iter().map(|function| function.own_steps).sum::<u64>(), steps);
        prop_assert!(functions.iter().all(|it| (it.own_steps..=steps).contains(&it.total_steps)));
    }
}

fn profile(source: &str) -> (Program, Profile) {
    let (program, mut profile) = (Program::assemble(source).unwrap(), Profile::new());
    assert_eq!(program.start().run_profiled(&mut vec![], &mut profile), Ok(Stop::Halted));
    (program, profile)
}

#[test]
fn a_function_has_its_own_steps_and_those_of_its_callees_once() {
    let (program, profile) = profile(
        "ARB #stack\nCALL #down\nCALL #leaf\nHLT
        down: ARB #1\nADD n, #-1, n\nJZ n, #.last\nCALL #down\n.last: CALL #leaf\nARB #-1\nRET
        leaf: OUT n\nRET
        n: DB 3\nstack:",
    );
    let [down, leaf] = ["down", "leaf"].map(|name| program.label(name).unwrap());
    let figures = |it: Function| (it.address, it.calls, it.own_steps, it.total_steps);
    let functions: Vec<_> = profile.functions().into_iter().map(figures).collect();
    assert_eq!(functions, [(down, 3, 25, 31), (leaf, 4, 8, 8), (0, 0, 6, 39)]);
    let stacks = [(vec![0], 6), (vec![0, down], 25), (vec![0, down, leaf], 6), (vec![0, leaf], 2)];
    assert_eq!(profile.stacks().collect::<BTreeMap<_, _>>(), stacks.into());
}

#[test]
fn an_outer_loop_holds_its_inner_one() {
    let (_, profile) = profile(
        "outer: MOV #5, j\ninner: ADD j, #-1, j\nJNZ j, #inner\nADD i, #-1, i\nJNZ i, #outer\nHLT
        i: DB 3\nj: DB 0",
    );
    let loops: Vec<_> =
        profile.loops().iter().map(|it| (it.start, it.end, it.trips, it.steps)).collect();
    assert_eq!(loops, [(0, 18, 3, 39), (4, 11, 15, 30)]);
}

#[test]
fn code_far_away_is_counted_and_a_profile_goes_on_after_a_wait() {
    const FAR: i64 = 1 << 50;
    let mut machine = Program::parse(format!("3,9, 1105,1,{FAR}")).unwrap().start();
    machine.set(FAR, 99).unwrap();
    let mut profile = Profile::new();
    assert_eq!(machine.run_profiled(&mut vec![], &mut profile), Ok(Stop::NeedsInput));
    assert_eq!(machine.push(1).run_profiled(&mut vec![], &mut profile), Ok(Stop::Halted));
    assert_eq!(profile.counts().collect::<Vec<_>>(), [(0, 1), (2, 1), (FAR, 1)]);
}
