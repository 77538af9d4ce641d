//! What every command that runs a program is given.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Arg, Args};
use intcodec::{Backend, CellMode};
use intcodec_console::RunOptions;

use crate::error::Error;

#[derive(Args)]
pub struct RunArgs {
    /// The program or a saved machine, or - for Intcode on standard input
    pub file: PathBuf,

    /// What becomes of a result beyond 64 bits [default: exact]
    #[arg(long, value_name = "MODE", value_parser = cell_mode_parser())]
    pub cells: Option<CellMode>,

    #[command(flatten)]
    pub options: RunOptions,

    /// IntScript only: read and write a number a line
    #[arg(long)]
    pub decimal: bool,
}

impl RunArgs {
    /// Refuses those of the named options that were given, for a command that has no use for them.
    pub fn refuse(&self, names: &[&str], command: &str) -> Result<(), Error> {
        let RunOptions { peek, save, max_steps, handshake, trace, stats, .. } = &self.options;
        let given = [
            ("peek", !peek.is_empty()),
            ("save", save.is_some()),
            ("max-steps", max_steps.is_some()),
            ("handshake", *handshake),
            ("trace", *trace),
            ("stats", *stats),
        ];
        match given.into_iter().find(|(name, is_given)| *is_given && names.contains(name)) {
            Some((name, _)) => Err(Error::new(format_args!(
                "--{name} does not apply to {command}; use it with jit"
            ))),
            None => Ok(()),
        }
    }

    /// Refuses `--decimal`, for a program that is Intcode.
    pub fn refuse_decimal(&self) -> Result<(), Error> {
        let why = "--decimal is for IntScript; Intcode reads and writes decimal by default";
        if self.decimal { Err(Error::new(why)) } else { Ok(()) }
    }
}

/// The parser of `--cells`.
pub fn cell_mode_parser() -> impl TypedValueParser<Value = CellMode> {
    let modes = [
        PossibleValue::new("exact").help("kept exactly, up to 2^24 bits"),
        PossibleValue::new("wrap").help("wrapped in two's complement"),
        PossibleValue::new("checked").help("a fault"),
    ];
    PossibleValuesParser::new(modes).try_map(|name| name.parse::<CellMode>())
}

/// The parser of `--backend`.
pub fn backend_parser() -> impl TypedValueParser<Value = Backend> {
    let backends = [
        PossibleValue::new("auto")
            .help("Cranelift, after a quick start with the direct emitter in jit"),
        PossibleValue::new("cranelift").help("Cranelift alone"),
        PossibleValue::new("direct").help("the direct emitter alone, which is only for x86-64"),
    ];
    PossibleValuesParser::new(backends).try_map(|name| name.parse::<Backend>())
}

/// Leaves the named options out of a command's help.
pub fn hiding(names: &[&str]) -> impl FnMut(Arg) -> Arg {
    |arg| {
        if arg.get_long().is_some_and(|name| names.contains(&name)) { arg.hide(true) } else { arg }
    }
}
