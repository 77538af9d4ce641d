//! A scratch folder in which to run commands as a user would.

use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use tempfile::TempDir;

/// How a command ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ended {
    /// The exit status.
    pub status: i32,
    /// Standard output, a character a byte.
    pub stdout: String,
    /// Standard error.
    pub stderr: String,
}

impl Ended {
    /// Runs a command to its end, with `stdin` as its standard input.
    pub fn of(command: &mut Command, stdin: impl AsRef<[u8]>) -> Ended {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(stdin.as_ref()).and_then(|()| file.rewind()).unwrap();
        let output = command.stdin(file).output().unwrap();
        Ended {
            status: output
                .status
                .code()
                .unwrap_or_else(|| panic!("{command:?}: {}", output.status)),
            stdout: output.stdout.into_iter().map(char::from).collect(),
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }

    /// The output of a command that must have succeeded.
    #[track_caller]
    pub fn success(self) -> String {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self.stdout
    }
}

/// A temporary folder, and the `intcodec` binary to run in it.
pub struct Folder {
    dir: TempDir,
    binary: &'static str,
}

impl Folder {
    /// An empty folder. `binary` is the test's `CARGO_BIN_EXE_intcodec`.
    pub fn new(binary: &'static str) -> Folder {
        Folder { dir: TempDir::new().unwrap(), binary }
    }

    /// Adds a file.
    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Folder {
        self.write(name, contents);
        self
    }

    /// Writes a file.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    /// Reads a text file.
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The path of a file in it.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.dir.path().join(name)
    }

    /// A command that runs here. Its first word may be `intcodec`, or `./name` for a file in the folder.
    ///
    /// Under an emulator, `INTCODEC_RUNNER` is the command that starts those, and `INTCODEC_CC` stands for `cc`.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = match words.next().unwrap() {
            "intcodec" => on_target(Path::new(self.binary)),
            local if local.starts_with("./") => on_target(&self.path(local)),
            "cc" => Command::new(env::var_os("INTCODEC_CC").unwrap_or("cc".into())),
            other => Command::new(other),
        };
        command.current_dir(&self.dir).args(words);
        command
    }

    /// Runs a command line with no input.
    pub fn run(&self, line: &str) -> Ended {
        self.feed(line, "")
    }

    /// Runs a command line with this standard input.
    pub fn feed(&self, line: &str, stdin: impl AsRef<[u8]>) -> Ended {
        Ended::of(&mut self.command(line), stdin)
    }
}

fn on_target(program: &Path) -> Command {
    let runner = env::var("INTCODEC_RUNNER").unwrap_or_default();
    let mut words = runner.split_whitespace().map(Path::new).chain([program]);
    let mut command = Command::new(words.next().unwrap());
    command.args(words);
    command
}
