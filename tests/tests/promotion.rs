//! That code which stays hot moves to Cranelift while it runs, and is planned again when it takes new paths.

use std::sync::Arc;

use intcodec_isa::CellMode;
use intcodec_jit::{Backend, Jit, Settings, wait_for_background};
use intcodec_runtime::native::ExitReason;
use intcodec_runtime::{Config, Machine};
use intcodec_tests::oracle;

const BYTECODE: &str = include_str!("../../benches/programs/bytecode.ints");
const RECURSION: &str = include_str!("../../benches/programs/recursion.ints");

/// One loop that never leaves native code. From the trip in its first input on, it also calls a function.
const LATE_CALL: &str = "
          ARB #1000
          IN start
    loop: MUL sum, #-1, sum
          LT n, start, flag
          JNZ flag, #next
          ADD #next, #0, @0
          JZ #0, #add
    next: ADD n, #1, n
          LT n, #400000, flag
          JNZ flag, #loop
          OUT sum
          HLT
    add:  ADD sum, n, sum
          JZ #0, @0
    start: DB 0
    n:    DB 0
    sum:  DB 0
    flag: DB 0";

fn machine(source: &str) -> Machine {
    let assembled = intcodec_asm::assemble("test.ints", source.as_bytes(), CellMode::Exact);
    Machine::new(&assembled.unwrap().image, Config::default())
}

fn promoting(backend: Option<Backend>) -> Arc<Jit> {
    Jit::new(Settings { threshold: Some(10), backend, promotion: Some(20_000) })
}

/// Runs a program with a JIT, and checks it against the interpreter.
fn run(source: &str, input: i64, jit: &Arc<Jit>) -> Machine {
    let mut compiled = machine(source).with_compiler(jit.clone());
    assert_eq!(oracle::run(&mut compiled, &[input]), oracle::run(&mut machine(source), &[input]));
    assert_eq!(jit.failure(), None);
    compiled
}

#[test]
fn a_running_loop_moves_to_optimised_code_and_stops_counting() {
    for backend in [None, Some(Backend::Cranelift)] {
        let jit = promoting(backend);
        let stats = run(LATE_CALL, 0, &jit).stats().clone();
        assert_eq!(jit.totals()[1].regions, 1);
        assert!(stats.interpreted < 3000 && stats.exits(ExitReason::Hot) < 5, "{stats:?}");
    }
}

#[test]
fn a_path_that_turns_hot_is_planned_again() {
    let jit = promoting(None);
    let stats = run(LATE_CALL, 100_000, &jit).stats().clone();
    assert_eq!(jit.totals()[1].regions, 2);
    assert!(stats.interpreted < 6000 && stats.native_runs() < 200, "{stats:?}");
}

#[test]
fn a_call_tree_or_a_dispatch_loop_becomes_one_function() {
    for (source, size) in [(RECURSION, 25), (BYTECODE, 3000)] {
        let jit = promoting(None);
        let stats = run(source, size, &jit).stats().clone();
        assert!(stats.exits(ExitReason::Hot) < 10, "{stats:?}");
        assert!((1..=3).contains(&jit.totals()[1].regions), "{:?}", jit.totals());
    }
}

#[test]
fn later_machines_start_in_optimised_code() {
    let jit = promoting(None);
    run(LATE_CALL, 0, &jit);
    let totals = jit.totals();
    assert_eq!(run(LATE_CALL, 0, &jit).stats().exits(ExitReason::Hot), 0);
    assert_eq!(jit.totals(), totals);
}

#[cfg(target_arch = "x86_64")]
#[test]
fn the_direct_emitter_alone_promotes_nothing() {
    let jit = promoting(Some(Backend::Direct));
    assert_eq!(run(LATE_CALL, 0, &jit).stats().exits(ExitReason::Hot), 0);
    assert_eq!(jit.totals().map(|totals| totals.regions.min(1)), [1, 0]);
}

#[test]
fn another_thread_promotes_what_stays_hot() {
    let jit = Jit::new(Settings::default());
    let expected = oracle::run(&mut machine(LATE_CALL), &[0]);
    let is_promoted = (0..20_000).any(|_| {
        assert_eq!(oracle::run(&mut machine(LATE_CALL).with_compiler(jit.clone()), &[0]), expected);
        wait_for_background();
        jit.totals()[1].regions > 0
    });
    assert!(is_promoted);
    assert_eq!(oracle::run(&mut machine(LATE_CALL).with_compiler(jit), &[0]), expected);
}

#[test]
fn an_instruction_that_needs_the_interpreter_does_not_keep_code_in_the_first_tier() {
    let source = "
              IN n
        loop: ADD [cell: _], sum, sum
              MUL n, #1000000007000, cell
              ADD n, #-1, n
              JNZ n, #loop
              OUT sum
              HLT
        n:    DB 0
        sum:  DB 0";
    let jit = promoting(None);
    let stats = run(source, 300_000, &jit).stats().clone();
    assert!(jit.totals()[1].regions <= 2 && stats.exits(ExitReason::Hot) < 5, "{stats:?}");
}
