//! The options of `intcodec build`, for every target.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use intcodec::{Backend, BuildOptions, CellMode, Emit};
use intcodec_console::FileKind;

use crate::error::Outcome;
use crate::files;
use crate::run_args::{backend_parser, cell_mode_parser};

#[derive(Args)]
pub struct BuildArgs {
    /// The program or a saved machine. Without it, an image for avr fetches its program from the host
    #[arg(value_name = "FILE")]
    pub file: Option<PathBuf>,

    /// Where to write [default: named after FILE; standard output for ir, clif, asm and cfg]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,

    /// A target triple such as aarch64-unknown-linux-gnu, or avr [default: this machine's]
    #[arg(long, value_name = "TRIPLE|avr")]
    pub target: Option<String>,

    /// That target's libintcode.a, to make an executable for another machine
    #[arg(long, value_name = "LIB")]
    pub runtime: Option<PathBuf>,

    /// What to make [default: exe, or hex for avr]
    #[arg(long, value_name = "KIND")]
    pub emit: Option<Product>,

    /// What becomes of a result beyond 64 bits [default: exact, or checked for avr]
    #[arg(long, value_name = "MODE", value_parser = cell_mode_parser())]
    pub cells: Option<CellMode>,

    /// What makes the machine code [default: auto]
    #[arg(long, value_name = "NAME", value_parser = backend_parser())]
    pub backend: Option<Backend>,

    /// The C name of the program in an object [default: intcode_compiled]
    #[arg(long, value_name = "NAME", value_parser = c_name)]
    pub symbol: Option<String>,

    /// The microcontroller, for avr: atmega328p or atmega2560 [default: atmega328p]
    #[arg(long)]
    pub mcu: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Product {
    /// An executable
    Exe,
    /// An object file, to link with libintcode.a
    Obj,
    /// The optimised SSA form, as text
    Ir,
    /// Cranelift IR, as text
    Clif,
    /// Machine code, as text
    Asm,
    /// A Graphviz picture of the blocks and their live cells
    Cfg,
    /// An Intel HEX image, for avr
    Hex,
    /// An Arduino sketch
    Ino,
}

fn c_name(text: &str) -> intcodec::Result<String> {
    BuildOptions::new(Emit::Object).with_symbol(text).map(|_| text.into())
}

impl BuildArgs {
    /// Writes the product to `-o`, or else to a file named after the input, with this extension.
    pub fn write(&self, extension: &str, bytes: &[u8], kind: FileKind) -> Outcome {
        let path = self.output_path(extension);
        match &self.file {
            Some(input) => files::write_product(&path, input, bytes, kind),
            None => files::write(&path, bytes, kind),
        }
    }

    /// Where [`BuildArgs::write`] writes.
    pub fn output_path(&self, extension: &str) -> PathBuf {
        let input = self.file.as_deref().unwrap_or(Path::new("intcode"));
        match &self.output {
            // Windows runs no file without it, and its compilers add it too.
            Some(path) if cfg!(windows) && extension == "exe" && files::lacks_extension(path) => {
                path.with_extension(extension)
            }
            Some(path) => path.clone(),
            None => files::named_after(input, extension),
        }
    }
}
