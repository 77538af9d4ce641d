//! What the library charges a host that starts, forks and drives many small machines.

use divan::{Bencher, black_box};
use intcodec::Program;

/// The size of the program that Advent of Code 2019 runs thousands of times on day 19.
const CELLS: usize = 424;
/// An input for which the program runs about as long as one of those runs.
const SHORT_RUN: i64 = 7;
const TIERS: [&str; 2] = ["jit", "interpreted"];

fn main() {
    divan::main();
}

fn in_tier(program: Program, tier: &str) -> Program {
    if tier == "jit" { program } else { program.interpreted() }
}

fn small_program(tier: &str) -> Program {
    let mut cells = intcodec_benches::assemble("recursion").cells().to_vec();
    cells.resize(CELLS, 0);
    in_tier(cells.into(), tier)
}

#[divan::bench(args = TIERS, min_time = 0.2)]
fn start_and_drop(bencher: Bencher, tier: &str) {
    let program = small_program(tier);
    bencher.bench(|| drop(black_box(program.start())));
}

#[divan::bench(args = TIERS, min_time = 0.2)]
fn clone_and_drop(bencher: Bencher, tier: &str) {
    let mut machine = small_program(tier).start();
    machine.run().unwrap();
    bencher.bench(|| drop(black_box(machine.clone())));
}

/// One of many short runs of a program, which the JIT comes to compile.
#[divan::bench(args = TIERS, min_time = 0.2)]
fn short_run(bencher: Bencher, tier: &str) {
    let program = small_program(tier);
    bencher.bench(|| program.start().push(SHORT_RUN).output().unwrap());
}

/// The only run of a program.
#[divan::bench(args = TIERS, sample_count = 1000)]
fn first_short_run(bencher: Bencher, tier: &str) {
    bencher
        .with_inputs(|| small_program(tier))
        .bench_refs(|program| program.start().push(SHORT_RUN).output().unwrap());
}

#[divan::bench(args = TIERS, min_time = 0.2)]
fn one_input_and_one_output(bencher: Bencher, tier: &str) {
    let mut echo = in_tier(vec![3, 7, 4, 7, 1105, 1, 0].into(), tier).start();
    bencher.bench_local(|| echo.push(1).output().unwrap());
}
