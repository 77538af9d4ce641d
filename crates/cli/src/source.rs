//! From a `FILE` to a program, with its warnings printed.

use std::path::Path;

use intcodec::command::Runnable;
use intcodec::{CellMode, Language, Program, Result, Source};

use crate::{files, messages};

/// Reads a file in the language of its name.
pub fn read(file: &Path) -> Result<Source> {
    read_as(file, Language::of(file))
}

/// Reads a file, or standard input for `-`.
pub fn read_as(file: &Path, language: Language) -> Result<Source> {
    if files::is_stdin(file) {
        Source::read_stdin(language)
    } else {
        Source::read_as(file, language)
    }
}

/// Parses a source of any language.
pub fn parse(source: Source, cells: Option<CellMode>) -> Result<Runnable> {
    Runnable::of(source, cells)
        .inspect(|parsed| parsed.warnings().into_iter().for_each(messages::report))
}

/// Reads a file of cells or of assembly.
pub fn program(file: &Path, cells: CellMode) -> Result<Program> {
    read(file)?.program(cells).inspect(|program| messages::report(program.warnings()))
}
