//! A source of any language, parsed, and the machine that the run options make of it.

use intcodec::{
    BuildOptions, CellMode, IntScript, IntScriptMachine, Language, Machine, Program, Source,
    Tiering,
};
use intcodec_console::{ProgramInfo, RunOptions, check_and_patch};

use crate::error::Error;
use crate::machines::{Driven, Plain};
use crate::messages;

/// Whatever can be run or built.
pub enum Runnable {
    Intcode(Intcode),
    IntScript(IntScript),
}

impl Runnable {
    /// Parses a source for the `--cells` that was given, if any, and prints its warnings.
    pub fn parse(source: Source, cells: Option<CellMode>) -> Result<Runnable, Error> {
        match (source.language(), cells.unwrap_or_default()) {
            (Language::IntScript, CellMode::Exact) => Ok(Runnable::IntScript(source.intscript()?)),
            (Language::IntScript, mode) => Err(Error::new(format_args!(
                "--cells {mode} does not apply to IntScript, whose cells are always exact"
            ))),
            _ => Intcode::parse(source, cells).map(Runnable::Intcode),
        }
    }

    /// Compiles it ahead of time.
    pub fn build(&self, options: &BuildOptions) -> Result<Vec<u8>, Error> {
        Ok(match self {
            Runnable::Intcode(Intcode { program, saved: None, .. }) => program.build(options)?,
            Runnable::Intcode(saved) => saved.start(&RunOptions::default())?.build(options)?,
            Runnable::IntScript(script) => script.build(options)?,
        })
    }
}

/// An Intcode program, or a saved machine.
pub struct Intcode {
    /// It is empty for a saved machine.
    pub program: Program,
    /// A saved machine is read only once its memory limit is known.
    pub saved: Option<Source>,
    /// The mode that `--cells` has asked for, which a saved machine must have.
    cells: Option<CellMode>,
}

impl Intcode {
    /// As [`Runnable::parse`], but refuses IntScript.
    pub fn parse(source: Source, cells: Option<CellMode>) -> Result<Intcode, Error> {
        if source.language() == Language::SavedMachine {
            return Ok(Intcode { program: Vec::new().into(), saved: Some(source), cells });
        }
        let program = source.program(cells.unwrap_or_default())?;
        messages::report(program.warnings());
        Ok(Intcode { program, saved: None, cells })
    }

    /// The machine of `--resume`, or else its own, with the options' limits.
    pub fn start(&self, options: &RunOptions) -> Result<Machine, Error> {
        let limit = options.memory_limit();
        let (mut machine, name) = match (&self.saved, &options.resume) {
            (Some(saved), Some(_)) => {
                let name = saved.name();
                let message = format_args!("--resume does not apply to {name}, a saved machine");
                return Err(Error::new(message));
            }
            (None, Some(path)) => {
                (Machine::restore_within(path, limit)?, Some(path.to_string_lossy()))
            }
            (Some(saved), None) => (saved.restore(limit)?, Some(saved.name().into())),
            (None, None) => (self.program.start(), None),
        };
        let cells = machine.cell_mode();
        if let (Some(name), Some(demanded)) = (name, self.cells)
            && demanded != cells
        {
            return Err(Error::new(format_args!(
                "--cells {demanded} does not apply to {name}, whose cells are {cells}"
            )));
        }
        machine.limit_memory(limit).limit_steps(options.max_steps);
        if options.strict {
            machine.make_strict();
        }
        Ok(machine)
    }

    /// The same with `--set` applied, for a command that drives the machine itself.
    pub fn start_patched(&self, options: &RunOptions) -> Result<Machine, Error> {
        let (machine, program) = (self.start(options)?, self.program.clone());
        let mut driven = Driven { machine, manner: Plain, program };
        check_and_patch(&mut driven, self, options).map_err(Error::Usage)?;
        Ok(driven.machine)
    }

    /// Its program, or for a saved machine its cells with the disassembler's labels.
    pub fn labelled(&self, machine: &Machine) -> Program {
        match self.saved {
            Some(_) => machine.to_program().0.with_guessed_labels(),
            None => self.program.clone(),
        }
    }
}

impl From<Program> for Intcode {
    fn from(program: Program) -> Intcode {
        Intcode { program, saved: None, cells: None }
    }
}

impl ProgramInfo for Intcode {
    fn cell_count(&self) -> usize {
        self.program.cells().len()
    }

    fn value_of(&self, name: &str) -> Result<i64, String> {
        self.program.address_of(name).map_err(|why| why.to_string())
    }

    fn locate(&self, address: u64) -> Option<String> {
        self.program.locate(address.try_into().ok()?)
    }
}

/// An IntScript machine with the options' limits.
pub fn start_intscript(
    script: &IntScript,
    tiering: Tiering,
    options: &RunOptions,
) -> IntScriptMachine {
    let script = script.clone().with_tiering(tiering).with_memory_limit(options.memory_limit());
    let mut machine = script.start();
    machine.limit_steps(options.max_steps);
    machine
}
