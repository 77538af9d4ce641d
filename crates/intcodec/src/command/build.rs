//! Compiling ahead of time.

use std::path::Path;

use intcodec_codegen::{ObjectFile, Target};
use intcodec_discover::Graph;
use intcodec_runtime::package::Package;
use target_lexicon::{BinaryFormat, Triple};

use super::link::link;
use super::runnable::{Kind, Runnable, copy_source};
use super::runtime_library::{HOST_TRIPLE, RuntimeLibrary, VERSION_MARK};
use crate::error::{Error, Result};
use crate::source::Source;

/// What to make of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emit<'a> {
    /// An executable, with the runtime library at this path or the one that is carried.
    Executable(Option<&'a Path>),
    /// An object, in which the program has this C name or the usual one.
    Object(Option<&'a str>),
    /// The optimised SSA form, as text.
    Ir,
    /// Cranelift IR, as text.
    Clif,
    /// Machine code, as text.
    Assembly,
    /// A Graphviz picture of its blocks.
    Graph,
}

impl Runnable {
    /// Compiles it for a target triple, or for this machine.
    pub fn build(&self, triple: Option<&str>, emit: Emit<'_>) -> Result<Vec<u8>> {
        let triple = parse_triple(triple.unwrap_or(HOST_TRIPLE))?;
        let target = Target::portable(&triple).map_err(Error::unsupported)?;
        let mut library = None;
        let form = match emit {
            Emit::Executable(path) => {
                library = Some(RuntimeLibrary::for_target(&triple, path)?);
                intcodec_codegen::Emit::Object
            }
            Emit::Object(_) => intcodec_codegen::Emit::Object,
            Emit::Ir => intcodec_codegen::Emit::Ir,
            Emit::Clif => intcodec_codegen::Emit::Clif,
            Emit::Assembly => intcodec_codegen::Emit::Assembly,
            Emit::Graph => {
                return Ok(Graph::of_program(self.program()?.0.image().cells()).to_dot().into());
            }
        };
        let mut object =
            ObjectFile::new(&target, form, VERSION_MARK).map_err(Error::unsupported)?;
        self.add_to(&mut object, emit)?;
        let bytes = object.finish().map_err(Error::unsupported)?;
        match library {
            Some(library) => link(&bytes, &library, &triple),
            None => Ok(bytes),
        }
    }

    fn add_to(&self, object: &mut ObjectFile, emit: Emit<'_>) -> Result<()> {
        let symbol = if let Emit::Object(symbol) = emit { symbol } else { None };
        let (package, ip) = match &self.kind {
            // The C interface runs Intcode only.
            Kind::IntScript(..) if symbol.is_some() => {
                return Err(Error::unsupported(
                    "--symbol does not apply to IntScript, whose objects are whole programs with a `main`",
                ));
            }
            Kind::IntScript(script, source) => {
                let text = bytes_of(source)?;
                return intcodec_intscript::compile::add_program(object, &script.program, &text)
                    .map_err(Error::unsupported);
            }
            Kind::Program(program) => {
                let package = Package {
                    cells: program.cell_mode().inner(),
                    image: program.image().clone(),
                    source_map: program.source_map().clone(),
                    ..Package::default()
                };
                (package, 0)
            }
            Kind::Saved(source) => {
                let machine = self.prepare(&Default::default(), false)?.machine;
                let (cells, image) = (machine.config().cells, machine.memory().first_cells());
                (
                    Package { cells, image, saved: bytes_of(source)?, ..Package::default() },
                    machine.ip(),
                )
            }
        };
        let symbol = symbol.unwrap_or("intcode_compiled");
        let contents =
            intcodec_aot::add_program(object, package, ip).map_err(Error::unsupported)?;
        let main = matches!(emit, Emit::Executable(_)).then_some("intcode_main");
        object.export_program(symbol, &contents, main).map_err(Error::unsupported)
    }
}

/// How the name of an executable ends on a target, or on this machine.
pub fn executable_extension(triple: Option<&str>) -> &'static str {
    let triple = parse_triple(triple.unwrap_or(HOST_TRIPLE));
    if triple.is_ok_and(|triple| triple.binary_format == BinaryFormat::Coff) { "exe" } else { "" }
}

fn bytes_of(source: &Source) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    copy_source(source, &mut bytes).map(|()| bytes)
}

fn parse_triple(text: &str) -> Result<Triple> {
    text.parse().map_err(|error| {
        Error::unsupported(format_args!(
            "unknown target `{text}`: {error}; expected avr or a triple such as {HOST_TRIPLE}"
        ))
    })
}
