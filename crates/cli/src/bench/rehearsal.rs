//! An untimed first run, which takes as much of standard input as the program wants, and no more.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;

use intcodec_isa::Int;
use intcodec_jit::Jit;
use intcodec_runtime::console::{self, Console, InputError, IoOptions};
use intcodec_runtime::{Flow, Machine, Ports};

use super::Failure;
use super::progress::Progress;
use crate::error::Error;
use crate::run::RunArgs;
use crate::source::{self, Language};

type Reader<'a> = Box<dyn FnMut() -> Result<Option<Int>, InputError> + 'a>;

/// Writes the values that the program reads after its `VALUE`s to `recording`, one a line.
///
/// How the run ends is left for the timed runs to find again.
pub fn record_input(
    program: &[u8],
    args: &RunArgs,
    recording: &Path,
    progress: &Progress,
) -> Result<(), Failure> {
    let options = &args.options;
    let mut recording = BufWriter::new(File::create(recording)?);
    let first_inputs = options.io.first_inputs();
    for value in &first_inputs[options.io.values.len()..] {
        writeln!(recording, "{value}")?;
    }
    let recorder = |read, eof| {
        progress.show("rehearsing");
        let values = first_inputs.iter();
        Recorder { values, read, eof, recording, progress: Some(progress), failure: None }
    };
    let mut ports;
    if Language::of(&args.file) == Language::IntScript {
        let limits = intcodec_intscript::console::limits(options).map_err(Error::new)?;
        let Ok(program) = intcodec_intscript::Program::parse(program) else {
            return Ok(());
        };
        ports =
            recorder(Box::new(intcodec_intscript::console::reader(args.decimal)), Some(Int::ZERO));
        let _ = intcodec_intscript::Machine::new(&program, limits).run(&mut ports);
    } else {
        let cells = args.cells.unwrap_or_default();
        let source::Program { image, source_map, .. } = source::parse(&args.file, program, cells)?;
        let mut machine = Machine::new(&image, options.config(cells)).with_compiler(Jit::new(None));
        console::prepare(&mut machine, &source_map, options).map_err(Error::new)?;
        let stdin_only =
            IoOptions { values: Vec::new(), line: Vec::new(), eof: None, ..options.io };
        let mut console = Console::new(&stdin_only, false).with_cells(cells);
        ports = recorder(Box::new(move || console.read()), options.io.eof.clone());
        if !args.decimal {
            let _ = machine.run(&mut ports);
        }
    }
    ports.failure.map_or_else(|| Ok(ports.recording.flush()?), Err)
}

struct Recorder<'a> {
    values: std::slice::Iter<'a, Int>,
    read: Reader<'a>,
    eof: Option<Int>,
    recording: BufWriter<File>,
    /// Until standard input is first read.
    progress: Option<&'a Progress>,
    failure: Option<Failure>,
}

impl Recorder<'_> {
    fn record(&mut self) -> Result<Option<Int>, Failure> {
        if let Some(progress) = self.progress.take()
            && io::stdin().is_terminal()
        {
            progress.hide();
            let _ = writeln!(
                io::stderr(),
                "The program wants input. Every tier will get what you type."
            );
        }
        let value = (self.read)().map_err(|error| Failure::Fault(error.to_string()))?;
        if let Some(value) = &value {
            writeln!(self.recording, "{value}")?;
        }
        Ok(value.or_else(|| self.eof.clone()))
    }
}

impl Ports for Recorder<'_> {
    fn input(&mut self) -> Option<Int> {
        if self.failure.is_some() {
            return None;
        }
        let value = self.values.next().cloned();
        value.or_else(|| self.record().map_err(|failure| self.failure = Some(failure)).ok()?)
    }

    fn output(&mut self, _: Int) -> Flow {
        Flow::Continue
    }
}
