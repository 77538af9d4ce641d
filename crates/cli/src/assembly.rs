//! `intcodec asm` and `intcodec disasm`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use clap::Args;
use intcodec::{CellMode, Host, Language, Machine, Program, Value};
use intcodec_console::{Address, Console, Encoding, Int, IoOptions, RunOptions, patch};

use crate::error::{Error, Outcome};
use crate::machines::to_value;
use crate::runnable::Intcode;
use crate::{files, messages, source};

const DEFAULT_MAX_STEPS: u64 = 10_000_000;
/// The run of `disasm` ends once its cells take this many bytes.
const MAX_MEMORY: u64 = 1 << 30;

#[derive(Args)]
pub struct AsmArgs {
    /// The assembly source, or - for standard input
    file: PathBuf,

    /// Write the program here instead of to standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// Write a listing instead: addresses, cells and source side by side, then the symbols
    #[arg(long)]
    list: bool,
}

#[derive(Args)]
#[command(mut_arg("values", |values| {
    values.help("Run the program on these inputs, to find code that only a run reveals")
}))]
pub struct DisasmArgs {
    /// The program or a saved machine, or - for standard input
    file: PathBuf,

    #[command(flatten)]
    io: IoOptions,

    /// Patch a cell for the run, but not in the listing; repeats
    #[arg(long, value_name = "A=V", value_parser = patch)]
    set: Vec<(Address, Int)>,

    /// Run the program, with or without inputs, for at most N instructions [default: 10000000]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    max_steps: Option<u64>,

    /// Write the assembly here instead of to standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

pub fn asm(args: &AsmArgs) -> Outcome {
    let read = || source::read_as(&args.file, Language::Assembly);
    let (program, listing) = match args.list {
        true => read()?.program_with_listing(CellMode::Exact)?,
        false => (read()?.program(CellMode::Exact)?, String::new()),
    };
    messages::report(program.warnings());
    let output = args.output.as_deref();
    files::check_not_included(output, &program)?;
    match args.list {
        true => files::write_text(output, &args.file, listing.as_bytes()),
        false => files::write_formatted(output, &args.file, format_args!("{program}\n")),
    }
}

pub fn disasm(args: &DisasmArgs) -> Outcome {
    let Intcode { program, saved, .. } = Intcode::parse(source::read(&args.file)?, None)?;
    files::check_not_included(args.output.as_deref(), &program)?;
    let (program, comment) = match saved {
        Some(saved) => cells_and_comment(&saved.restore(Machine::DEFAULT_MEMORY_LIMIT)?),
        None => (program, String::new()),
    };
    let text = if args.asks_for_run() { with_run(program, args)? } else { program.disassemble() };
    files::write_text(args.output.as_deref(), &args.file, (comment + &text).as_bytes())
}

impl DisasmArgs {
    fn asks_for_run(&self) -> bool {
        let DisasmArgs { io, set, max_steps, .. } = self;
        let has_input = !io.values.is_empty() || io.eof.is_some() || self.is_text();
        has_input || !set.is_empty() || max_steps.is_some()
    }

    fn is_text(&self) -> bool {
        self.io.encoding() != Encoding::Decimal
    }
}

fn with_run(program: Program, args: &DisasmArgs) -> Result<String, Error> {
    let options = RunOptions {
        set: args.set.clone(),
        max_steps: Some(args.max_steps.unwrap_or(DEFAULT_MAX_STEPS)),
        max_memory: Some(MAX_MEMORY),
        ..RunOptions::default()
    };
    let intcode = Intcode::from(program.interpreted());
    let mut machine = intcode.start_patched(&options)?;
    machine.extend(args.io.first_inputs().iter().map(to_value));
    // Nobody could answer at a terminal, since the program's questions are dropped.
    let reads_stdin = args.is_text() && !io::stdin().is_terminal();
    let mut host = LaterInput {
        stdin: reads_stdin.then(|| Console::new(args.io.encoding(), false)),
        eof: args.io.eof.as_ref().map(to_value),
    };
    Ok(intcode.program.disassemble_with_machine(machine, &mut host))
}

/// The input that follows the `VALUE`s and the lines. Output is dropped.
struct LaterInput {
    stdin: Option<Console>,
    eof: Option<Value>,
}

impl Host for LaterInput {
    fn input(&mut self) -> Option<Value> {
        let read = self.stdin.as_mut().map_or(Ok(None), Console::read).ok()?;
        read.as_ref().map(to_value).or_else(|| self.eof.clone())
    }

    fn output(&mut self, _: Value) {}
}

/// A saved machine's cells, and a comment that says what they leave out.
fn cells_and_comment(machine: &Machine) -> (Program, String) {
    let ((program, far), ip, rb) = (machine.to_program(), machine.ip(), machine.rb());
    let far =
        if far == 0 { String::new() } else { format!(" Far cells that are left out: {far}.") };
    (program, format!("; A saved machine, with ip {ip} and rb {rb}.{far}\n"))
}
