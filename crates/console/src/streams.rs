//! The standard streams as a program sees them, with prompts and retries.

use std::collections::VecDeque;
use std::io::{self, BufReader, IsTerminal, Stdin, Write};

use intcodec_isa::{CellMode, Int};
use intcodec_runtime::memory::headroom;
use intcodec_runtime::{Brief, queued_bytes};

use crate::input::{Input, InputError, Prompter};
use crate::interrupt;
use crate::options::Encoding;
use crate::output::Output;
use crate::readiness::{is_pipe_ready, is_stdin_a_file};
use crate::status::Status;

/// A pipe may have no end, so no more of its values than this are saved.
const MAX_PIPED_VALUES: usize = 1 << 20;

/// Reads the lines that a person types, with editing.
pub trait LineEditor {
    /// The next line with its end, or nothing at the end of input. The terminal already shows the prompt,
    /// which the program has written. After [`io::ErrorKind::Interrupted`] it is asked again, unless by Ctrl-C.
    fn read_line(&mut self, prompt: &str) -> io::Result<Vec<u8>>;
}

/// Standard input and output as a stream of values.
pub struct Console {
    first_inputs: VecDeque<Int>,
    input: Input<BufReader<Stdin>>,
    eof: Option<Int>,
    cells: CellMode,
    encoding: Encoding,
    /// Whether Ctrl-C came in the middle of a value.
    has_lost_word: bool,
    prompts: Prompts,
}

impl Console {
    /// Opens the standard streams. With `handshake`, each line of input is announced.
    pub fn new(encoding: Encoding, handshake: bool) -> Console {
        let is_decimal = matches!(encoding, Encoding::Decimal | Encoding::DecimalLines);
        let is_interactive = is_decimal && io::stdin().is_terminal();
        Console {
            first_inputs: VecDeque::new(),
            input: Input::new(BufReader::with_capacity(1 << 16, io::stdin()), encoding),
            eof: None,
            cells: CellMode::Exact,
            encoding,
            has_lost_word: false,
            prompts: Prompts {
                output: Output::new(encoding),
                handshake,
                is_interactive,
                is_interrupted: false,
                editor: None,
            },
        }
    }

    /// Treats a number that such cells cannot hold as a typo, where typos are retried.
    pub fn with_cells(self, cells: CellMode) -> Console {
        Console { cells, ..self }
    }

    /// Reads this value, if any, at the end of input.
    pub fn with_eof(self, eof: Option<Int>) -> Console {
        Console { eof, ..self }
    }

    /// Reads standard input through an editor, if there is one.
    pub fn with_editor(mut self, editor: Option<Box<dyn LineEditor>>) -> Console {
        self.prompts.editor = editor;
        self
    }

    pub(crate) fn take_first_inputs(&mut self) -> VecDeque<Int> {
        std::mem::take(&mut self.first_inputs)
    }

    /// Reads these before standard input.
    pub fn with_first_inputs(self, first_inputs: VecDeque<Int>) -> Console {
        Console { first_inputs, ..self }
    }

    pub(crate) fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// Takes the inputs that were given and not read, up to `room` bytes of them, and says what kept
    /// it from taking more. Standard input counts once reading it has begun, as far as it needs no wait.
    pub(crate) fn take_unread(&mut self, room: u64) -> (VecDeque<Int>, Option<String>) {
        const UNFINISHED: &str = "only a part of a number has arrived";
        let mut unread = self.take_first_inputs();
        let mut stdin = NonBlocking { is_file: is_stdin_a_file(), would_block: false };
        let mut bytes: u64 = unread.iter().map(queued_bytes).sum();
        let trouble = loop {
            let value = match self.input.has_begun().then(|| self.input.read(&mut stdin)) {
                Some(Ok(Some(value))) => value,
                Some(Err(error)) => break Some(error.to_string()),
                _ => break self.has_lost_word.then(|| UNFINISHED.into()),
            };
            bytes += queued_bytes(&value);
            if stdin.would_block && self.encoding == Encoding::Decimal {
                break Some(UNFINISHED.into());
            } else if bytes > room {
                break Some("it is past the memory limit".into());
            } else if !stdin.is_file && unread.len() >= MAX_PIPED_VALUES {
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

    /// The next input, if it is a plain character that has arrived. None has until the first inputs
    /// have been read.
    #[inline]
    pub(crate) fn read_plain_byte(&mut self) -> Option<u8> {
        self.input.plain_byte()
    }

    /// The next input, or `None` at the end. Output is flushed before any wait.
    pub fn read(&mut self) -> Result<Option<Int>, InputError> {
        if let Some(value) = self.first_inputs.pop_front() {
            return Ok(Some(value));
        }
        let retries = self.prompts.is_interactive || self.prompts.handshake;
        loop {
            let typo = match self.input.read(&mut self.prompts) {
                read if self.prompts.is_interrupted => {
                    self.has_lost_word = !matches!(read, Ok(None));
                    return Err(InputError::Interrupted);
                }
                Ok(Some(value)) if retries && let Err(why) = check_fit(&value, self.cells) => why,
                Err(InputError::Malformed { word, why, .. }) if retries => {
                    format!("`{word}` {why}")
                }
                read => return Ok(read?.or_else(|| self.eof.clone())),
            };
            self.prompts.output.flush();
            let _ = writeln!(io::stderr(), "{typo}; try again");
            self.input.skip_line(&mut self.prompts)?;
        }
    }

    /// Writes a value in the console's encoding.
    pub fn write(&mut self, value: &Int) {
        self.prompts.output.value(value);
    }

    /// The same, faster.
    #[inline]
    pub fn write_small(&mut self, value: i64) {
        self.prompts.output.small(value);
    }

    /// Writes bytes as they are.
    pub fn write_bytes(&mut self, bytes: &[u8]) {
        self.prompts.output.bytes(bytes);
    }

    /// Writes `text` on a line of its own, even after unfinished text.
    pub fn write_line(&mut self, text: &str) {
        self.prompts.output.line(text);
    }

    /// Readies a terminal for a message, which should not follow a prompt, a `^C` or unfinished text.
    pub fn start_line(&mut self) {
        self.flush();
        let follows_text = io::stdout().is_terminal() && self.prompts.output.take_open_line();
        let follows_prompt = self.prompts.is_interactive && self.input.has_ended();
        if (follows_text || follows_prompt || interrupt::is_pending()) && io::stderr().is_terminal()
        {
            let _ = writeln!(io::stderr());
        }
    }

    /// Writes out what is buffered.
    pub fn flush(&mut self) {
        self.prompts.output.flush();
    }

    /// Whether writing has failed, so that the run should end and [`Console::finish`] say why.
    #[inline]
    pub fn is_broken(&self) -> bool {
        self.prompts.output.is_broken()
    }

    /// Ends a run: flushes the output, then reports the fault, if there was one.
    pub fn finish(mut self, fault: Option<&str>) -> Status {
        if interrupt::is_pending() {
            self.start_line();
        } else if self.prompts.handshake && fault.is_none() {
            self.write_line("Done");
        }
        match (self.prompts.output.close(), fault) {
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
pub(crate) fn check_fit(value: &Int, cells: CellMode) -> Result<(), String> {
    if cells.holds(value) {
        return Ok(());
    }
    Err(format!("{} does not fit in the 64 bits of {cells} cells", Brief(value)))
}

/// Lets standard input be read only as far as it needs no wait.
struct NonBlocking {
    is_file: bool,
    would_block: bool,
}

impl Prompter for NonBlocking {
    fn before_line(&mut self, _: bool) {}

    fn may_block(&mut self) -> bool {
        self.would_block = !self.is_file && !is_pipe_ready();
        !self.would_block
    }
}

/// The requests for input, and the output that must be flushed before them.
struct Prompts {
    output: Output,
    handshake: bool,
    /// Whether a person types numbers.
    is_interactive: bool,
    /// Whether Ctrl-C has ended the input.
    is_interrupted: bool,
    editor: Option<Box<dyn LineEditor>>,
}

impl Prompter for Prompts {
    fn before_line(&mut self, needs_prompt: bool) {
        if self.handshake {
            self.output.line("Waiting for input... ");
        } else if self.is_interactive && needs_prompt {
            self.output.flush();
            let _ = write!(io::stderr(), "input> ");
        }
    }

    fn may_block(&mut self) -> bool {
        self.output.flush();
        self.is_interrupted = interrupt::is_pending() && !is_stdin_a_file();
        // Once the output is closed the run ends, so it waits for no more input.
        !self.output.is_broken() && !self.is_interrupted
    }

    fn is_interactive(&self) -> bool {
        self.is_interactive
    }

    fn edited_line(&mut self) -> Option<io::Result<Vec<u8>>> {
        Some(self.editor.as_mut()?.read_line(&self.output.take_prompt()))
    }
}
