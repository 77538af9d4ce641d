//! What to build, and for which machine.

use std::path::PathBuf;

use super::target::Target;
use crate::backend::Backend;
use crate::error::{Error, ErrorKind, Result};

/// The global symbols of `libintcode.a`, one a line.
const EXPORTS: &str = include_str!("../../build/exports.txt");

/// What a build makes. Only an executable and an object are stable; the texts are for reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Emit {
    /// An executable, which the target's C compiler links.
    Executable,
    /// An object, to link with the [C library](crate::c_library). That of IntScript has a `main`.
    Object,
    /// The optimised SSA form, as text.
    Ir,
    /// Cranelift IR, as text.
    Clif,
    /// Machine code, as text.
    Assembly,
    /// The blocks of an Intcode program and their live cells, as text for Graphviz.
    Graph,
}

/// The options of [`Program::build`](crate::Program::build) and its like.
#[derive(Clone, Debug)]
pub struct BuildOptions {
    pub(super) emit: Emit,
    pub(super) target: Target,
    pub(super) backend: Backend,
    pub(super) runtime: Option<PathBuf>,
    pub(super) symbol: Option<String>,
}

impl BuildOptions {
    /// Options that make this, for the [host](Target::host).
    pub fn new(emit: Emit) -> BuildOptions {
        BuildOptions {
            emit,
            target: Target::host(),
            backend: Backend::Auto,
            runtime: None,
            symbol: None,
        }
    }

    /// The same, for another target. An executable then needs [its runtime](BuildOptions::with_runtime).
    #[must_use]
    pub fn with_target(self, target: Target) -> BuildOptions {
        BuildOptions { target, ..self }
    }

    /// The same, with code made by this back end. [`Backend::Auto`] builds with Cranelift.
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> BuildOptions {
        BuildOptions { backend, ..self }
    }

    /// The same, linking an executable with the `libintcode.a` that is this file or is in this folder.
    #[must_use]
    pub fn with_runtime(self, path: impl Into<PathBuf>) -> BuildOptions {
        BuildOptions { runtime: Some(path.into()), ..self }
    }

    /// The same, with this C name for an Intcode program in place of `intcode_compiled`.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Syntax`], unless it is a C identifier that neither `main` nor the C library has taken.
    pub fn with_symbol(self, name: &str) -> Result<BuildOptions> {
        let is_identifier = name.starts_with(|c: char| !c.is_ascii_digit())
            && name.chars().all(|c| c == '_' || c.is_ascii_alphanumeric());
        let why = if !is_identifier {
            "expected a C identifier"
        } else if name == "main" || EXPORTS.lines().any(|export| export == name) {
            "the host or libintcode.a has a function of that name"
        } else {
            return Ok(BuildOptions { symbol: Some(name.into()), ..self });
        };
        Err(Error::new(ErrorKind::Syntax, why))
    }
}
