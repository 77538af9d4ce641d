//! One timed run of one tier.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use intcodec_console::Figures;
use tempfile::TempDir;

use crate::error::Error;

/// The temporary files of all trials.
pub struct Scratch(TempDir);

pub fn scratch_error(error: io::Error) -> Error {
    Error::new(format_args!("cannot use temporary files: {error}"))
}

impl Scratch {
    pub fn new() -> Result<Scratch, Error> {
        TempDir::new().map(Scratch).map_err(scratch_error)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// What each run gets as its standard input.
    pub fn input(&self) -> PathBuf {
        self.path("input")
    }

    /// Where each run is to leave its figures.
    pub fn figures(&self) -> PathBuf {
        self.path("figures")
    }
}

/// What the tiers must agree on. The output may be huge, so only a hash of it is kept.
#[derive(Clone)]
pub struct Behaviour {
    pub outputs: u64,
    pub digest: u64,
    pub fault: Option<String>,
}

#[derive(Clone)]
pub struct Trial {
    pub behaviour: Behaviour,
    pub figures: Figures,
}

impl Trial {
    /// Runs a command that leaves its figures in the scratch folder.
    pub fn run(tier: &str, command: &mut Command, scratch: &Scratch) -> Result<Trial, Error> {
        let log = scratch.path("log");
        fs::write(scratch.figures(), "").map_err(scratch_error)?;
        command.stdin(File::open(scratch.input()).map_err(scratch_error)?).stdout(Stdio::piped());
        command.stderr(File::create(&log).map_err(scratch_error)?);
        let cannot_run = |error| Error::new(format_args!("cannot run {tier}: {error}"));
        let mut child = command.spawn().map_err(cannot_run)?;
        let mut output = Digest::default();
        io::copy(&mut child.stdout.take().expect("it is piped"), &mut output)
            .map_err(cannot_run)?;
        let status = child.wait().map_err(cannot_run)?;

        let Some(figures) = Figures::read(&scratch.figures()) else {
            let said = fs::read(log).map_err(scratch_error)?;
            let message =
                format!("{tier} did not finish ({status})\n{}", String::from_utf8_lossy(&said));
            return Err(Error::Fault(message.trim_end().into()));
        };
        let fault = figures.fault.clone();
        let behaviour = Behaviour { outputs: output.lines, digest: output.hasher.finish(), fault };
        Ok(Trial { behaviour, figures })
    }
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
