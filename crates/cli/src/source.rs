//! Reading a `FILE`.

use std::path::Path;

use intcodec::{CellMode, Language, Program, Result, Source};

use crate::{files, messages};

/// Reads a file in the language of its name.
pub fn read(file: &Path) -> Result<Source> {
    read_as(file, Language::of(file))
}

/// Reads a file, or standard input for `-`, which can include the files below the current folder.
pub fn read_as(file: &Path, language: Language) -> Result<Source> {
    if files::is_stdin(file) {
        Ok(Source::read_stdin(language)?.with_includes_from("."))
    } else {
        Source::read_as(file, language)
    }
}

/// Reads a file of cells or of assembly, and prints its warnings.
pub fn program(file: &Path, cells: CellMode) -> Result<Program> {
    read(file)?.program(cells).inspect(|program| messages::report(program.warnings()))
}
