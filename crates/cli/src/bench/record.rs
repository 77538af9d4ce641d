//! An untimed first run, which records as much of standard input as the program reads, and no more.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};

use intcodec::{CellMode, Host, Tiering, Value};
use intcodec_console::{Console, Encoding, InputError, Int, check_for_intscript};

use super::progress::Progress;
use crate::error::Error;
use crate::machines::{to_console_mode, to_value};
use crate::messages::tell;
use crate::run_args::RunArgs;
use crate::runnable::{Runnable, start_intscript};

/// Writes the values that the program reads after its `VALUE`s to `file`, one a line, and returns
/// the mode of its cells. How the run ends is left for the timed runs to find again.
pub fn record_input(
    runnable: &Runnable,
    args: &RunArgs,
    file: File,
    progress: &Progress,
) -> Result<CellMode, Error> {
    let options = &args.options;
    let first_inputs = options.io.first_inputs();
    let new_recorder = |stdin, eof| {
        let (file, progress) = (BufWriter::new(file), Some(progress));
        let mut recorder =
            InputRecorder { stdin, eof, file, progress, written: Ok(()), failure: None };
        first_inputs.range(options.io.values.len()..).for_each(|value| recorder.record(value));
        recorder
    };
    match runnable {
        Runnable::Intcode(intcode) => {
            args.refuse_decimal()?;
            let mut machine = intcode.start_patched(options)?;
            machine.extend(first_inputs.iter().map(to_value));
            let cells = machine.cell_mode();
            let stdin =
                Console::new(options.io.encoding(), false).with_cells(to_console_mode(cells));
            let mut recorder = new_recorder(stdin, options.io.eof.as_ref().map(to_value));
            let _ = machine.run_with(&mut recorder);
            recorder.finish().map(|()| cells)
        }
        Runnable::IntScript(script) => {
            check_for_intscript(options).map_err(Error::Usage)?;
            let mut machine = start_intscript(script, Tiering::interpreter(), options);
            for value in &first_inputs {
                machine.push(to_value(value));
            }
            let stdin = Console::new(Encoding::of_intscript(args.decimal), false);
            let mut recorder = new_recorder(stdin, Some(0.into()));
            let _ = machine.run_with(&mut recorder);
            recorder.finish().map(|()| CellMode::Exact)
        }
    }
}

struct InputRecorder<'a> {
    stdin: Console,
    eof: Option<Value>,
    file: BufWriter<File>,
    /// The progress line, until standard input is first read.
    progress: Option<&'a Progress>,
    written: io::Result<()>,
    failure: Option<InputError>,
}

impl InputRecorder<'_> {
    fn record(&mut self, value: &Int) {
        if self.written.is_ok() {
            self.written = writeln!(self.file, "{value}");
        }
    }

    fn finish(mut self) -> Result<(), Error> {
        let written = self.written.and_then(|()| self.file.flush());
        written.map_err(|why| Error::new(format_args!("cannot record the input: {why}")))?;
        self.failure.map_or(Ok(()), |why| Err(Error::Fault(why.to_string())))
    }
}

impl Host for InputRecorder<'_> {
    fn input(&mut self) -> Option<Value> {
        if self.written.is_err() || self.failure.is_some() {
            return None;
        }
        if let Some(progress) = self.progress.take()
            && io::stdin().is_terminal()
        {
            progress.hide();
            tell("The program wants input. Every tier will get what you type.");
        }
        let read = self.stdin.read().map_err(|error| self.failure = Some(error)).ok()?;
        let Some(value) = read else { return self.eof.clone() };
        self.record(&value);
        Some(to_value(&value))
    }

    fn output(&mut self, _: Value) {}
}
