//! `intcodec bench`.
//!
//! Each tier runs as the command that a user would type, in a process of its own, so that none
//! profits from another's warm-up. It is timed by its own `--stats`, which leaves out starting the
//! process and reading the file.

mod progress;
mod rehearsal;
mod report;
mod trial;

use std::env;
use std::ffi::OsString;
use std::fs;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use clap::Args;
use intcodec_runtime::console::{RunOptions, Status};

use crate::error::{Error, Outcome};
use crate::files;
use crate::run::RunArgs;
use crate::source::{self, Language};
use progress::Progress;
use report::{Report, Row};
use trial::{Ending, Trial};

/// A tier runs again until it has had this long, or this many runs. The fastest run counts.
const TIME_PER_TIER: Duration = Duration::from_millis(500);
const MAX_RUNS: usize = 20;

#[derive(Args)]
#[command(
    mut_arg("handshake", |arg| arg.hide(true)),
    mut_arg("trace", |arg| arg.hide(true)),
    mut_arg("stats", |arg| arg.hide(true))
)]
pub struct BenchArgs {
    #[command(flatten)]
    run: RunArgs,

    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

/// Why there are no results.
enum Failure {
    Usage(Error),
    /// The input is bad, or the tiers are.
    Fault(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Usage(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        Error::new(format_args!("cannot use temporary files: {error}")).into()
    }
}

pub fn bench(BenchArgs { run, json }: &BenchArgs) -> Outcome {
    let RunOptions { handshake, trace, stats, .. } = run.options;
    let refused = [("handshake", handshake), ("trace", trace), ("stats", stats)];
    if let Some((name, _)) = refused.into_iter().find(|&(_, given)| given) {
        return Err(Error::new(format_args!("--{name} does not apply to bench; use it with jit")));
    }
    let (report, build_error) = match measure(run) {
        Ok(results) => results,
        Err(Failure::Usage(error)) => return Err(error),
        Err(Failure::Fault(message)) => return Ok(Status::Fault.report(message)),
    };
    let text = if *json { report.json() } else { report.table(io::stdout().is_terminal()) };
    files::print(text.as_bytes())?;
    let status = report.ending.fault.map_or(Status::Success, |fault| Status::Fault.report(fault));
    build_error.map_or(Ok(status), Err)
}

/// The results, which lack the executable if there is an error from building it.
fn measure(args: &RunArgs) -> Result<(Report, Option<Error>), Failure> {
    let scratch = tempfile::tempdir()?;
    let source = source::read(&args.file, Language::of(&args.file))?;
    let file = rereadable(&args.file, &source, scratch.path())?;
    let input = scratch.path().join("input");
    let progress = Progress::start();
    rehearsal::record_input(&source, args, &input, &progress)?;

    let intcodec = env::current_exe()
        .map_err(|error| Error::new(format_args!("cannot find the intcodec binary: {error}")))?;
    let subcommand = |name: &str| {
        let mut command = Command::new(&intcodec);
        command.arg(name).arg(&file);
        command.args(args.cells.iter().flat_map(|cells| ["--cells", cells.name()]));
        command
    };
    let mut timer = Timer { options: run_options(args), input, progress: &progress, first: None };
    let mut rows = vec![timer.time("interp", subcommand("interp"))?];
    rows.push(timer.time("jit", subcommand("jit"))?);

    progress.show("building an executable");
    let executable = scratch.path().join("built").with_extension(env::consts::EXE_EXTENSION);
    let build_time = trial::build(subcommand("build").arg("-o").arg(&executable));
    if let Ok(time) = build_time {
        let row = timer.time("build", Command::new(executable))?;
        rows.push(Row { compile_time: Some(time), ..row });
    }
    let Trial { ending, interpreted, .. } = timer.first.expect("the interpreter has run");
    let (file, cells) = (files::name(&args.file).into(), args.cells.unwrap_or_default());
    Ok((Report { file, cells, instructions: interpreted, ending, rows }, build_time.err()))
}

/// A path that every tier can read the program from, which a pipe is not.
fn rereadable(file: &Path, source: &[u8], scratch: &Path) -> Result<PathBuf, Failure> {
    if file.is_file() && !file.starts_with("/dev") && !files::is_stdin(file) {
        // A relative path could pass for an option.
        let is_ambiguous = file.as_os_str().as_encoded_bytes().starts_with(b"-");
        return Ok(if is_ambiguous { Path::new(".").join(file) } else { file.into() });
    }
    let copy = scratch.join("program").with_extension(file.extension().unwrap_or_default());
    fs::write(&copy, source)?;
    Ok(copy)
}

/// The options for each run. Input is replayed and output compared in decimal, whatever the user's
/// encoding, as that loses nothing.
fn run_options(args: &RunArgs) -> Vec<OsString> {
    let RunOptions { io, set, peek, max_steps, max_memory, strict, .. } = &args.options;
    let mut words = vec!["--stats".to_string()];
    words.extend(io.values.iter().map(ToString::to_string));
    words.extend(io.eof.iter().map(|value| format!("--eof={value}")));
    words.extend(set.iter().map(|(place, value)| format!("--set={place}={value}")));
    words.extend(peek.iter().map(|span| format!("--peek={span}")));
    words.extend(max_steps.map(|steps| format!("--max-steps={steps}")));
    words.extend(max_memory.map(|bytes| format!("--max-memory={bytes}")));
    words.extend(strict.then(|| "--strict".into()));
    let decimal = args.decimal || Language::of(&args.file) == Language::IntScript;
    words.extend(decimal.then(|| "--decimal".into()));
    words.into_iter().map(Into::into).collect()
}

struct Timer<'a> {
    options: Vec<OsString>,
    input: PathBuf,
    progress: &'a Progress,
    /// The interpreter's first run, which all others must agree with.
    first: Option<Trial>,
}

impl Timer<'_> {
    fn time(&mut self, tier: &'static str, mut command: Command) -> Result<Row, Failure> {
        self.progress.show(format!("timing {tier}"));
        command.args(&self.options);
        let start = Instant::now();
        let mut trials = Vec::new();
        while trials.is_empty() || start.elapsed() < TIME_PER_TIER && trials.len() < MAX_RUNS {
            let trial = Trial::run(tier, &mut command, &self.input)?;
            check_agreement(tier, &trial.ending, &self.first.get_or_insert(trial.clone()).ending)?;
            trials.push(trial);
        }
        let fastest = trials.iter().min_by_key(|trial| trial.time).expect("there was a run");
        Ok(Row {
            tier,
            runs: trials.len(),
            run_time: fastest.time,
            compile_time: fastest.compile_time,
            regions: fastest.regions,
        })
    }
}

fn check_agreement(tier: &str, ending: &Ending, expected: &Ending) -> Result<(), Failure> {
    let difference = if ending.outputs != expected.outputs {
        format!("it writes {} values, not {}", ending.outputs, expected.outputs)
    } else if ending.digest != expected.digest {
        "it writes other values".into()
    } else if ending.fault != expected.fault {
        let [got, wanted] = [ending, expected].map(|end| end.fault.as_deref().unwrap_or("a halt"));
        format!("it ends with {got}, not with {wanted}")
    } else {
        return Ok(());
    };
    Err(Failure::Fault(format!(
        "{tier} disagrees with the interpreter, which is a bug in intcodec: {difference}"
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_difference_between_tiers_is_named() {
        let expected = Ending { outputs: 2, digest: 7, fault: None };
        assert!(check_agreement("jit", &expected, &expected).is_ok());
        for (ending, words) in [
            (Ending { outputs: 3, ..expected.clone() }, "it writes 3 values, not 2"),
            (Ending { digest: 8, ..expected.clone() }, "it writes other values"),
            (Ending { fault: Some("overflow".into()), ..expected }, "overflow, not with a halt"),
        ] {
            let Err(Failure::Fault(message)) = check_agreement("jit", &ending, &expected) else {
                panic!("{words} went unnoticed");
            };
            assert!(message.starts_with("jit disagrees") && message.ends_with(words), "{message}");
        }
    }
}
