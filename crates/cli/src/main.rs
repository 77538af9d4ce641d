//! The `intcodec` command.

mod assembly;
mod avr;
mod bench;
mod build;
mod build_args;
mod debug;
mod error;
mod files;
mod intscript;
mod line_editor;
mod machines;
mod messages;
mod profile;
mod run;
mod run_args;
mod runnable;
mod runtime;
mod screen;
mod serial;
mod source;

use std::env;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use intcodec_console::{Status, ignore_write_signals, parse_arguments};

use error::Outcome;

const EXAMPLES: &str = "\
Examples:
  intcodec jit day9.ic 2                           Run a program with the input 2
  intcodec jit day25.ic --ascii --save a.icsave    Play a text adventure, and save it at the end of input
  intcodec jit a.icsave --ascii                    Go on from there
  intcodec jit day2.ic --set 1=12 --peek 0         Patch a cell, and print one after the halt
  intcodec build -o day9 day9.ic                   Make an executable
  intcodec build --target avr day9.ic              Make an image for an Arduino Uno
  intcodec debug day9.ic 1                         Step through it
  intcodec profile day9.ic 2                       See where its instructions go
  intcodec jit day13.ic --screen --set 0=2         Play a game with the arrow keys
  intcodec disasm day9.ic                          Read a program as assembly

A FILE that ends in .ints is assembly, in .is IntScript, in .icsave a saved machine, and otherwise
Intcode; - is standard input.
The exit status is 0 after a halt, 1 after a fault, and 2 for bad usage or a bad file.";

/// A compiler from Intcode to native code
#[derive(Parser)]
#[command(name = "intcodec", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

// Describing the options of every command would slow the start of each.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Run a program, compiling what gets hot
    #[command(visible_alias = "run", after_help = EXAMPLES)]
    Jit(run::JitArgs),
    /// Run a program in the interpreter alone
    Interp(run::InterpArgs),
    /// Compile a program ahead of time
    Build(build_args::BuildArgs),
    /// Step through a program, forwards and back
    Debug(debug::DebugArgs),
    /// Count where a run's instructions go
    Profile(profile::ProfileArgs),
    /// Compare the tiers on one program
    Bench(bench::BenchArgs),
    /// Be the host of a board on a serial port
    Serial(serial::SerialArgs),
    /// Assemble a source file into Intcode
    Asm(assembly::AsmArgs),
    /// Disassemble a program
    Disasm(assembly::DisasmArgs),
    /// Convert between IntScript integers and listings
    Intscript(intscript::IntScriptArgs),
    /// Write out the C header and the static library
    Runtime(runtime::RuntimeArgs),
    /// Print a shell's completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "intcodec", &mut script);
    files::print(&script)
}

fn main() -> ExitCode {
    ignore_write_signals();
    let Cli { command } = parse_arguments(env::args_os()).unwrap_or_else(|error| error.exit());
    let outcome = match command {
        Command::Jit(args) => run::jit(&args),
        Command::Interp(args) => run::interp(&args),
        Command::Build(args) => build::build(&args),
        Command::Debug(args) => debug::debug(&args),
        Command::Profile(args) => profile::profile(&args),
        Command::Bench(args) => bench::bench(&args),
        Command::Serial(args) => serial::serial(&args),
        Command::Asm(args) => assembly::asm(&args),
        Command::Disasm(args) => assembly::disasm(&args),
        Command::Intscript(args) => intscript::convert(&args),
        Command::Runtime(args) => runtime::write_runtime(&args),
        Command::Completions { shell } => completions(shell),
    };
    let status: Status = outcome.unwrap_or_else(error::Error::report);
    ExitCode::from(status as u8)
}
