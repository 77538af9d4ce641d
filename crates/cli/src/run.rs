//! `intcodec jit` and `intcodec interp`.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use intcodec_intscript::compile;
use intcodec_isa::CellMode;
use intcodec_jit::Jit;
use intcodec_runtime::console::{self, RunOptions, cell_mode_parser};
use intcodec_runtime::native::Compiler;

use crate::error::{Error, Outcome};
use crate::intscript;
use crate::source::{self, Language};

#[derive(Args)]
pub struct RunArgs {
    /// The program, or - for Intcode on standard input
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

#[derive(Args)]
pub struct JitArgs {
    #[command(flatten)]
    run: RunArgs,

    /// Compile code once it has been reached N times; 0 compiles everything before it runs
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    hot: Option<u64>,
}

/// Which tiers a run may use.
#[derive(Clone, Copy)]
enum Tiers {
    Interpreter,
    Jit { hot: Option<u64> },
}

pub fn jit(args: &JitArgs) -> Outcome {
    run(&args.run, Tiers::Jit { hot: args.hot })
}

pub fn interp(args: &RunArgs) -> Outcome {
    run(args, Tiers::Interpreter)
}

fn run(args: &RunArgs, tiers: Tiers) -> Outcome {
    if Language::of(&args.file) == Language::IntScript {
        return run_intscript(args, tiers);
    }
    if args.decimal {
        return Err(Error::new(
            "--decimal is for IntScript; Intcode reads and writes decimal by default",
        ));
    }
    let cells = args.cells.unwrap_or_default();
    let program = source::load(&args.file, cells)?;
    let compiler = match tiers {
        Tiers::Interpreter => None,
        Tiers::Jit { hot } => Some(Jit::new(hot) as Arc<dyn Compiler>),
    };
    Ok(console::run(&program.image, &program.source_map, cells, compiler, &args.options))
}

fn run_intscript(args: &RunArgs, tiers: Tiers) -> Outcome {
    intscript::check_cells(args.cells)?;
    let program = intscript::load(&args.file)?;
    let native = || match tiers {
        Tiers::Interpreter => None,
        Tiers::Jit { hot } => Some(compile::jit(&program, hot.unwrap_or(compile::DEFAULT_HOT))),
    };
    Ok(intcodec_intscript::console::run(&program, native, &args.options, args.decimal))
}
