//! Why no code could be made.

use std::fmt::{self, Display};

/// Why no code could be made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl Error {
    /// An error with this message.
    pub fn new(message: impl Display) -> Error {
        Error(message.to_string())
    }

    /// The error for asking the direct emitter to serve another processor than its own.
    #[cfg(feature = "object")]
    pub fn lacks_direct_emitter(processor: impl Display) -> Error {
        Error::new(format_args!(
            "the direct back end makes only x86-64 code, and none for {processor}; use auto or cranelift"
        ))
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

#[cfg(feature = "cranelift")]
impl From<cranelift_module::ModuleError> for Error {
    fn from(error: cranelift_module::ModuleError) -> Error {
        Error::new(format_args!("Cranelift failed: {error}"))
    }
}
