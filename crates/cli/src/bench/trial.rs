//! One timed run of one tier.

use std::fs::File;
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use intcodec_runtime::console::Status;

use super::Failure;
use crate::error::Error;

/// What the tiers must agree on. The output may be huge, so only a hash of it is kept.
#[derive(Clone)]
pub struct Ending {
    pub outputs: u64,
    pub digest: u64,
    pub fault: Option<String>,
}

#[derive(Clone)]
pub struct Trial {
    pub ending: Ending,
    pub time: Duration,
    pub interpreted: u64,
    pub regions: u64,
    pub compile_time: Option<Duration>,
}

impl Trial {
    /// Runs a command that has `--stats` among its options.
    pub fn run(tier: &str, command: &mut Command, input: &Path) -> Result<Trial, Failure> {
        let mut log = tempfile::tempfile()?;
        command.stdin(File::open(input)?).stdout(Stdio::piped()).stderr(log.try_clone()?);
        let cannot_run = |error| Error::new(format_args!("cannot run {tier}: {error}"));
        let mut child = command.spawn().map_err(cannot_run)?;
        let mut output = Digest::default();
        io::copy(&mut child.stdout.take().expect("it is piped"), &mut output)
            .map_err(cannot_run)?;
        let status = child.wait().map_err(cannot_run)?;
        let mut said = Vec::new();
        log.rewind().and_then(|()| log.read_to_end(&mut said))?;
        let said = String::from_utf8_lossy(&said);

        if status.code() == Some(Status::Usage as i32) {
            return Err(Error::new(error_in(&said).unwrap_or(&said)).into());
        }
        Trial::from_stats(&said, output).ok_or_else(|| {
            Failure::Fault(format!("{tier} did not finish ({status})\n{said}").trim_end().into())
        })
    }

    fn from_stats(said: &str, output: Digest) -> Option<Trial> {
        let (messages, stats) = said.split_at(find_line(said, "time: ")?);
        let field = |name: &str| stats.lines().find_map(|line| Some(line.split_once(name)?.1));
        let count = |text: &str| text.split(' ').next()?.parse().ok();
        let regions = field("regions compiled: ")?;
        let fault = error_in(messages).map(String::from);
        Some(Trial {
            ending: Ending { outputs: output.lines, digest: output.hasher.finish(), fault },
            time: milliseconds(field("time: ")?)?,
            interpreted: count(field(" interpreted: ")?)?,
            regions: count(regions)?,
            compile_time: milliseconds(field("compile time: ").unwrap_or(regions)),
        })
    }
}

/// Runs `intcodec build`, and returns how long it took.
pub fn build(command: &mut Command) -> Result<Duration, Error> {
    let start = Instant::now();
    let output =
        command.output().map_err(|error| Error::new(format_args!("cannot run build: {error}")))?;
    if output.status.success() {
        return Ok(start.elapsed());
    }
    let said = String::from_utf8_lossy(&output.stderr);
    let why = error_in(&said).map_or_else(|| output.status.to_string(), String::from);
    Err(Error::new(format_args!("no executable was timed: {why}")))
}

/// Where the first line that begins with `start` is.
fn find_line(text: &str, start: &str) -> Option<usize> {
    text.match_indices(start).map(|(at, _)| at).find(|&at| at == 0 || text[..at].ends_with('\n'))
}

/// A command's error message, without the warnings before it.
fn error_in(said: &str) -> Option<&str> {
    const PREFIX: &str = "error: ";
    Some(said[find_line(said, PREFIX)? + PREFIX.len()..].trim_end())
}

/// The number that stands before ` ms`.
fn milliseconds(text: &str) -> Option<Duration> {
    let number: f64 = text.split_once(" ms")?.0.rsplit([' ', '(']).next()?.parse().ok()?;
    Duration::try_from_secs_f64(number / 1e3).ok()
}

#[derive(Default)]
struct Digest {
    lines: u64,
    /// SipHash does not depend on how a stream is cut into writes.
    hasher: DefaultHasher,
}

impl Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.lines += bytes.iter().filter(|&&byte| byte == b'\n').count() as u64;
        self.hasher.write(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_digest_depends_on_the_bytes_alone() {
    let digest = |pieces: &[&str]| {
        let mut digest = Digest::default();
        pieces.iter().for_each(|piece| digest.write_all(piece.as_bytes()).unwrap());
        (digest.lines, digest.hasher.finish())
    };
    assert_eq!(digest(&["123456789\n10\n"]), digest(&["123", "456789\n1", "0\n"]));
    assert_ne!(digest(&["1\n2\n"]), digest(&["2\n1\n"]));
}
