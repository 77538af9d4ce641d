//! An untimed run, which takes as much of standard input as the program wants, and no more.

use std::collections::VecDeque;
use std::io::{self, Write};

use intcodec_isa::Int;
use intcodec_runtime::console::{Console, InputError, IoOptions, Ready, RunOptions};
use intcodec_runtime::{Flow, Ports};

use super::runnable::{Kind, Runnable};
use crate::cell_mode::CellMode;
use crate::error::{Error, Result};

/// What a rehearsal has shown. How the run ends is left for the timed runs to find again.
pub struct Rehearsed {
    /// The mode of the cells.
    pub cells: CellMode,
    /// Why standard input gave no more values, though it had not ended.
    pub bad_input: Option<String>,
}

impl Runnable {
    /// Writes the values that the program reads after its `VALUE`s to `recording`, one a line.
    /// `before_stdin` is called before standard input is first read.
    pub fn rehearse(
        &self,
        options: &RunOptions,
        decimal: bool,
        recording: &mut dyn Write,
        before_stdin: &mut dyn FnMut(),
    ) -> Result<Rehearsed> {
        let mut ports = Recorder {
            first: options.io.first_inputs().into(),
            read: Box::new(|| Ok(None)),
            eof: options.io.eof.clone(),
            recording,
            before_stdin: Some(before_stdin),
            written: Ok(()),
            bad_input: None,
        };
        options.io.first_inputs()[options.io.values.len()..]
            .iter()
            .for_each(|line| ports.record(line));
        let cells = if let Kind::IntScript(script, _) = &self.kind {
            let limits =
                intcodec_intscript::console::limits(options).map_err(Error::unsupported)?;
            ports.read = Box::new(intcodec_intscript::console::reader(decimal));
            ports.eof = Some(Int::ZERO);
            let _ = intcodec_intscript::Machine::new(&script.program, limits).run(&mut ports);
            CellMode::Exact
        } else {
            let Ready { mut machine, inputs, .. } = self.prepare(options, decimal)?;
            let cells = machine.config().cells;
            let stdin_only =
                IoOptions { values: Vec::new(), line: Vec::new(), eof: None, ..options.io };
            let mut console = Console::new(&stdin_only, false).with_cells(cells);
            (ports.first, ports.read) = (inputs, Box::new(move || console.read()));
            let _ = machine.run(&mut ports);
            CellMode::of(cells)
        };
        let written = ports.written.and_then(|()| ports.recording.flush());
        written.map_err(|error| Error::io("cannot record the input", &error))?;
        Ok(Rehearsed { cells, bad_input: ports.bad_input.map(|error| error.to_string()) })
    }
}

struct Recorder<'a> {
    /// The inputs that precede standard input.
    first: VecDeque<Int>,
    read: Box<dyn FnMut() -> Result<Option<Int>, InputError>>,
    eof: Option<Int>,
    recording: &'a mut dyn Write,
    before_stdin: Option<&'a mut dyn FnMut()>,
    written: io::Result<()>,
    bad_input: Option<InputError>,
}

impl Recorder<'_> {
    fn record(&mut self, value: &Int) {
        if self.written.is_ok() {
            self.written = writeln!(self.recording, "{value}");
        }
    }
}

impl Ports for Recorder<'_> {
    fn input(&mut self) -> Option<Int> {
        if self.written.is_err() || self.bad_input.is_some() {
            return None;
        }
        self.first.pop_front().or_else(|| {
            self.before_stdin.take().into_iter().for_each(|announce| announce());
            let value = (self.read)().map_err(|error| self.bad_input = Some(error)).ok()?;
            value.inspect(|value| self.record(value)).or_else(|| self.eof.clone())
        })
    }

    fn output(&mut self, _: Int) -> Flow {
        Flow::Continue
    }
}
