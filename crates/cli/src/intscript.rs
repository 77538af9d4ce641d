//! IntScript on the command line.

use std::path::Path;

use clap::Args;
use intcodec_codegen::ObjectFile;
use intcodec_isa::CellMode;

use crate::error::{Error, Outcome};
use crate::run::{RunArgs, Tiers};

#[derive(Args)]
pub struct IntScriptArgs {}

pub fn convert(_: &IntScriptArgs) -> Outcome {
    Err(Error::new("not built yet"))
}

pub fn run(_: &RunArgs, _: Tiers) -> Outcome {
    Err(Error::new("not built yet"))
}

pub fn add_program(
    _: &mut ObjectFile,
    _: &Path,
    _: Option<CellMode>,
    _: &str,
    _: bool,
) -> Result<(), Error> {
    Err(Error::new("not built yet"))
}
