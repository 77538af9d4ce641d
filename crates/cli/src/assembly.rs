//! `intcodec asm` and `intcodec disasm`.

use std::path::Path;

use clap::Args;
use intcodec_isa::CellMode;

use crate::error::{Error, Outcome};
use crate::source::Program;

#[derive(Args)]
pub struct AsmArgs {}

#[derive(Args)]
pub struct DisasmArgs {}

pub fn asm(_: &AsmArgs) -> Outcome {
    Err(Error::new("not built yet"))
}

pub fn disasm(_: &DisasmArgs) -> Outcome {
    Err(Error::new("not built yet"))
}

pub fn load(_: &Path, _: CellMode) -> Result<Program, Error> {
    Err(Error::Reported)
}
