//! The choice of what makes machine code.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::error::{Error, ErrorKind};

/// What makes machine code, while a program [runs](crate::Tiering::with_backend) or when it is built.
/// Results never depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// The direct emitter first where there is one, and Cranelift for what stays hot and for building.
    #[default]
    Auto,
    /// Cranelift alone.
    Cranelift,
    /// The direct emitter alone. It compiles much sooner, but only for x86-64.
    Direct,
}

impl Backend {
    fn name(self) -> &'static str {
        match self {
            Backend::Auto => "auto",
            Backend::Cranelift => "cranelift",
            Backend::Direct => "direct",
        }
    }

    /// The only back end that it allows, if it allows only one.
    #[cfg(feature = "jit")]
    pub(crate) fn only(self) -> Option<intcodec_jit::Backend> {
        match self {
            Backend::Auto => None,
            Backend::Cranelift => Some(intcodec_jit::Backend::Cranelift),
            Backend::Direct => Some(intcodec_jit::Backend::Direct),
        }
    }
}

/// Its name, as `--backend` takes it.
impl Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Backend, Error> {
        let mut all = [Backend::Auto, Backend::Cranelift, Backend::Direct].into_iter();
        all.find(|backend| backend.name() == name).ok_or_else(|| {
            let message = format_args!("expected auto, cranelift or direct, but found `{name}`");
            Error::new(ErrorKind::Syntax, message)
        })
    }
}
