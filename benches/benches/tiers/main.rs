//! Times each tier and cell mode beside a plain interpreter, and prints a Markdown table.

mod chart;
mod measure;
mod table;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use intcodec_benches::WORKLOADS;
use intcodec_benches::command::{Result, bench_main, build_intcodec};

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
    bench_main(run)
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
