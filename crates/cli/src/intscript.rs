//! `intcodec intscript`.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use intcodec::Language;

use crate::error::Outcome;
use crate::{files, source};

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
    let program = source::read_as(file, Language::IntScript)?.intscript()?;
    let text = match direction {
        Direction::Encode(_) => format!("{}\n", program.encode()?),
        Direction::Decode(_) => program.to_string(),
    };
    files::write_text(output.as_deref(), file, text.as_bytes())
}
