//! A file or a text, and the language that it is in.

use std::fmt::{self, Debug, Display};
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

#[cfg(feature = "asm")]
use intcodec_asm::{Includes, Options};
use intcodec_isa::{read_file, read_stdin};
use intcodec_runtime::save;

use crate::cell_mode::CellMode;
#[cfg(any(doc, feature = "asm"))]
use crate::error::ErrorKind;
use crate::error::{Error, Result};
#[cfg(feature = "intscript")]
use crate::intscript::IntScript;
use crate::machine::Machine;
use crate::program::Program;

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// Cells.
    Intcode,
    /// Assembly, in a `.ints` file.
    Assembly,
    /// An IntScript integer or listing, in a `.is` file.
    IntScript,
    /// A saved machine, in a `.icsave` file.
    SavedMachine,
}

impl Language {
    /// The language that a file's extension names, in either case. Any other file is Intcode.
    pub fn of(path: impl AsRef<Path>) -> Language {
        let extension = path.as_ref().extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("ints") => Language::Assembly,
            Some("is") => Language::IntScript,
            _ if save::has_extension(path.as_ref()) => Language::SavedMachine,
            _ => Language::Intcode,
        }
    }
}

impl Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Language::Intcode => "Intcode",
            Language::Assembly => "assembly",
            Language::IntScript => "IntScript",
            Language::SavedMachine => "a saved machine",
        })
    }
}

/// A program or a saved machine that is yet to be parsed, for a host that takes any language.
///
/// ```
/// use intcodec::{CellMode, Language, Source};
///
/// let source = Source::new("a.ic", Language::of("a.ic"), "104,x");
/// let error = source.program(CellMode::Exact).unwrap_err();
/// assert_eq!(error.to_string(), "a.ic:1:5: `x` is not an integer");
/// ```
#[derive(Clone)]
pub struct Source {
    name: String,
    language: Language,
    bytes: Vec<u8>,
    /// A saved machine stays in its file, which may be larger than the memory limit.
    unread: Option<PathBuf>,
    #[cfg(feature = "asm")]
    includes: Includes,
}

impl Source {
    /// A text, which messages call `name`. Whatever has the mark of a saved machine is one. As assembly,
    /// it can include the built-in library but no file.
    pub fn new(name: impl Into<String>, language: Language, bytes: impl Into<Vec<u8>>) -> Source {
        let bytes = bytes.into();
        let language =
            if bytes.starts_with(save::MARK) { Language::SavedMachine } else { language };
        Source {
            name: name.into(),
            language,
            bytes,
            unread: None,
            #[cfg(feature = "asm")]
            includes: Includes::Denied,
        }
    }

    /// The same assembly, whose `INCLUDE` paths start from a folder, and cannot lead out of it.
    #[cfg(feature = "asm")]
    #[must_use]
    pub fn with_includes_from(self, folder: impl Into<PathBuf>) -> Source {
        Source { includes: Includes::Within(folder.into()), ..self }
    }

    /// A file, in [the language of its name](Language::of). As assembly, it can include any other file.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Io`], also for a text of over 1 GiB, or assembly of over 256 MiB.
    pub fn read(path: impl AsRef<Path>) -> Result<Source> {
        Source::read_as(&path, Language::of(&path))
    }

    /// As [`read`](Source::read), whatever the file's name.
    pub fn read_as(path: impl AsRef<Path>, language: Language) -> Result<Source> {
        let (path, name) = (path.as_ref(), path.as_ref().to_string_lossy());
        if language == Language::SavedMachine && path.is_file() {
            return Ok(Source { unread: Some(path.into()), ..Source::new(name, language, []) });
        }
        #[cfg(feature = "asm")]
        if language == Language::Assembly
            && path.metadata().is_ok_and(|file| file.len() > intcodec_asm::MAX_SOURCE_BYTES)
        {
            let limit = intcodec_asm::MAX_SOURCE_BYTES >> 20;
            let message = format_args!("{name} is past the size limit of {limit} MiB");
            return Err(Error::new(ErrorKind::Io(io::ErrorKind::FileTooLarge), message));
        }
        let source = Source::of_read(&name, language, read_file(path))?;
        #[cfg(feature = "asm")]
        let source = Source { includes: Includes::Beside(path.into()), ..source };
        Ok(source)
    }

    /// As [`read_as`](Source::read_as), from all of standard input, which counts as a text.
    pub fn read_stdin(language: Language) -> Result<Source> {
        Source::of_read("<stdin>", language, read_stdin())
    }

    fn of_read(name: &str, language: Language, bytes: io::Result<Vec<u8>>) -> Result<Source> {
        let bytes = bytes.map_err(|error| cannot_read(name, &error))?;
        Ok(Source::new(name, language, bytes))
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it holds.
    pub fn language(&self) -> Language {
        self.language
    }

    /// Its program, with cells of this mode.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Syntax`], or [`ErrorKind::Unsupported`] unless it is Intcode or, with the feature
    /// `asm`, assembly.
    pub fn program(&self, cells: CellMode) -> Result<Program> {
        let Source { name, bytes, .. } = self;
        match self.language {
            Language::Intcode => {
                Program::parse_cells(Some(name), bytes, cells).map_err(|error| self.advise(error))
            }
            Language::Assembly => cfg_select! {
                feature = "asm" => Ok(self.assemble(cells, false)?.0),
                _ => Err(Error::unsupported(format_args!("{name} needs the feature `asm`"))),
            },
            _ => Err(Error::wrong_language(name, self.language, "Intcode")),
        }
    }

    /// As [`program`](Source::program) for assembly, with a listing: addresses, cells and source side by
    /// side, and then the symbols.
    #[cfg(feature = "asm")]
    pub fn program_with_listing(&self, cells: CellMode) -> Result<(Program, String)> {
        match self.language {
            Language::Assembly => self.assemble(cells, true),
            other => Err(Error::wrong_language(&self.name, other, "assembly")),
        }
    }

    #[cfg(feature = "asm")]
    fn assemble(&self, cells: CellMode, lists: bool) -> Result<(Program, String)> {
        let options = Options { cells: cells.inner(), includes: self.includes.clone(), lists };
        Program::assemble_file(&self.name, &self.bytes, &options)
    }

    /// Its IntScript program.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Syntax`], or [`ErrorKind::Unsupported`] for another language.
    #[cfg(feature = "intscript")]
    pub fn intscript(&self) -> Result<IntScript> {
        match self.language {
            Language::IntScript => IntScript::parse_file(Some(&self.name), &self.bytes),
            _ => Err(Error::wrong_language(&self.name, self.language, "IntScript")),
        }
    }

    /// Its saved machine, as from [`Machine::restore_from`].
    pub fn restore(&self, max_memory: u64) -> Result<Machine> {
        Machine::read(&self.name, &mut self.contents()?, max_memory)
    }

    /// Its bytes. Those of a saved machine are read from its file only now.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Io`].
    pub fn contents(&self) -> Result<impl Read> {
        let contents: Box<dyn Read> = match &self.unread {
            Some(path) => Box::new(File::open(path).map_err(|why| cannot_read(&self.name, &why))?),
            None => Box::new(&self.bytes[..]),
        };
        Ok(contents)
    }

    fn advise(&self, error: Error) -> Error {
        #[cfg(feature = "asm")]
        if intcodec_asm::looks_like_assembly(&self.bytes) {
            return error.with_hint(
                "this looks like assembly, which is read from a file whose name ends in .ints",
            );
        }
        error
    }
}

fn cannot_read(name: &str, error: &io::Error) -> Error {
    Error::io(format_args!("cannot read {name}"), error)
}

impl Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Source").field(&self.name).field(&self.language).finish()
    }
}

impl Program {
    /// Reads a program file, of up to 1 GiB. With the feature `asm`, a `.ints` file may hold assembly.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Io`] or [`ErrorKind::Syntax`].
    pub fn load(path: impl AsRef<Path>) -> Result<Program> {
        let source = Source::read_as(&path, Language::Intcode)?;
        // Cells are read under any name, and no text is both.
        let cells = Program::parse_cells(Some(&source.name), &source.bytes, CellMode::Exact);
        if cells.is_err() && cfg!(feature = "asm") && Language::of(&path) == Language::Assembly {
            return Source { language: Language::Assembly, ..source }.program(CellMode::Exact);
        }
        cells
    }
}
