//! Times each tier and cell mode beside a plain interpreter, and prints a Markdown table.

mod chart;
mod measure;
mod table;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use clap::Parser;
use intcodec_benches::WORKLOADS;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Times each tier and cell mode beside a plain interpreter
#[derive(Parser)]
struct Options {
    /// Run only the programs whose names hold one of these words
    filters: Vec<String>,

    /// Also draw docs/performance.svg
    #[arg(long)]
    chart: bool,

    /// Take the fastest of this many runs
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,

    /// Time this intcodec, and not a fresh release build
    #[arg(long, value_name = "PATH")]
    intcodec: Option<PathBuf>,
}

fn main() -> ExitCode {
    // `cargo bench` passes this flag, and `cargo test --all-targets` does not.
    let (bench_flags, arguments): (Vec<_>, Vec<_>) =
        std::env::args_os().partition(|argument| argument == "--bench");
    if !bench_flags.is_empty()
        && let Err(error) = run(Options::parse_from(arguments))
    {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn run(Options { filters, chart, rounds, intcodec }: Options) -> Result<()> {
    let is_wanted =
        |name: &str| filters.is_empty() || filters.iter().any(|word| name.contains(word));
    let workloads: Vec<_> = WORKLOADS.iter().filter(|workload| is_wanted(workload.name)).collect();
    if workloads.is_empty() {
        eprintln!("no program's name matches");
        return Ok(());
    }
    let intcodec = intcodec.map_or_else(build_intcodec, Ok)?;
    let rows = workloads.into_iter().map(|workload| measure::row(workload, &intcodec, rounds));
    let rows = rows.collect::<Result<Vec<_>>>()?;
    print!("{}", table::markdown(&rows, rounds));
    if chart {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("docs/performance.svg");
        std::fs::write(&path, chart::svg(&rows))
            .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    }
    Ok(())
}

/// Cargo gives a benchmark the binaries of its own package only.
fn build_intcodec() -> Result<PathBuf> {
    let output = Command::new(env!("CARGO"))
        .args(["build", "--release", "--workspace", "--bin", "intcodec"])
        .arg("--message-format=json-render-diagnostics")
        .stderr(Stdio::inherit())
        .output()?;
    let executable = String::from_utf8(output.stdout)?.lines().find_map(|line| {
        let message: serde_json::Value = serde_json::from_str(line).ok()?;
        message["executable"].as_str().map(PathBuf::from)
    });
    Ok(executable.ok_or("cannot build intcodec")?)
}
