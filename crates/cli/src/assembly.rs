//! `intcodec asm` and `intcodec disasm`.

use std::env;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use intcodec_asm::{Assembly, Diagnostics};
use intcodec_isa::CellMode;

use crate::error::{Error, Outcome};
use crate::files;
use crate::source::Program;

#[derive(Args)]
pub struct AsmArgs {
    /// The assembly source
    file: PathBuf,

    /// Write the program here instead of to standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

#[derive(Args)]
pub struct DisasmArgs {}

pub fn asm(args: &AsmArgs) -> Outcome {
    let text = format!("{}\n", load(&args.file, CellMode::Exact)?.image);
    files::write_text(args.output.as_deref(), &args.file, text.as_bytes())
}

pub fn disasm(_: &DisasmArgs) -> Outcome {
    Err(Error::new("not built yet"))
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
