//! What counting steps, debugging and saving cost, beside a plain run of the same program.

use std::process::ExitCode;
use std::time::Instant;

use clap::Parser;
use intcodec::{Debugger, Machine, Program, Stop};
use intcodec_benches::command::{Result, bench_main};
use intcodec_benches::{WORKLOADS, source};

/// Three instructions a trip, of a sum that has no closed form here.
const TRIANGLE: &str =
    "IN n\ntop: ADD sum, n, sum\nADD n, #-1, n\nJNZ n, #top\nHLT\nn: DB 0\nsum: DB 0";

#[derive(Parser)]
struct Options {
    /// The runs of each contender, of which the fastest counts
    #[arg(long, default_value_t = 5)]
    rounds: u32,
}

fn main() -> ExitCode {
    bench_main(|Options { rounds }| {
        println!(
            "| Program | Steps | Plain | Counted | `continue` | `back` | Checkpoints | Save and restore | File |"
        );
        println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|");
        for workload in WORKLOADS.iter().filter(|workload| !workload.needs_big_cells) {
            row(
                workload.name,
                &std::fs::read_to_string(source(workload.name))?,
                workload.input,
                rounds,
            )?;
        }
        row("a sum", TRIANGLE, 1_000_000_000, rounds)
    })
}

fn row(name: &str, text: &str, input: i64, rounds: u32) -> Result<()> {
    let (mut best, mut sizes) = ([f64::MAX; 5], (0, 0, 0));
    for _ in 0..rounds {
        let [plain, counted, debugged] = [(); 3].map(|()| Program::assemble(text));
        let (plain, counted, debugged) = (plain?, counted?.counted(), debugged?);
        let (mut debugger, mut file) = (debugger(&debugged, input)?, Vec::new());
        let times = [
            timed(|| plain.run([input]))?,
            timed(|| counted.run([input]))?,
            timed(|| {
                debugger.resume(&mut Vec::new()).map(|stop| assert_eq!(stop, Stop::Breakpoint))
            })?,
            timed(|| debugger.back(1, &mut Vec::new()))?,
            timed(|| {
                debugger.machine().save_to(&mut file)?;
                Machine::restore_from(&file[..], u64::MAX)
            })?,
        ];
        best = std::array::from_fn(|index| best[index].min(times[index]));
        sizes = (debugger.steps(), debugger.history_bytes(), file.len());
    }
    let ([plain, counted, resumed, back, saved], (steps, history, file)) = (best, sizes);
    println!(
        "| {name} | {} M | {plain:.0} ms | {:.2}× | {:.2}× | {back:.0} ms | {} KiB | {saved:.0} ms | {} KiB |",
        steps / 1_000_000,
        counted / plain,
        resumed / plain,
        history >> 10,
        file.div_ceil(1 << 10),
    );
    Ok(())
}

/// With a breakpoint at each `HLT`, and a watch on the first cell, which does not change.
fn debugger(program: &Program, input: i64) -> Result<Debugger> {
    let mut debugger = Debugger::new(program.start());
    for (address, _) in (0..).zip(program.cells()).filter(|(_, cell)| *cell == 99.into()) {
        debugger.break_at(address)?;
    }
    debugger.push(input).watch(0)?;
    Ok(debugger)
}

/// Milliseconds.
fn timed<T>(work: impl FnOnce() -> intcodec::Result<T>) -> Result<f64> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_secs_f64() * 1e3)
}
