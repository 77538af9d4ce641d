//! Building and running the command.

use std::error::Error;
use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use clap::Parser;

/// What a benchmark's steps return.
pub type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Runs a benchmark with its options, if `cargo bench` has started it. `cargo test --all-targets` does not
/// pass that flag.
pub fn bench_main<Options: Parser>(run: impl FnOnce(Options) -> Result<()>) -> ExitCode {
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

/// Makes a release build, as Cargo gives a benchmark the binaries of its own package only.
pub fn build_intcodec() -> Result<PathBuf> {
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

/// What a command prints, if it succeeds.
pub fn output_of(command: &mut Command) -> Result<String> {
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.map_err(|error| format!("cannot run {command:?}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{command:?} failed ({})", output.status).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// For each command, the seconds of its fastest run and what it printed. They take turns, so that a busy
/// spell of the machine falls on all of them.
pub fn fastest_runs(commands: &mut [Command], rounds: u32) -> Result<Vec<(f64, String)>> {
    let mut runs = vec![(f64::INFINITY, String::new()); commands.len()];
    for round in 0..rounds {
        for (command, (fastest, printed)) in commands.iter_mut().zip(&mut runs) {
            let start = Instant::now();
            let output = output_of(command)?;
            *fastest = fastest.min(start.elapsed().as_secs_f64());
            if round > 0 && output != *printed {
                return Err(format!("{command:?} printed {printed:?}, and then {output:?}").into());
            }
            *printed = output;
        }
    }
    Ok(runs)
}
