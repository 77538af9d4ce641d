//! Running a machine from the command line. `jit`, `interp` and built executables all share this.

mod driver;
mod executable;
mod input;
mod options;
mod output;

pub use driver::{is_reader_gone, run, write_stats};
pub use executable::executable_main;
pub use input::InputError;
pub use options::{Encoding, IoOptions, RunOptions, cell_mode_parser, integer};

use std::fmt::Display;
use std::io::{self, Write};

use intcodec_isa::Int;

use input::Input;
use output::Output;

/// How a command ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The program halted, or its reader went away.
    Success = 0,
    /// The program faulted.
    Fault = 1,
    /// The command line or a file is at fault.
    Usage = 2,
}

impl Status {
    /// Prints `message` to standard error as an error, and returns this status.
    pub fn report(self, message: impl Display) -> Status {
        // With standard error gone there is nobody left to tell.
        let _ = writeln!(io::stderr(), "error: {message}");
        self
    }
}

/// Standard input and output as a stream of values.
pub struct Console {
    input: Input,
    output: Output,
    handshake: bool,
}

impl Console {
    /// Opens the standard streams. With `handshake`, each line of input is announced.
    pub fn new(options: &IoOptions, handshake: bool) -> Console {
        Console {
            input: Input::new(options, handshake),
            output: Output::new(options.encoding()),
            handshake,
        }
    }

    /// The next input, or `None` at the end. Output is flushed before any wait.
    pub fn read(&mut self) -> Result<Option<Int>, InputError> {
        self.input.next(&mut self.output)
    }

    /// Writes a value in the console's encoding.
    #[inline]
    pub fn write(&mut self, value: &Int) {
        self.output.value(value);
    }

    /// Writes bytes as they are.
    pub fn write_bytes(&mut self, bytes: &[u8]) {
        self.output.bytes(bytes);
    }

    /// Whether writing has failed, so that the run should end and [`Console::finish`] say why.
    #[inline]
    pub fn is_broken(&self) -> bool {
        self.output.is_broken()
    }

    /// Ends a run: flushes the output, then reports the fault, if there was one.
    pub fn finish(mut self, outcome: Result<(), impl Display>) -> Status {
        if self.handshake && outcome.is_ok() {
            self.output.bytes(b"Done\n");
        }
        match (self.output.close(), outcome) {
            (Err(error), _) if error.kind() == io::ErrorKind::BrokenPipe => Status::Success,
            (Err(error), _) => {
                Status::Fault.report(format_args!("cannot write the output: {error}"))
            }
            (Ok(()), Err(fault)) => Status::Fault.report(fault),
            (Ok(()), Ok(())) => Status::Success,
        }
    }
}
