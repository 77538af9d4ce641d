//! The standard streams as a program sees them, with prompts and second tries.

use std::collections::VecDeque;
use std::io::{self, BufReader, IsTerminal, Stdin, Write};

use intcodec_isa::{CellMode, Int};

use super::input::{Input, InputError, Supplier};
use super::interrupt;
use super::options::{Encoding, IoOptions};
use super::output::Output;
use super::readiness::{is_pipe_ready, is_stdin_a_file};
use super::status::Status;
use crate::fault::Brief;
use crate::memory::headroom;
use crate::ports::queued_bytes;

/// A pipe may have no end, so no more of its values than this are saved.
const MAX_PIPED_LEFTOVERS: usize = 1 << 20;

/// Standard input and output as a stream of values.
pub struct Console {
    first_inputs: VecDeque<Int>,
    input: Input<BufReader<Stdin>>,
    eof: Option<Int>,
    cells: CellMode,
    encoding: Encoding,
    /// Whether Ctrl-C came in the middle of a value.
    has_lost_word: bool,
    dialogue: Dialogue,
}

impl Console {
    /// Opens the standard streams. With `handshake`, each line of input is announced.
    pub fn new(options: &IoOptions, handshake: bool) -> Console {
        let encoding = options.encoding();
        let prompts = encoding == Encoding::Decimal && io::stdin().is_terminal();
        Console {
            first_inputs: options.first_inputs().into(),
            input: Input::new(BufReader::with_capacity(1 << 16, io::stdin()), encoding),
            eof: options.eof.clone(),
            cells: CellMode::Exact,
            encoding,
            has_lost_word: false,
            dialogue: Dialogue {
                output: Output::new(encoding),
                handshake,
                prompts,
                is_cut_off: false,
            },
        }
    }

    /// Where a typo is asked again, so is a number that such cells cannot hold.
    pub fn with_cells(self, cells: CellMode) -> Console {
        Console { cells, ..self }
    }

    /// Reads these before standard input, in place of those of the options.
    pub fn with_first_inputs(self, first_inputs: VecDeque<Int>) -> Console {
        Console { first_inputs, ..self }
    }

    /// Takes the inputs that were given and not read, up to `room` bytes of them, and says what kept
    /// it from taking more. Standard input counts once reading it has begun, as far as it needs no wait.
    pub(super) fn take_unread(&mut self, room: u64) -> (VecDeque<Int>, Option<String>) {
        const UNFINISHED: &str = "only a part of a number has arrived";
        let mut unread = std::mem::take(&mut self.first_inputs);
        let mut from = Leftovers { is_file: is_stdin_a_file(), has_run_dry: false };
        let mut bytes: u64 = unread.iter().map(queued_bytes).sum();
        let trouble = loop {
            let value = match self.input.has_begun().then(|| self.input.read(&mut from)) {
                Some(Ok(Some(value))) => value,
                Some(Err(error)) => break Some(error.to_string()),
                _ => break self.has_lost_word.then(|| UNFINISHED.into()),
            };
            bytes += queued_bytes(&value);
            if from.has_run_dry && self.encoding == Encoding::Decimal {
                break Some(UNFINISHED.into());
            } else if bytes > room {
                break Some("it is past the memory limit".into());
            } else if !from.is_file && unread.len() >= MAX_PIPED_LEFTOVERS {
                break Some("the pipe has too much".into());
            } else if let Err(why) =
                headroom::claim_value(&value).and_then(|()| headroom::reserve_element(&mut unread))
            {
                break Some(why.to_string());
            }
            unread.push_back(value);
        };
        (unread, trouble)
    }

    /// The next input, or `None` at the end. Output is flushed before any wait.
    #[inline]
    pub fn read(&mut self) -> Result<Option<Int>, InputError> {
        // The stream has nothing at hand until the first inputs are gone.
        self.input.plain_byte().map_or_else(|| self.read_slowly(), |byte| Ok(Some(byte.into())))
    }

    #[inline(never)]
    fn read_slowly(&mut self) -> Result<Option<Int>, InputError> {
        if let Some(value) = self.first_inputs.pop_front() {
            return Ok(Some(value));
        }
        let asks_again = self.dialogue.prompts || self.dialogue.handshake;
        loop {
            let typo = match self.input.read(&mut self.dialogue) {
                read if self.dialogue.is_cut_off => {
                    self.has_lost_word = !matches!(read, Ok(None));
                    return Err(InputError::Interrupted);
                }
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

    /// Writes `text` on a line of its own, even after unfinished text.
    pub fn write_line(&mut self, text: &str) {
        self.dialogue.output.line(text);
    }

    /// Readies a terminal for a message, which should not follow a prompt, a `^C` or unfinished text.
    pub fn start_line(&mut self) {
        self.flush();
        let follows_text = io::stdout().is_terminal() && self.dialogue.output.take_open_line();
        let follows_prompt = self.dialogue.prompts && self.input.has_ended();
        if (follows_text || follows_prompt || interrupt::is_pending()) && io::stderr().is_terminal()
        {
            let _ = writeln!(io::stderr());
        }
    }

    /// Writes out what is buffered and then an error, when the process is about to end.
    pub fn abandon(&mut self, message: &str) {
        self.start_line();
        Status::Fault.report(message);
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
    pub fn finish(mut self, fault: Option<&str>) -> Status {
        if interrupt::is_pending() {
            self.start_line();
        } else if self.dialogue.handshake && fault.is_none() {
            self.write_line("Done");
        }
        match (self.dialogue.output.close(), fault) {
            (Err(error), _) if error.kind() == io::ErrorKind::BrokenPipe => Status::Success,
            (Err(error), _) => {
                Status::Fault.report(format_args!("cannot write the output: {error}"))
            }
            (Ok(()), Some(fault)) => Status::Fault.report(fault),
            (Ok(()), None) => Status::Success,
        }
    }
}

/// Says why `cells` cannot hold `value`, if they cannot.
pub(super) fn check_fit(value: &Int, cells: CellMode) -> Result<(), String> {
    if cells.holds(value) {
        return Ok(());
    }
    Err(format!("{} does not fit in the 64 bits of {cells} cells", Brief(value)))
}

/// Supplies what standard input has without a wait.
struct Leftovers {
    is_file: bool,
    has_run_dry: bool,
}

impl Supplier for Leftovers {
    fn ask_for_line(&mut self, _: bool) {}

    fn may_wait(&mut self) -> bool {
        self.has_run_dry = !self.is_file && !is_pipe_ready();
        !self.has_run_dry
    }
}

/// What the other end is shown: the output, and the requests for input.
struct Dialogue {
    output: Output,
    handshake: bool,
    /// Whether a person types numbers.
    prompts: bool,
    /// Whether Ctrl-C has ended the input.
    is_cut_off: bool,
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
        self.is_cut_off = interrupt::is_pending() && !is_stdin_a_file();
        // With nobody left to read an answer, there is no point in waiting for a question.
        !self.output.is_broken() && !self.is_cut_off
    }
}
