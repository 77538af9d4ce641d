//! Programs, files, and `intcodec serial` on a pseudo-terminal.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{fs, thread};

use intcodec_isa::{CellMode, Image, parse_program};
use serialport::{SerialPort, TTYPort};
use tempfile::TempDir;

/// Long enough for a simulator on a busy machine.
pub const PATIENCE: Duration = Duration::from_secs(300);

pub fn beside_tests(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/avr").join(name)
}

pub fn intcodec() -> Command {
    Command::new(env!("CARGO_BIN_EXE_intcodec"))
}

pub fn cells(source: &str) -> Vec<i64> {
    parse_program(source.as_bytes(), CellMode::Checked).unwrap().cells().to_vec()
}

fn assemble_file(path: &Path) -> Vec<i64> {
    let done = Finished::of(intcodec().arg("asm").arg(path));
    assert_eq!(done.status, 0, "{}", done.stderr);
    cells(&done.stdout)
}

pub fn example(name: &str) -> Vec<i64> {
    assemble_file(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples").join(name))
}

/// Reads a count, a first address, a stride and a factor. See `shuffle.ints`.
pub fn shuffle() -> Vec<i64> {
    assemble_file(&beside_tests("shuffle.ints"))
}

/// A new directory that holds `program.ic`.
pub fn directory_with(cells: &[i64]) -> TempDir {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("program.ic"), Image::from(cells.to_vec()).to_string())
        .unwrap();
    directory
}

pub struct Finished {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    pub fn of(command: &mut Command) -> Finished {
        Finished::waiting_for(
            command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap(),
        )
    }

    fn waiting_for(child: Child) -> Finished {
        let output = child.wait_with_output().unwrap();
        Finished {
            status: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    #[track_caller]
    pub fn assert(&self, status: i32, stdout: &str, words: &str) {
        assert_eq!((self.status, &*self.stdout), (status, stdout), "{}", self.stderr);
        assert!(self.stderr.contains(words), "`{words}` is not in: {}", self.stderr);
    }
}

/// A running `intcodec serial`.
pub struct Host {
    child: Child,
    _port: TTYPort,
    _directory: TempDir,
}

impl Host {
    /// Starts a host, and returns with it the board's end of the line.
    pub fn start(cells: &[i64], options: &[&str], stdin: &str) -> (Host, TTYPort) {
        Host::start_after("", cells, options, stdin)
    }

    /// The same, on a port in which `stale` is already waiting.
    pub fn start_after(
        stale: &str,
        cells: &[i64],
        options: &[&str],
        stdin: &str,
    ) -> (Host, TTYPort) {
        // Unlike the original, a clone is not inherited, so that dropping it unplugs the board.
        let (mut line, port) =
            TTYPort::pair().map(|(line, port)| (line.try_clone_native().unwrap(), port)).unwrap();
        line.set_timeout(PATIENCE).unwrap();
        line.write_all(stale.as_bytes()).unwrap();
        while (port.bytes_to_read().unwrap() as usize) < stale.len() {
            thread::yield_now();
        }
        let directory = directory_with(cells);
        let mut command = intcodec();
        command.current_dir(&directory).args([
            "serial",
            "program.ic",
            "--port",
            &port.name().unwrap(),
        ]);
        if !options.contains(&"--timeout") {
            command.arg(format!("--timeout={}", PATIENCE.as_secs()));
        }
        command.args(options).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        child.stdin.take().unwrap().write_all(stdin.as_bytes()).unwrap();
        (Host { child, _port: port, _directory: directory }, line)
    }

    pub fn finish(self) -> Finished {
        Finished::waiting_for(self.child)
    }
}
