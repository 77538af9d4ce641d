//! From a file's name to a program.

use std::path::Path;

use intcodec_isa::{CellMode, Image, SourceMap, parse_program};

use crate::error::Error;
use crate::{assembly, files};

/// The language of a file, which its extension tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Intcode,
    Assembly,
    IntScript,
}

impl Language {
    pub fn of(path: &Path) -> Language {
        match path.extension() {
            Some(extension) if extension.eq_ignore_ascii_case("ints") => Language::Assembly,
            Some(extension) if extension.eq_ignore_ascii_case("is") => Language::IntScript,
            _ => Language::Intcode,
        }
    }
}

/// An Intcode program, from a file of cells or of assembly.
pub struct Program {
    pub image: Image,
    pub source_map: SourceMap,
}

/// Reads a program whose cells are to be of this mode.
pub fn load(path: &Path, cells: CellMode) -> Result<Program, Error> {
    match Language::of(path) {
        Language::Intcode => match parse_program(&files::read(path)?, cells) {
            Ok(image) => Ok(Program { image, source_map: SourceMap::default() }),
            Err(error) => Err(Error::new(format_args!("{}:{error}", path.display()))),
        },
        Language::Assembly => assembly::load(path, cells),
        Language::IntScript => Err(Error::new(format_args!(
            "{} is IntScript, and this works on Intcode only",
            path.display()
        ))),
    }
}
