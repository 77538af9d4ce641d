//! Which processor to compile for, and with which of Cranelift's settings.

use std::fmt::{self, Display};

use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use target_lexicon::{Architecture, Triple};

/// Why no code could be made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl Error {
    /// An error with this message.
    pub fn new(message: impl Display) -> Error {
        Error(message.to_string())
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

impl From<cranelift_module::ModuleError> for Error {
    fn from(error: cranelift_module::ModuleError) -> Error {
        Error::new(format_args!("Cranelift failed: {error}"))
    }
}

/// A processor and an operating system.
#[derive(Clone)]
pub struct Target(pub(crate) OwnedTargetIsa);

impl Target {
    /// This very processor, with all its features, for code that runs in this process.
    pub fn this_process() -> Result<Target, Error> {
        Target::finish(cranelift_native::builder().map_err(Error::new)?, false)
    }

    /// Every processor of `triple`, for position-independent objects.
    pub fn portable(triple: &Triple) -> Result<Target, Error> {
        let is_supported = matches!(
            triple.architecture,
            Architecture::X86_64 | Architecture::Aarch64(_) | Architecture::Riscv64(_)
        ) && triple.pointer_width() == Ok(target_lexicon::PointerWidth::U64)
            && triple.endianness() == Ok(target_lexicon::Endianness::Little);
        let builder = is_supported.then(|| isa::lookup(triple.clone()).ok()).flatten().ok_or_else(|| {
            Error::new(format_args!("cannot compile for {triple}: the targets are little-endian, 64-bit x86_64, aarch64 and riscv64"))
        })?;
        Target::finish(builder, true)
    }

    fn finish(builder: isa::Builder, position_independent: bool) -> Result<Target, Error> {
        let switch = |on: bool| if on { "true" } else { "false" };
        let mut flags = settings::builder();
        for (name, value) in [
            // The front ends forward stores and fold constants themselves.
            ("opt_level", "none"),
            ("enable_verifier", switch(cfg!(debug_assertions))),
            ("is_pic", switch(position_independent)),
            // Tail calls need it.
            ("preserve_frame_pointers", "true"),
            // Nothing unwinds through native code.
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).map_err(Error::new)?;
        }
        builder.finish(settings::Flags::new(flags)).map(Target).map_err(Error::new)
    }

    /// Cranelift's view of it.
    pub fn isa(&self) -> &dyn isa::TargetIsa {
        &*self.0
    }
}
