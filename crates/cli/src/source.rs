//! From a file's name to a program.

use std::env;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use intcodec_asm::{Assembly, Diagnostics, MAX_SOURCE_BYTES};
use intcodec_isa::{CellMode, Image, Opcode, Parsed, SourceMap, parse_with_warning, text};

use crate::error::Error;
use crate::files;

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
    /// The warning that a file of cells got, if it may have been meant otherwise.
    pub warning: String,
}

/// Reads a program whose cells are to be of this mode, and prints its warnings.
pub fn load(path: &Path, cells: CellMode) -> Result<Program, Error> {
    parse(path, &read(path, Language::of(path))?, cells)
}

/// Reads a file in `language`. One that is too large for the assembler is refused unread.
pub fn read(path: &Path, language: Language) -> Result<Vec<u8>, Error> {
    let is_too_large = || path.metadata().is_ok_and(|file| file.len() > MAX_SOURCE_BYTES);
    if language == Language::Assembly && !files::is_stdin(path) && is_too_large() {
        let (name, limit) = (path.display(), MAX_SOURCE_BYTES >> 20);
        return Err(Error::new(format_args!("{name} is past the size limit of {limit} MiB")));
    }
    files::read(path)
}

/// As [`load`], for a file that has been read.
pub fn parse(path: &Path, bytes: &[u8], cells: CellMode) -> Result<Program, Error> {
    let name = files::name(path);
    match Language::of(path) {
        Language::Intcode => parse_cells(&name, bytes, cells),
        Language::Assembly => assemble(&name, bytes, cells),
        Language::IntScript => {
            Err(Error::new(format_args!("{name} is IntScript, and this works on Intcode only")))
        }
    }
}

fn parse_cells(name: &str, bytes: &[u8], cells: CellMode) -> Result<Program, Error> {
    let Parsed { image, warning } = parse_with_warning(bytes, cells).map_err(|error| {
        let hint = if looks_like_assembly(bytes) {
            "\nhint: this looks like assembly, which is read from a file whose name ends in .ints"
        } else {
            ""
        };
        Error::new(format_args!("{name}:{error}{hint}"))
    })?;
    let warning = warning.map(|warning| format!("warning: {name}:{warning}\n")).unwrap_or_default();
    // There is nowhere left to report a failure of standard error.
    let _ = io::stderr().write_all(warning.as_bytes());
    Ok(Program { image, source_map: SourceMap::default(), warning })
}

/// Whether a line near the top begins with an instruction or with data, after any label.
fn looks_like_assembly(bytes: &[u8]) -> bool {
    const BYTES_SEARCHED: usize = 1 << 16;
    let mnemonics = Opcode::ALL.iter().map(|opcode| opcode.mnemonic());
    let mnemonics = mnemonics.chain(["HALT", "DB", "DATA", "ASCII"]);
    let top = text::decode(&bytes[..bytes.len().min(BYTES_SEARCHED)]);
    top.lines().any(|line| {
        let code = line.split([';', '#', '/']).next().unwrap_or(line);
        let first = code.split_whitespace().find(|word| !word.ends_with(':'));
        first.is_some_and(|word| mnemonics.clone().any(|name| name.eq_ignore_ascii_case(word)))
    })
}

/// Assembles a file, and prints its errors and warnings.
pub fn assemble(name: &str, bytes: &[u8], cells: CellMode) -> Result<Program, Error> {
    match intcodec_asm::assemble(name, bytes, cells) {
        Ok(Assembly { image, source_map, warnings }) => {
            report(&warnings);
            Ok(Program { image, source_map, warning: String::new() })
        }
        Err(errors) => {
            report(&errors);
            Err(Error::Reported)
        }
    }
}

fn report(diagnostics: &Diagnostics) {
    let mut stderr = io::stderr().lock();
    let colour = stderr.is_terminal()
        && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && env::var_os("TERM").is_none_or(|terminal| terminal != "dumb");
    // There is nowhere left to report a failure of standard error.
    let _ = stderr.write_all(diagnostics.render(colour).as_bytes());
}
