//! The standard streams as a program sees them, with prompts and second tries.

use std::fmt::Display;
use std::io::{self, BufReader, IsTerminal, Stdin, Write};

use intcodec_isa::{CellMode, Int};

use super::input::{Input, InputError, Supplier};
use super::options::{Encoding, IoOptions};
use super::output::Output;
use super::status::Status;
use crate::fault::Brief;

/// Standard input and output as a stream of values.
pub struct Console {
    first_inputs: std::vec::IntoIter<Int>,
    input: Input<BufReader<Stdin>>,
    eof: Option<Int>,
    cells: CellMode,
    dialogue: Dialogue,
}

impl Console {
    /// Opens the standard streams. With `handshake`, each line of input is announced.
    pub fn new(options: &IoOptions, handshake: bool) -> Console {
        let encoding = options.encoding();
        let prompts = encoding == Encoding::Decimal && io::stdin().is_terminal();
        Console {
            first_inputs: options.first_inputs().into_iter(),
            input: Input::new(BufReader::with_capacity(1 << 16, io::stdin()), encoding),
            eof: options.eof.clone(),
            cells: CellMode::Exact,
            dialogue: Dialogue { output: Output::new(encoding), handshake, prompts },
        }
    }

    /// Where a typo is asked again, so is a number that such cells cannot hold.
    pub fn with_cells(self, cells: CellMode) -> Console {
        Console { cells, ..self }
    }

    /// The next input, or `None` at the end. Output is flushed before any wait.
    #[inline]
    pub fn read(&mut self) -> Result<Option<Int>, InputError> {
        // The stream has nothing at hand until the first inputs are gone.
        self.input.plain_byte().map_or_else(|| self.read_slowly(), |byte| Ok(Some(byte.into())))
    }

    #[inline(never)]
    fn read_slowly(&mut self) -> Result<Option<Int>, InputError> {
        if let Some(value) = self.first_inputs.next() {
            return Ok(Some(value));
        }
        let asks_again = self.dialogue.prompts || self.dialogue.handshake;
        loop {
            let typo = match self.input.read(&mut self.dialogue) {
                Ok(Some(value)) if asks_again && let Err(why) = check_fit(&value, self.cells) => {
                    why
                }
                Err(InputError::Malformed { word, why, .. }) if asks_again => {
                    format!("`{word}` {why}")
                }
                read => return Ok(read?.or_else(|| self.eof.clone())),
            };
            self.dialogue.output.flush();
            let _ = writeln!(io::stderr(), "{typo}; try again");
            self.input.skip_line(&mut self.dialogue)?;
        }
    }

    /// Writes a value in the console's encoding.
    #[inline]
    pub fn write(&mut self, value: &Int) {
        self.dialogue.output.value(value);
    }

    /// Writes bytes as they are.
    pub fn write_bytes(&mut self, bytes: &[u8]) {
        self.dialogue.output.bytes(bytes);
    }

    /// Writes out what is buffered.
    pub fn flush(&mut self) {
        self.dialogue.output.flush();
    }

    /// Whether writing has failed, so that the run should end and [`Console::finish`] say why.
    #[inline]
    pub fn is_broken(&self) -> bool {
        self.dialogue.output.is_broken()
    }

    /// Ends a run: flushes the output, then reports the fault, if there was one.
    pub fn finish(mut self, outcome: Result<(), impl Display>) -> Status {
        if self.dialogue.handshake && outcome.is_ok() {
            self.dialogue.output.line("Done");
        }
        match (self.dialogue.output.close(), outcome) {
            (Err(error), _) if error.kind() == io::ErrorKind::BrokenPipe => Status::Success,
            (Err(error), _) => {
                Status::Fault.report(format_args!("cannot write the output: {error}"))
            }
            (Ok(()), Err(fault)) => Status::Fault.report(fault),
            (Ok(()), Ok(())) => Status::Success,
        }
    }
}

/// Says why `cells` cannot hold `value`, if they cannot.
pub(super) fn check_fit(value: &Int, cells: CellMode) -> Result<(), String> {
    if cells == CellMode::Exact || i64::try_from(value).is_ok() {
        return Ok(());
    }
    Err(format!("{} does not fit in the 64 bits of {cells} cells", Brief(value)))
}

/// What the other end is shown: the output, and the requests for input.
struct Dialogue {
    output: Output,
    handshake: bool,
    /// Whether a person types numbers.
    prompts: bool,
}

impl Supplier for Dialogue {
    fn ask_for_line(&mut self, has_arrived: bool) {
        if self.handshake {
            self.output.line("Waiting for input... ");
        } else if self.prompts && !has_arrived {
            self.output.flush();
            let _ = write!(io::stderr(), "input> ");
        }
    }

    fn may_wait(&mut self) -> bool {
        self.output.flush();
        // With nobody left to read an answer, there is no point in waiting for a question.
        !self.output.is_broken()
    }
}
