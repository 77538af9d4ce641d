//! `intcodec asm` and `intcodec disasm`.

use std::env;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use intcodec_asm::{Assembly, Diagnostics, Trace};
use intcodec_isa::{CellMode, Int};
use intcodec_runtime::console::integer;

use crate::error::{Error, Outcome};
use crate::files;
use crate::source::{self, Program};

const DEFAULT_MAX_STEPS: u64 = 10_000_000;

#[derive(Args)]
pub struct AsmArgs {
    /// The assembly source
    file: PathBuf,

    /// Write the program here instead of to standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

#[derive(Args)]
pub struct DisasmArgs {
    /// The program
    file: PathBuf,

    /// Run the program on these inputs, to find code that only a run reveals
    #[arg(value_name = "VALUE", value_parser = integer, value_delimiter = ',', allow_negative_numbers = true)]
    values: Vec<Int>,

    /// Run the program, with or without inputs, for at most N instructions [default: 10000000]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    max_steps: Option<u64>,

    /// Write the assembly here instead of to standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

pub fn asm(args: &AsmArgs) -> Outcome {
    let text = format!("{}\n", load(&args.file, CellMode::Exact)?.image);
    files::write_text(args.output.as_deref(), &args.file, text.as_bytes())
}

pub fn disasm(args: &DisasmArgs) -> Outcome {
    let image = source::load(&args.file, CellMode::Exact)?.image;
    let max_steps = args.max_steps.or((!args.values.is_empty()).then_some(DEFAULT_MAX_STEPS));
    let trace = max_steps.map(|max_steps| Trace::record(&image, &args.values, max_steps));
    let text = intcodec_asm::disassemble(&image, trace.as_ref());
    files::write_text(args.output.as_deref(), &args.file, text.as_bytes())
}

/// Assembles a file, and prints its errors and warnings.
pub fn load(path: &Path, cells: CellMode) -> Result<Program, Error> {
    match intcodec_asm::assemble(&path.to_string_lossy(), &files::read(path)?, cells) {
        Ok(Assembly { image, source_map, warnings }) => {
            report(&warnings);
            Ok(Program { image, source_map })
        }
        Err(errors) => {
            report(&errors);
            Err(Error::Reported)
        }
    }
}

fn report(diagnostics: &Diagnostics) {
    let mut stderr = io::stderr().lock();
    let colour = stderr.is_terminal()
        && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && env::var_os("TERM").is_none_or(|terminal| terminal != "dumb");
    // There is nowhere left to report a failure of standard error.
    let _ = stderr.write_all(diagnostics.render(colour).as_bytes());
}
