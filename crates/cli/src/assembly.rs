//! `intcodec asm` and `intcodec disasm`.

use std::path::PathBuf;

use clap::Args;
use intcodec_asm::Trace;
use intcodec_isa::{CellMode, Int};
use intcodec_runtime::console::integer;

use crate::error::Outcome;
use crate::files;
use crate::source::{self, Language};

const DEFAULT_MAX_STEPS: u64 = 10_000_000;

#[derive(Args)]
pub struct AsmArgs {
    /// The assembly source, or - for standard input
    file: PathBuf,

    /// Write the program here instead of to standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

#[derive(Args)]
pub struct DisasmArgs {
    /// The program, or - for standard input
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
    let bytes = source::read(&args.file, Language::Assembly)?;
    let image = source::assemble(&files::name(&args.file), &bytes, CellMode::Exact)?.image;
    let text = format!("{image}\n");
    files::write_text(args.output.as_deref(), &args.file, text.as_bytes())
}

pub fn disasm(args: &DisasmArgs) -> Outcome {
    let image = source::load(&args.file, CellMode::Exact)?.image;
    let max_steps = args.max_steps.or((!args.values.is_empty()).then_some(DEFAULT_MAX_STEPS));
    let trace = max_steps.map(|max_steps| Trace::record(&image, &args.values, max_steps));
    let text = intcodec_asm::disassemble(&image, trace.as_ref());
    files::write_text(args.output.as_deref(), &args.file, text.as_bytes())
}
