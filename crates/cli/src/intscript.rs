//! IntScript on the command line.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use intcodec_codegen::ObjectFile;
use intcodec_intscript::{Program, codec, compile};
use intcodec_isa::CellMode;

use crate::error::{Error, Outcome};
use crate::files;

#[derive(Args)]
pub struct IntScriptArgs {
    #[command(subcommand)]
    direction: Direction,
}

#[derive(Subcommand)]
enum Direction {
    /// Print a program's smallest integer
    Encode(Conversion),
    /// Print a program as an indented listing
    Decode(Conversion),
}

#[derive(Args)]
struct Conversion {
    /// The program, as an integer or a listing, or - for standard input
    file: PathBuf,

    /// Where to write [default: standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

pub fn convert(IntScriptArgs { direction }: &IntScriptArgs) -> Outcome {
    let (Direction::Encode(Conversion { file, output })
    | Direction::Decode(Conversion { file, output })) = direction;
    let program = load(file)?;
    let text = match direction {
        Direction::Encode(_) => format!("{}\n", codec::encode(&program).map_err(in_file(file))?),
        Direction::Decode(_) => program.to_string(),
    };
    files::write_text(output.as_deref(), file, text.as_bytes())
}

/// Reads a `.is` file.
pub fn load(file: &Path) -> Result<Program, Error> {
    Program::parse(&files::read(file)?).map_err(in_file(file))
}

fn in_file(file: &Path) -> impl Fn(intcodec_intscript::Error) -> Error {
    |error| Error::new(error.in_file(files::name(file)))
}

/// Refuses every `--cells` but the one that IntScript has.
pub fn check_cells(cells: Option<CellMode>) -> Result<(), Error> {
    match cells.unwrap_or_default() {
        CellMode::Exact => Ok(()),
        mode => Err(Error::new(format_args!(
            "--cells {mode} does not apply to IntScript, whose cells are always exact"
        ))),
    }
}

/// The C interface runs Intcode only, so an IntScript object always has its own `main`.
pub fn add_program(
    object: &mut ObjectFile,
    file: &Path,
    cells: Option<CellMode>,
    symbol: Option<&str>,
) -> Result<(), Error> {
    check_cells(cells)?;
    if symbol.is_some() {
        return Err(Error::new(
            "--symbol does not apply to IntScript, whose objects are whole programs with a `main`",
        ));
    }
    let source = files::read(file)?;
    let program = Program::parse(&source).map_err(in_file(file))?;
    Ok(compile::add_program(object, &program, &source)?)
}
