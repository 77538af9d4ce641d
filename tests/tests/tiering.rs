//! That hot code gets into native code and stays there, and that compiling comes to an end.

use std::sync::Arc;

use intcodec_abi::CHUNK_BIAS;
use intcodec_isa::{CellMode, Image, Int};
use intcodec_jit::{Backend, Jit, Settings};
use intcodec_runtime::native::{ExitReason, Stats};
use intcodec_runtime::{Config, FaultKind, Machine, Stop};
use intcodec_tests::oracle;

struct Tiered {
    outputs: Vec<Int>,
    stats: Stats,
    jit: Arc<Jit>,
}

fn assemble(source: &str) -> Image {
    intcodec_asm::assemble("test.ints", source.as_bytes(), CellMode::Exact).unwrap().image
}

/// A JIT with one back end, or with both.
fn jit(threshold: Option<u64>, backend: Option<Backend>) -> Arc<Jit> {
    Jit::new(Settings { threshold, backend, promotion: None })
}

/// Runs a program that halts, and checks it against the interpreter.
fn run(source: &str, inputs: &[i64], threshold: Option<u64>) -> Tiered {
    let (image, jit) = (assemble(source), jit(threshold, None));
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
fn heaps_stacks_and_globals_run_natively_at_any_address() {
    for base in [200_000_000, 1 << 40, (1 << 40) - CHUNK_BIAS as i64 - 1, i64::MAX - 2] {
        let global = format!("ADD {base}, #2, {base}\n ADD {base}, #0, sum");
        stays_native(&hot_loop("", &global), 400_000);
        let frame = "ADD @1, #3, @0\n ADD @0, #0, @1\n ADD @1, #0, sum";
        stays_native(&hot_loop(&format!("ARB #{base}"), frame), 600_000);
        let pointer = format!(
            "LT n, #99999, flag\n ADD flag, #{base}, p\n ADD p, #0, q\n ADD [p: _], #1, [q: _]\n ADD {base}, #0, sum"
        );
        stays_native(&hot_loop("", &pointer), 100_001);
    }
}

#[test]
fn code_is_compiled_wherever_it_is_loaded() {
    for origin in [5000, 4_000_000, 1 << 45, i64::MAX - 30] {
        let source = include_str!("../../benches/programs/shapes/loader.ints");
        let tiered = run(source, &[origin, 0, 1, 100_000], Some(10));
        assert!(tiered.stats.interpreted < 60_000, "{origin}: {:?}", tiered.stats);
    }
}

#[test]
fn a_frame_at_the_end_of_memory_heals() {
    // Its guard covers a slot past the end, which the program never touches.
    let body = "ADD @0, #2, @0\n JNZ @0, #skip\n OUT @40\n skip: ADD @0, #0, sum";
    stays_native(&hot_loop("ARB #1000", body), 400_000);
}

#[test]
fn a_slow_instruction_costs_only_itself() {
    let scattered = "MUL n, #1000000007000, cell\n ADD [cell: _], #0, spare";
    let body = format!("{scattered}\n{}", "ADD sum, #1, sum\n".repeat(20));
    let tiered = run(&hot_loop("ADD #1, #0, n", &body), &[], Some(10));
    assert_eq!(tiered.outputs, [Int::from(20 * 199_999)]);
    assert!(tiered.stats.interpreted < 205_000, "{:?}", tiered.stats);
}

#[test]
fn values_of_any_size_stay_in_native_code() {
    for (step, bits) in [("0x4000000000000001", 62), ("0x10000000000000000001", 76)] {
        let sum = ((Int::ONE << bits) + 1) * 200_000;
        let tiered = stays_native(&hot_loop("", &format!("ADD sum, #{step}, sum")), sum);
        assert!(tiered.stats.native_runs() < 100, "{:?}", tiered.stats);
    }
    let before = "MUL #0x4000000000000000, #4, spare";
    let tiered =
        stays_native(&hot_loop(before, "ADD n, #0x7000000000000000, sum"), (7i64 << 60) + 199_999);
    assert_eq!(tiered.stats.exits(ExitReason::Big), 0);
}

#[test]
fn a_jump_to_a_big_value_faults_and_one_to_the_last_cell_does_not() {
    for (factors, end) in [
        ("#0x100000000, #0x100000000", Err(FaultKind::Address(Int::ONE << 64))),
        ("#0x7FFFFFFFFFFFFFFF, #1", Ok(Stop::Halted)),
    ] {
        let source = format!(
            "ADD #99, #0, 0x7FFFFFFFFFFFFFFF\n MUL #0x100000000, #0x100000000, 91\n MUL {factors}, 90
             loop: ADD 92, #1, 92\n LT 92, #500, 93\n JNZ 93, #loop\n JZ #0, 90"
        );
        for &backend in Backend::ALL {
            let jit = jit(Some(0), Some(backend));
            let mut machine =
                Machine::new(&assemble(&source), Config::default()).with_compiler(jit);
            assert_eq!(oracle::run(&mut machine, &[]).end.map_err(|fault| fault.kind), end);
        }
    }
}

#[test]
fn a_division_by_subtraction_is_exact_to_the_step() {
    let source = "IN 90\n loop: LT 90, #7, 91\n JNZ 91, #done\n ADD 90, #-7, 90\n ADD 92, #1, 92\n JZ #0, #loop
                  done: OUT 92\n OUT 90\n HLT";
    // No interpreter would live to see these ends.
    let (dividend, steps) = (10i64.pow(18), 5 * 10u64.pow(15) + 4);
    for &backend in Backend::ALL {
        let run = |max_steps| {
            let machine =
                Machine::new(&assemble(source), Config { max_steps, ..Config::default() });
            oracle::run(&mut machine.with_compiler(jit(Some(0), Some(backend))), &[dividend])
        };
        assert_eq!(run(None).outputs, [Int::from(dividend / 7), Int::from(dividend % 7)]);
        let cut = run(Some(steps));
        assert_eq!(
            cut.end.map_err(|fault| (fault.kind, fault.address)),
            Err((FaultKind::StepLimit(steps), 13))
        );
        let cells = [(90, dividend - 7 * (10i64.pow(15) + 1)), (92, 10i64.pow(15))];
        assert!(cut.memory.ends_with(&cells.map(|(address, value)| (address, value.into()))));
    }
}

/// Neither return comes to an entry: one is in an inlined function, and one is shared with an inlined callee.
#[test]
fn a_step_limit_that_falls_after_a_return_is_exact() {
    let tail = "OUT n\n".repeat(4);
    let source = format!(
        "ARB #stack
         loop: MOV #3, depth\n CALL #wrapper\n CALL callee\n {tail}
               ADD n, #1, n\n EQ n, #40, flag\n JZ flag, #loop\n MOV #recursive, callee\n JMP #loop
         short: RET
         wrapper: ARB #1\n CALL #recursive\n {tail} ARB #-1\n MOV #3, depth\n RET
         recursive: ADD depth, #-1, depth\n JZ depth, #.end\n ARB #1\n CALL #recursive\n ARB #-1\n .end: RET
         callee: DB short\n n: DB 0\n depth: DB 0\n flag: DB 0\n stack:"
    );
    let image = assemble(&source);
    for (threshold, backend) in
        [0, 10].into_iter().flat_map(|at| Backend::ALL.iter().map(move |&it| (at, it)))
    {
        // These limits fall on every instruction of a trip, after the pointer has changed.
        for limit in 2400..2470 {
            let machine =
                Machine::new(&image, Config { max_steps: Some(limit), ..Config::default() });
            let mut native = machine.clone().with_compiler(jit(Some(threshold), Some(backend)));
            let expected = oracle::run(&mut machine.clone(), &[]);
            assert_eq!(oracle::run(&mut native, &[]), expected, "{limit} steps in {backend:?}");
            assert!(native.stats().native_runs() > 0);
        }
    }
}

#[test]
fn code_that_is_overwritten_far_from_native_code_is_dropped() {
    // The detour runs once, so it is interpreted, and is long enough for its stores to go unguarded.
    let patch = "ADD #term, #0, cell\n ADD #5, #0, [cell: _]";
    let detour = format!("{}{patch}", "ADD spare, #1, spare\n".repeat(3000));
    let body = "EQ n, #1000, flag\n JZ flag, #skip\n JZ #0, away\n skip: ADD sum, #[term: 1], sum";
    let source =
        format!("{}\n away: DB detour\n detour: {detour}\n JZ #0, #skip", hot_loop("", body));
    assert_eq!(run(&source, &[], Some(10)).outputs, [Int::from(1000 + 5 * 199_000)]);
}

#[test]
fn an_arm_sees_its_own_store_to_a_far_frame_that_it_guards_twice() {
    let guards =
        "ADD @100, #0, spare\n ADD @0, #0, spare\n ADD @100, #0, spare\n ADD @-1, #0, spare";
    let arm = "EQ odd, #0, odd\n JZ odd, #skip\n ADD n, #0, @0\n ADD @100, @0, spare+1";
    let body = format!("{guards}\n {arm}\n skip: ADD @0, #0, spare\n ADD sum, spare+1, sum");
    let source = hot_loop("ARB #1000000000000", &body) + "\n odd: DB 0";
    assert_eq!(run(&source, &[], Some(10)).outputs, [Int::from(19_999_800_000i64)]);
}

#[test]
fn machines_share_code_that_lies_far_away() {
    let image = assemble(include_str!("../../benches/programs/shapes/loader.ints"));
    let start = Machine::new(&image, Config::default()).with_compiler(jit(Some(10), None));
    for mut machine in [start.clone(), start.clone(), start] {
        oracle::run(&mut machine, &[1 << 40, 0, 1, 100_000]);
        assert!(machine.stats().interpreted < 5000, "{:?}", machine.stats());
    }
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
    assert!(tiered.jit.totals()[0].regions < 60, "{:?}", tiered.jit.totals());
}

#[test]
fn compiling_at_its_own_pace_changes_no_result() {
    let programs = [
        (include_str!("../../benches/programs/bytecode.ints"), 3000),
        (include_str!("../../benches/programs/recursion.ints"), 27),
        (include_str!("../../benches/programs/sort.ints"), 30_000),
    ];
    for (source, size) in programs {
        let mut interpreted = Machine::new(&assemble(source), Config::default());
        let machine = interpreted.clone();
        let expected = oracle::run(&mut interpreted, &[size]);
        for &backend in Backend::ALL {
            let mut machine = machine.clone().with_compiler(jit(None, Some(backend)));
            assert_eq!(oracle::run(&mut machine, &[size]), expected);
        }
    }
}

#[test]
fn short_runs_of_one_program_share_its_code() {
    let image = assemble("IN 20\n loop: ADD 20, #-1, 20\n JNZ 20, #loop\n HLT");
    let jit = jit(Some(100), None);
    let start = Machine::new(&image, Config::default()).with_compiler(jit.clone());
    let interpreted = |_| {
        let mut machine = start.clone();
        assert_eq!(oracle::run(&mut machine, &[10]).end, Ok(Stop::Halted));
        machine.stats().interpreted
    };
    let counts: Vec<u64> = (0..1000).map(interpreted).collect();
    assert_eq!((counts[0], counts[999], jit.totals()[0].regions), (22, 4, 1));
}
