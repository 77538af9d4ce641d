//! Timing each tier, and checking that they agree.

use std::env;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use clap::Args;
use intcodec::{Backend, BuildOptions, Emit, Source, Tiering};
use intcodec_console::{FileKind, RunOptions, Status};

use super::progress::Progress;
use super::record::record_input;
use super::report::{Report, Row};
use super::trial::{Behaviour, Scratch, Trial, scratch_error};
use crate::error::{Error, Outcome};
use crate::run_args::{RunArgs, backend_parser, hiding};
use crate::runnable::Runnable;
use crate::{files, source};

/// A tier runs again until it has had this long, or this many runs. The fastest run counts.
const TIME_PER_TIER: Duration = Duration::from_millis(500);
const MAX_RUNS: usize = 20;

const REFUSED: &[&str] = &["handshake", "trace", "stats", "save"];

#[derive(Args)]
#[command(mut_args(hiding(REFUSED)))]
pub struct BenchArgs {
    #[command(flatten)]
    run: RunArgs,

    /// What makes the machine code [default: auto]
    #[arg(long, value_name = "NAME", value_parser = backend_parser())]
    backend: Option<Backend>,

    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

pub fn bench(BenchArgs { run, backend, json }: &BenchArgs) -> Outcome {
    run.refuse(REFUSED, "bench")?;
    let backend = backend.unwrap_or_default();
    // A back end that this processor lacks is refused before anything runs.
    Tiering::jit().with_backend(backend)?;
    let (report, build_error) = measure(run, backend)?;
    let text = if *json { report.json() } else { report.table(io::stdout().is_terminal()) };
    files::print(text.as_bytes())?;
    let status =
        report.behaviour.fault.map_or(Status::Success, |fault| Status::Fault.report(fault));
    build_error.map_or(Ok(status), Err)
}

/// The results, which lack the executable if there is an error from building it.
fn measure(args: &RunArgs, backend: Backend) -> Result<(Report, Option<Error>), Error> {
    let scratch = Scratch::new()?;
    let source = source::read(&args.file)?;
    let file = rereadable(&args.file, &source, &scratch)?;
    let runnable = Runnable::parse(source, args.cells)?;
    let progress = Progress::start();
    progress.show("rehearsing");
    let recording = File::create(scratch.input()).map_err(scratch_error)?;
    let cells = record_input(&runnable, args, recording, &progress)?;

    let intcodec = env::current_exe()
        .map_err(|error| Error::new(format_args!("cannot find the intcodec binary: {error}")))?;
    let subcommand = |name: &str| {
        let mut command = Command::new(&intcodec);
        command.arg(name).arg(&file).arg(format!("--cells={cells}"));
        command
    };
    let options = run_options(&args.options, matches!(runnable, Runnable::IntScript(_)));
    let mut timer = Timer { options, scratch: &scratch, progress: &progress, first: None };
    let mut rows = vec![timer.time("interp", subcommand("interp"))?];
    let mut jit = subcommand("jit");
    jit.arg(format!("--backend={backend}"));
    rows.push(timer.time("jit", jit)?);

    progress.show("building an executable");
    let executable = scratch.path("built").with_extension(env::consts::EXE_EXTENSION);
    let build_time = build(&runnable, backend, &executable);
    if let Ok(time) = build_time {
        let row = timer.time("build", Command::new(executable))?;
        rows.push(Row { compile_time: time, ..row });
    }
    let Trial { behaviour, figures } = timer.first.expect("the interpreter has run");
    let (file, instructions) = (files::name(&args.file).into(), figures.interpreted);
    Ok((Report { file, cells, instructions, behaviour, rows }, build_time.err()))
}

/// Builds an executable, and returns how long that took.
fn build(runnable: &Runnable, backend: Backend, path: &Path) -> Result<Duration, Error> {
    let start = Instant::now();
    let bytes = runnable
        .build(&BuildOptions::new(Emit::Executable).with_backend(backend))
        .map_err(|why| Error::new(format_args!("no executable was timed: {why}")))?;
    files::write(path, &bytes, FileKind::Executable).map(|_| start.elapsed())
}

/// A path that every tier can read the program from, which a pipe is not.
fn rereadable(file: &Path, source: &Source, scratch: &Scratch) -> Result<PathBuf, Error> {
    if file.is_file() && !file.starts_with("/dev") && !files::is_stdin(file) {
        // A relative path could pass for an option.
        let is_ambiguous = file.as_os_str().as_encoded_bytes().starts_with(b"-");
        return Ok(if is_ambiguous { Path::new(".").join(file) } else { file.into() });
    }
    let copy = scratch.path("program").with_extension(file.extension().unwrap_or_default());
    io::copy(&mut source.contents()?, &mut File::create(&copy).map_err(scratch_error)?)
        .map_err(|why| Error::new(format_args!("cannot copy {}: {why}", source.name())))?;
    Ok(copy)
}

/// The options for each run. Input is replayed and output compared in decimal, whatever the user's
/// encoding, as that loses nothing.
fn run_options(options: &RunOptions, is_intscript: bool) -> Vec<OsString> {
    let RunOptions { io, set, peek, max_steps, max_memory, strict, resume, .. } = options;
    let mut words: Vec<String> = io.values.iter().map(ToString::to_string).collect();
    words.extend(set.iter().map(|(cell, value)| format!("--set={cell}={value}")));
    words.extend(peek.iter().map(|range| format!("--peek={range}")));
    let optional = [
        io.eof.as_ref().map(|value| format!("--eof={value}")),
        max_steps.map(|steps| format!("--max-steps={steps}")),
        max_memory.map(|bytes| format!("--max-memory={bytes}")),
        strict.then(|| "--strict".into()),
        is_intscript.then(|| "--decimal".into()),
    ];
    words.extend(optional.into_iter().flatten());
    let mut words: Vec<OsString> = words.into_iter().map(Into::into).collect();
    if let Some(path) = resume {
        words.push(OsString::from_iter(["--resume=".as_ref(), path.as_os_str()]));
    }
    words
}

struct Timer<'a> {
    options: Vec<OsString>,
    scratch: &'a Scratch,
    progress: &'a Progress,
    /// The interpreter's first run, which all others must agree with.
    first: Option<Trial>,
}

impl Timer<'_> {
    fn time(&mut self, tier: &'static str, mut command: Command) -> Result<Row, Error> {
        self.progress.show(format!("timing {tier}"));
        command.args(&self.options).arg("--figures").arg(self.scratch.figures());
        let start = Instant::now();
        let mut trials = Vec::new();
        while trials.is_empty() || start.elapsed() < TIME_PER_TIER && trials.len() < MAX_RUNS {
            let trial = Trial::run(tier, &mut command, self.scratch)?;
            check_agreement(
                tier,
                &trial.behaviour,
                &self.first.get_or_insert(trial.clone()).behaviour,
            )?;
            trials.push(trial);
        }
        let fastest = trials
            .iter()
            .map(|trial| &trial.figures)
            .min_by_key(|figures| figures.time)
            .expect("there was a run");
        Ok(Row {
            tier,
            runs: trials.len(),
            run_time: fastest.time,
            compile_time: fastest.compile_time,
            regions: fastest.regions,
        })
    }
}

fn check_agreement(tier: &str, behaviour: &Behaviour, expected: &Behaviour) -> Result<(), Error> {
    let difference = if behaviour.outputs != expected.outputs {
        format!("it writes {} values, not {}", behaviour.outputs, expected.outputs)
    } else if behaviour.digest != expected.digest {
        "it writes other values".into()
    } else if behaviour.fault != expected.fault {
        let [got, wanted] =
            [behaviour, expected].map(|end| end.fault.as_deref().unwrap_or("a halt"));
        format!("it ends with {got}, not with {wanted}")
    } else {
        return Ok(());
    };
    Err(Error::Fault(format!(
        "{tier} disagrees with the interpreter, which is a bug in intcodec: {difference}"
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_difference_between_tiers_is_named() {
        let expected = Behaviour { outputs: 2, digest: 7, fault: None };
        assert!(check_agreement("jit", &expected, &expected).is_ok());
        for (behaviour, words) in [
            (Behaviour { outputs: 3, ..expected.clone() }, "it writes 3 values, not 2"),
            (Behaviour { digest: 8, ..expected.clone() }, "it writes other values"),
            (Behaviour { fault: Some("overflow".into()), ..expected }, "overflow, not with a halt"),
        ] {
            let Err(Error::Fault(message)) = check_agreement("jit", &behaviour, &expected) else {
                panic!("{words} went unnoticed");
            };
            assert!(message.starts_with("jit disagrees") && message.ends_with(words), "{message}");
        }
    }
}
