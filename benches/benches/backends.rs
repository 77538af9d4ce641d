//! Times each back end in `jit` and in `build`, and prints a Markdown table.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use clap::Parser;
use intcodec_benches::command::{Result, bench_main, build_intcodec, fastest_runs};
use intcodec_benches::{WORKLOADS, Workload, source};

/// Each command with its `--backend`. The direct emitter comes last, as other processors lack it.
const WAYS: [(&str, &str); 5] = [
    ("jit", "auto"),
    ("jit", "cranelift"),
    ("build", "cranelift"),
    ("jit", "direct"),
    ("build", "direct"),
];

/// Times each back end in `jit` and in `build`
#[derive(Parser)]
struct Options {
    /// Take the fastest of this many runs
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,

    /// Time this intcodec, and not a fresh release build
    #[arg(long, value_name = "PATH")]
    intcodec: Option<PathBuf>,
}

fn main() -> ExitCode {
    bench_main(|Options { rounds, intcodec }| {
        let intcodec = intcodec.map_or_else(build_intcodec, Ok)?;
        let ways = if cfg!(target_arch = "x86_64") { &WAYS[..] } else { &WAYS[..3] };
        let titles: String =
            ways.iter().map(|(way, backend)| format!(" `{way}` {backend} |")).collect();
        println!("| Program |{titles}\n|---|{}", "--:|".repeat(ways.len()));
        for workload in WORKLOADS.iter().filter(|workload| !workload.needs_big_cells) {
            println!(
                "| {} | {} |",
                workload.name,
                row(&intcodec, workload, ways, rounds)?.join(" | ")
            );
        }
        Ok(())
    })
}

/// The milliseconds of a run in each way, and in brackets those of its build.
fn row(
    intcodec: &Path,
    workload: &Workload,
    ways: &[(&str, &str)],
    rounds: u32,
) -> Result<Vec<String>> {
    let scratch = tempfile::tempdir()?;
    let (mut commands, mut build_times) = (Vec::new(), Vec::new());
    for &(way, backend) in ways {
        let mut command = Command::new(intcodec);
        command.arg(way).arg(source(workload.name)).args(["--backend", backend]);
        let mut build_time = String::new();
        if way == "build" {
            let executable = scratch.path().join(backend);
            command.arg("-o").arg(&executable);
            build_time = format!(" ({:.0})", 1e3 * fastest_runs(&mut [command], rounds)?[0].0);
            command = Command::new(executable);
        }
        command.arg(workload.input.to_string());
        commands.push(command);
        build_times.push(build_time);
    }
    let runs = fastest_runs(&mut commands, rounds)?;
    if runs.iter().any(|run| run.1 != runs[0].1) {
        return Err(format!("the back ends disagree on {}: {runs:?}", workload.name).into());
    }
    Ok(runs
        .iter()
        .zip(build_times)
        .map(|(run, build)| format!("{:.0}{build}", 1e3 * run.0))
        .collect())
}
