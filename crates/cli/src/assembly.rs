//! `intcodec asm` and `intcodec disasm`.

use std::path::PathBuf;

use clap::Args;
use intcodec::{CellMode, Language, Machine, Program};
use intcodec_console::{Int, integer};

use crate::error::Outcome;
use crate::machines::to_value;
use crate::runnable::Intcode;
use crate::{files, messages, source};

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
    /// The program or a saved machine, or - for standard input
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
    let program = source::read_as(&args.file, Language::Assembly)?.program(CellMode::Exact)?;
    messages::report(program.warnings());
    let text = format!("{program}\n");
    files::write_text(args.output.as_deref(), &args.file, text.as_bytes())
}

pub fn disasm(args: &DisasmArgs) -> Outcome {
    let Intcode { program, saved, .. } = Intcode::parse(source::read(&args.file)?, None)?;
    let (program, comment) = match saved {
        Some(saved) => cells_and_comment(&saved.restore(Machine::DEFAULT_MEMORY_LIMIT)?),
        None => (program, String::new()),
    };
    let max_steps = args.max_steps.or((!args.values.is_empty()).then_some(DEFAULT_MAX_STEPS));
    let text = match max_steps {
        Some(max_steps) => {
            program.disassemble_with_run(args.values.iter().map(to_value), max_steps)
        }
        None => program.disassemble(),
    };
    files::write_text(args.output.as_deref(), &args.file, (comment + &text).as_bytes())
}

/// A saved machine's cells, and a comment that says what they leave out.
fn cells_and_comment(machine: &Machine) -> (Program, String) {
    let ((program, far), ip, rb) = (machine.to_program(), machine.ip(), machine.rb());
    let far =
        if far == 0 { String::new() } else { format!(" Far cells that are left out: {far}.") };
    (program, format!("; A saved machine, with ip {ip} and rb {rb}.{far}\n"))
}
