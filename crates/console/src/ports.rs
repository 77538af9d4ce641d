//! The console as a running machine uses it.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, BufWriter, Write};

use intcodec_isa::Int;
use intcodec_runtime::{Flow, Ports};

use crate::input::InputError;
use crate::interrupt;
use crate::streams::Console;

/// A run's input and output. The methods for bytes and `i64`s are faster, as they need no [`Int`].
pub struct ConsolePorts<'a> {
    /// Shared with the handler of Ctrl-C, which flushes it while the machine is in native code.
    console: &'a RefCell<Console>,
    /// Why there is no more input, though it has not ended.
    failure: Option<InputError>,
    /// The lines of `--trace`, which are kept in order with the program's own input and output.
    trace: Option<BufWriter<io::Stderr>>,
    /// Whether the output, or the trace, can no longer be written.
    is_closed: bool,
}

impl<'a> ConsolePorts<'a> {
    pub(crate) fn new(console: &'a RefCell<Console>, traces: bool) -> ConsolePorts<'a> {
        let trace = traces.then(|| BufWriter::new(io::stderr()));
        ConsolePorts { console, failure: None, trace, is_closed: false }
    }

    /// The next input, if it is a plain character that has arrived.
    #[inline]
    pub fn read_plain_byte(&mut self) -> Option<u8> {
        if self.failure.is_some() { None } else { self.console.borrow_mut().read_plain_byte() }
    }

    /// The next input, if there is one.
    #[inline(never)]
    pub fn read(&mut self) -> Option<Int> {
        if self.failure.is_some() {
            return None;
        }
        if let Some(trace) = &mut self.trace {
            let _ = trace.flush();
        }
        let mut console = self.console.borrow_mut();
        let value = console.read().map_err(|error| self.failure = Some(error)).ok()?;
        value.filter(|_| !console.is_broken() || interrupt::is_pending())
    }

    /// Takes the inputs that come before standard input, for a run that reads the rest in another way.
    pub fn take_first_inputs(&mut self) -> VecDeque<Int> {
        self.console.borrow_mut().take_first_inputs()
    }

    /// As [`write`](ConsolePorts::write).
    #[inline]
    pub fn write_small(&mut self, value: i64) {
        if self.trace.is_some() {
            return self.write(&value.into());
        }
        let mut console = self.console.borrow_mut();
        console.write_small(value);
        self.is_closed = console.is_broken();
    }

    /// Writes an output.
    #[inline(never)]
    pub fn write(&mut self, value: &Int) {
        let mut console = self.console.borrow_mut();
        if let Some(trace) = &mut self.trace {
            let _ = trace.flush();
            console.write(value);
            console.flush();
        } else {
            console.write(value);
        }
        self.is_closed = console.is_broken();
    }

    /// Adds a line to the trace. A closed pipe ends the run; any other failure loses only the trace.
    pub(crate) fn trace(&mut self, line: &str) {
        let Some(trace) = &mut self.trace else { return };
        let written = trace.write_all(line.as_bytes());
        self.is_closed |= written.is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe);
    }

    /// Writes out the rest of the trace, and returns why the input failed, if it did.
    pub(crate) fn finish(self) -> Option<InputError> {
        self.failure
    }

    /// Whether the machine must pause: at Ctrl-C, or because nothing more can be written.
    #[inline]
    pub fn must_pause(&self) -> bool {
        self.is_closed || interrupt::is_pending()
    }
}

impl Ports for ConsolePorts<'_> {
    fn input(&mut self) -> Option<Int> {
        self.read_plain_byte().map(Int::from).or_else(|| self.read())
    }

    fn output(&mut self, value: Int) -> Flow {
        match i64::try_from(&value) {
            Ok(small) => self.write_small(small),
            Err(_) => self.write(&value),
        }
        if self.must_pause() { Flow::Pause } else { Flow::Continue }
    }

    fn wants_pause(&mut self) -> bool {
        self.must_pause()
    }
}
