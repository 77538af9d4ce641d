//! From a program or a machine to the bytes of what is built.

use intcodec_codegen::ObjectFile;
use intcodec_discover::Graph;
use intcodec_runtime::package::Package;

use super::c_library::VERSION;
use super::link::link;
use super::options::{BuildOptions, Emit};
use super::runtime_library::RuntimeLibrary;
use crate::error::{Error, Result};
use crate::intscript::IntScript;
use crate::machine::Machine;
use crate::program::Program;

impl Program {
    /// Compiles it ahead of time, with its mode of cells and its labels, and returns the file's bytes.
    /// Limits and strictness are left to whoever runs the result.
    ///
    /// ```
    /// use intcodec::{BuildOptions, Emit, Program};
    ///
    /// let options = BuildOptions::new(Emit::Object).with_target("aarch64-unknown-linux-gnu".parse()?);
    /// assert!(Program::parse("104,7, 99")?.build(&options)?.starts_with(b"\x7FELF"));
    /// # Ok::<(), intcodec::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Unsupported`](crate::ErrorKind::Unsupported) for a target that the back end makes no code for. For an
    /// executable also [`BadRuntime`](crate::ErrorKind::BadRuntime), [`Link`](crate::ErrorKind::Link) and
    /// [`Io`](crate::ErrorKind::Io).
    pub fn build(&self, options: &BuildOptions) -> Result<Vec<u8>> {
        if options.emit == Emit::Graph {
            return Ok(Graph::of_program(self.image().cells()).to_dot(self.names()).into());
        }
        let package = Package {
            cells: self.cell_mode().inner(),
            image: self.image().clone(),
            source_map: self.source_map().clone(),
            ..Package::default()
        };
        build(options, |object| add_intcode(object, package, 0, options))
    }
}

impl Machine {
    /// As [`Program::build`], for a result that goes on from here as a [saved](Machine::save) machine does.
    pub fn build(&self, options: &BuildOptions) -> Result<Vec<u8>> {
        if options.emit == Emit::Graph {
            return self.to_program().0.build(options);
        }
        let mut package = Package {
            cells: self.core.config().cells,
            image: self.core.memory().first_cells(),
            ..Package::default()
        };
        self.save_to(&mut package.saved)?;
        build(options, |object| add_intcode(object, package, self.core.ip(), options))
    }
}

impl IntScript {
    /// As [`Program::build`]. A graph and a symbol are [unsupported](crate::ErrorKind::Unsupported).
    pub fn build(&self, options: &BuildOptions) -> Result<Vec<u8>> {
        if options.emit == Emit::Graph || options.symbol.is_some() {
            let name = self.name.as_deref().unwrap_or("the program");
            return Err(Error::wrong_language(name, "IntScript", "Intcode"));
        }
        build(options, |object| {
            intcodec_intscript::compile::add_program(object, &self.program, &self.text)
                .map_err(Error::unsupported)
        })
    }
}

/// Makes an object, lets `fill` add the program, and links it if an executable is wanted.
fn build(
    options: &BuildOptions,
    fill: impl FnOnce(&mut ObjectFile) -> Result<()>,
) -> Result<Vec<u8>> {
    let BuildOptions { emit, target, runtime, .. } = options;
    let isa = intcodec_codegen::Target::portable(&target.0).map_err(Error::unsupported)?;
    let form = match emit {
        Emit::Ir => intcodec_codegen::Emit::Ir,
        Emit::Clif => intcodec_codegen::Emit::Clif,
        Emit::Assembly => intcodec_codegen::Emit::Assembly,
        _ => intcodec_codegen::Emit::Object,
    };
    let backend = options.backend.only().unwrap_or(intcodec_codegen::Backend::Cranelift);
    let mut object = ObjectFile::new(&isa, backend, form, VERSION).map_err(Error::unsupported)?;
    let library = match emit {
        Emit::Executable => Some(RuntimeLibrary::for_target(target, runtime.as_deref())?),
        _ => None,
    };
    fill(&mut object)?;
    let bytes = object.finish().map_err(Error::unsupported)?;
    match library {
        Some(library) => link(&bytes, &library, target),
        None => Ok(bytes),
    }
}

fn add_intcode(
    object: &mut ObjectFile,
    package: Package,
    ip: u64,
    options: &BuildOptions,
) -> Result<()> {
    let symbol = options.symbol.as_deref().unwrap_or("intcode_compiled");
    let contents = intcodec_aot::add_program(object, package, ip).map_err(Error::unsupported)?;
    let main = (options.emit == Emit::Executable).then_some("intcode_main");
    object.export_program(symbol, &contents, main).map_err(Error::unsupported)
}
