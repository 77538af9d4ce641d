//! That hot code gets into native code and stays there, and that compiling comes to an end.

use std::sync::Arc;

use intcodec_isa::{CellMode, Image, Int};
use intcodec_jit::Jit;
use intcodec_runtime::native::{ExitReason, Stats};
use intcodec_runtime::{Config, Machine, Stop};
use intcodec_tests::oracle;

struct Tiered {
    outputs: Vec<Int>,
    stats: Stats,
    jit: Arc<Jit>,
}

fn assemble(source: &str) -> Image {
    intcodec_asm::assemble("test.ints", source.as_bytes(), CellMode::Exact).unwrap().image
}

/// Runs a program that halts, and checks it against the interpreter.
fn run(source: &str, inputs: &[i64], threshold: Option<u64>) -> Tiered {
    let (image, jit) = (assemble(source), Jit::new(threshold));
    let mut interpreted = Machine::new(&image, Config::default());
    let mut machine = interpreted.clone().with_compiler(jit.clone());
    let run = oracle::run(&mut machine, inputs);
    assert_eq!(run, oracle::run(&mut interpreted, inputs));
    assert_eq!((run.end, jit.failure()), (Ok(Stop::Halted), None));
    Tiered { outputs: run.outputs, stats: machine.stats().clone(), jit }
}

/// A loop of 200,000 rounds over `body`, with `n` counting up, that prints `sum`.
fn hot_loop(before: &str, body: &str) -> String {
    format!(
        "{before}
        loop: {body}
              ADD n, #1, n
              LT n, #200000, flag
              JNZ flag, #loop
              OUT sum
              HLT
        n: DB 0
        sum: DB 0
        flag: DB 0
        spare: DB 0, 0"
    )
}

#[track_caller]
fn stays_native(source: &str, sum: impl Into<Int>) -> Tiered {
    let tiered = run(source, &[], Some(10));
    assert_eq!(tiered.outputs, [sum.into()]);
    assert!(tiered.stats.interpreted < 5000, "{:?}", tiered.stats);
    tiered
}

#[test]
fn patched_operands_need_no_deoptimisation() {
    let body = "ADD n, #0, term\n ADD #n, #0, cell\n ADD [cell: _], #[term: _], spare\n ADD sum, spare, sum";
    assert_eq!(stays_native(&hot_loop("", body), 39_999_800_000i64).stats.deoptimisations, 0);
}

#[test]
fn an_opcode_that_changes_late_is_compiled_again() {
    let body = "EQ n, #1000, flag\n ADD op, flag, op\n op: ADD n, #0, spare\n ADD sum, spare, sum";
    stays_native(&hot_loop("", body), 499_500);
}

#[test]
fn an_opcode_that_flips_is_compiled_both_ways() {
    let body = "MUL op, #-1, op\n ADD op, #2203, op\n op: ADD #3, #4, spare\n ADD sum, spare, sum";
    stays_native(&hot_loop("", body), 1_900_000);
}

#[test]
fn a_pointer_store_into_code_deoptimises_once() {
    let body = "ADD #term, #0, cell\n ADD n, #0, [cell: _]\n ADD sum, #[term: 0], sum";
    assert_eq!(stays_native(&hot_loop("", body), 19_999_900_000i64).stats.deoptimisations, 1);
}

#[test]
fn a_pointer_to_a_cell_of_its_own_loop_runs_natively() {
    let body = "ADD #sum, #0, cell\n ADD sum, #3, [cell: _]";
    stays_native(&hot_loop("", body), 600_000);
}

#[test]
fn a_frame_over_globals_runs_natively() {
    stays_native(&hot_loop("ARB #sum", "ADD @0, #2, @0\n ADD sum, #1, sum"), 600_000);
}

#[test]
fn one_overflow_does_not_end_native_code() {
    let body = "EQ n, #50, flag\n JZ flag, #skip\n MUL #0x4000000000000000, #4, spare\n skip: LT n, spare, flag\n ADD sum, flag, sum";
    stays_native(&hot_loop("", body), 199_950);
}

#[test]
fn a_guard_in_an_arm_that_is_not_taken_proves_nothing() {
    let body = "JZ spare+1, #skip\n ADD spare, #0, spare\n skip: ADD spare, #1, sum";
    let tiered = run(&hot_loop("MUL #0x4000000000000000, #4, spare", body), &[], Some(10));
    assert_eq!(tiered.outputs, [Int::from((1u128 << 64) + 1)]);
}

#[test]
fn recursion_deeper_than_the_native_stack_unwinds_and_goes_on() {
    let source = "
              ARB #1000
              ADD #100000, #0, @1
              ADD #end, #0, @0
              JZ #0, #even
        end:  OUT @1
              HLT
        even: JZ @1, @0
              ADD @1, #-1, @3
              ADD #back, #0, @2
              ARB #2
              JZ #0, #odd
        back: ARB #-2
              ADD @3, #2, @1
              JZ #0, @0
        odd:  ADD @1, #0, @3
              ADD #home, #0, @2
              ARB #2
              JZ #0, #even
        home: ARB #-2
              ADD @3, #1, @1
              JZ #0, @0";
    let tiered = run(source, &[], Some(0));
    assert_eq!(tiered.outputs, [Int::from(300_000)]);
    assert!(tiered.stats.exits(ExitReason::Depth) > 0, "{:?}", tiered.stats);
}

#[test]
fn code_at_the_edges_of_a_program_compiles() {
    let padding = "ADD @1, #1, @1\n".repeat(90);
    let recursion_into_another_region = format!(
        "ARB #1000\n JNZ @2, #tail\n ADD #done, #0, @0\n JZ #0, #f\n done: OUT #5\n HLT
         f: JZ @2, #done\n ADD #tail, #0, @0\n JZ #0, #f\n tail: {padding} HLT"
    );
    for (source, outputs) in [
        ("HLT", &[][..]),
        (
            "JZ #0, #main\n f: OUT #7\n JZ #0, 99\n main: ADD #end, #0, 99\n JZ #0, #f\n end: HLT",
            &[7],
        ),
        ("JNZ 99, #20000000\n JNZ 99, #0xFFFFFFFF\n OUT #7\n HLT", &[7]),
        (&recursion_into_another_region, &[5]),
    ] {
        let outputs: Vec<Int> = outputs.iter().map(|&output| Int::from(output)).collect();
        assert_eq!(run(source, &[], Some(0)).outputs, outputs, "{source}");
    }
}

#[test]
fn code_that_changes_for_ever_is_not_compiled_for_ever() {
    // Each round writes a word that has never been there before, and runs it a few times.
    let body = "ADD op, #100000, op\n ADD #5, #0, spare\n op: ADD sum, #1, sum\n ADD spare, #-1, spare\n JNZ spare, #op";
    let tiered = run(&hot_loop("", body), &[], Some(1));
    assert_eq!(tiered.outputs, [Int::from(1_000_000)]);
    assert!(tiered.jit.totals().regions < 60, "{:?}", tiered.jit.totals());
}

#[test]
fn compiling_in_the_background_changes_no_result() {
    let programs = [
        (include_str!("../../benches/programs/bytecode.ints"), 3000),
        (include_str!("../../benches/programs/recursion.ints"), 27),
        (include_str!("../../benches/programs/sort.ints"), 30_000),
    ];
    for (source, size) in programs {
        assert!(!run(source, &[size], None).outputs.is_empty());
    }
}

#[test]
fn short_runs_of_one_program_share_its_code() {
    let image = assemble("IN 20\n loop: ADD 20, #-1, 20\n JNZ 20, #loop\n HLT");
    let jit = Jit::new(Some(100));
    let start = Machine::new(&image, Config::default()).with_compiler(jit.clone());
    let interpreted = |_| {
        let mut machine = start.clone();
        assert_eq!(oracle::run(&mut machine, &[10]).end, Ok(Stop::Halted));
        machine.stats().interpreted
    };
    let counts: Vec<u64> = (0..1000).map(interpreted).collect();
    assert_eq!((counts[0], counts[999], jit.totals().regions), (22, 2, 1));
}
