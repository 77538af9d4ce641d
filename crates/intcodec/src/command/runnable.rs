//! A source of any language, parsed, and its run on the standard streams.

use std::io::{self, Write};
use std::sync::Arc;

use intcodec_isa::SourceMap;
use intcodec_runtime::DEFAULT_MAX_MEMORY;
use intcodec_runtime::console::{self, Job, Origin, Ready, RunOptions, Status};
use intcodec_runtime::native::Compiler;
use intcodec_runtime::save::Restored;

use crate::cell_mode::CellMode;
use crate::debugger::Debugger;
use crate::diagnostics::Diagnostics;
use crate::error::{Error, Result};
use crate::intscript::IntScript;
use crate::machine::Machine;
use crate::program::Program;
use crate::source::{Language, Source};
use crate::tiers::new_compiler;

/// Which tiers a run may use.
#[derive(Clone, Copy, Debug)]
pub enum Tiers {
    /// The interpreter alone.
    Interpreter,
    /// The JIT too, with this threshold if any.
    Jit(Option<u64>),
}

/// Whatever can be run or built.
pub struct Runnable {
    pub(super) kind: Kind,
    /// The mode that `--cells` has asked for.
    pub(super) cells: Option<CellMode>,
}

/// A program does not keep its text, which may be large.
pub(super) enum Kind {
    Program(Program),
    IntScript(IntScript, Source),
    Saved(Source),
}

impl Runnable {
    /// Parses a source. A saved machine is read when it is needed, since the limit is known then.
    pub fn of(source: Source, cells: Option<CellMode>) -> Result<Runnable> {
        let kind = match (source.language(), cells.unwrap_or_default()) {
            (Language::SavedMachine, _) => Kind::Saved(source),
            (Language::IntScript, CellMode::Exact) => Kind::IntScript(source.intscript()?, source),
            (Language::IntScript, mode) => {
                return Err(Error::unsupported(format_args!(
                    "--cells {mode} does not apply to IntScript, whose cells are always exact"
                )));
            }
            (_, mode) => Kind::Program(source.program(mode)?),
        };
        Ok(Runnable { kind, cells })
    }

    /// What is doubtful in its text.
    pub fn warnings(&self) -> Option<&Diagnostics> {
        if let Kind::Program(program) = &self.kind { Some(program.warnings()) } else { None }
    }

    /// Whether it is IntScript.
    pub fn is_intscript(&self) -> bool {
        matches!(self.kind, Kind::IntScript(..))
    }

    /// Its Intcode program. That of a saved machine is its cells from 0 on, and comes with a comment
    /// in assembly that says what they leave out.
    pub fn program(&self) -> Result<(Program, String)> {
        let core = match &self.kind {
            Kind::Program(program) => return Ok((program.clone(), String::new())),
            Kind::IntScript(_, source) => return Err(source.is_not("Intcode")),
            Kind::Saved(source) => source.restore(DEFAULT_MAX_MEMORY)?.core,
        };
        let (ip, rb, image) = (core.ip(), core.rb(), core.memory().image_below(usize::MAX));
        let far = match core.memory().used().filter(|&cell| cell >= image.len() as u64).count() {
            0 => String::new(),
            count => format!(" Far cells that are left out: {count}."),
        };
        Ok((Program::new(image), format!("; A saved machine, with ip {ip} and rb {rb}.{far}\n")))
    }

    /// Runs it on the standard streams, and reports there how that ended.
    pub fn run(&self, tiers: Tiers, options: &RunOptions, decimal: bool) -> Result<Status> {
        let hot = if let Tiers::Jit(hot) = tiers { Some(hot) } else { None };
        if let Kind::IntScript(script, _) = &self.kind {
            let native = || script.native(hot?);
            return Ok(intcodec_intscript::console::run(&script.program, native, options, decimal));
        }
        refuse_decimal(decimal)?;
        self.with_job(hot.and_then(new_compiler), options, |job| console::run(job, options))
    }

    /// A debugger before its first instruction, with the options' patches and inputs.
    pub fn debugger(&self, options: &RunOptions, decimal: bool) -> Result<Debugger> {
        let Ready { machine, inputs, outputs, .. } = self.prepare(options, decimal)?;
        let debugger = Debugger::new(Machine::with_queues(Restored { machine, inputs, outputs }))
            .with_eof(options.io.eof.clone());
        Ok(match &self.kind {
            Kind::Program(program) => debugger.with_source(program),
            _ => debugger,
        })
    }

    pub(super) fn prepare(&self, options: &RunOptions, decimal: bool) -> Result<Ready> {
        let ready = self.with_job(new_compiler(None), options, |job| job.prepare(options))?;
        refuse_decimal(decimal)?;
        ready.map_err(Error::unsupported)
    }

    fn with_job<T>(
        &self,
        compiler: Option<Arc<dyn Compiler>>,
        options: &RunOptions,
        act: impl FnOnce(Job<'_>) -> T,
    ) -> Result<T> {
        let no_source = SourceMap::default();
        let (origin, source_map) = match &self.kind {
            Kind::Program(program) => {
                (Origin::Image(program.image(), program.cell_mode().inner()), program.source_map())
            }
            Kind::Saved(source) if options.resume.is_some() => {
                let name = source.name();
                let message = format_args!("--resume does not apply to {name}, a saved machine");
                return Err(Error::unsupported(message));
            }
            Kind::Saved(source) => (Origin::Saved(source.name(), source.contents()?), &no_source),
            Kind::IntScript(_, source) => return Err(source.is_not("Intcode")),
        };
        let demanded_cells = self.cells.map(CellMode::inner);
        Ok(act(Job { origin, demanded_cells, source_map, compiler }))
    }
}

fn refuse_decimal(decimal: bool) -> Result<()> {
    let why = "--decimal is for IntScript; Intcode reads and writes decimal by default";
    if decimal { Err(Error::unsupported(why)) } else { Ok(()) }
}

/// Writes out the bytes of a source.
pub fn copy_source(source: &Source, to: &mut dyn Write) -> Result<()> {
    let copied = io::copy(&mut source.contents()?, to);
    copied
        .map(drop)
        .map_err(|error| Error::io(format_args!("cannot copy {}", source.name()), &error))
}
