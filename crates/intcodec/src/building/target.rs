//! The kind of machine that is built for.

use std::fmt::{self, Display};
use std::str::FromStr;

use target_lexicon::{Architecture, BinaryFormat, Riscv64Architecture, Triple, Vendor};

use crate::error::{Error, ErrorKind, Result};

/// A processor and a system. It parses and prints as a triple, such as `aarch64-unknown-linux-gnu`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Target(pub(super) Triple);

impl Target {
    /// The one that this library was built for.
    pub fn host() -> Target {
        env!("INTCODEC_HOST_TRIPLE")
            .parse()
            .expect("Cranelift knows the triple that it is built for")
    }

    /// The extension of its executables: `exe`, or nothing.
    pub fn executable_extension(&self) -> &'static str {
        if self.0.binary_format == BinaryFormat::Coff { "exe" } else { "" }
    }

    /// Whether both use the same libraries and linkers, whatever their vendors and extensions.
    pub(super) fn is_compatible(&self, other: &Target) -> bool {
        let plain = |Target(triple): &Target| {
            let architecture = match triple.architecture {
                Architecture::Riscv64(_) => Architecture::Riscv64(Riscv64Architecture::Riscv64),
                other => other,
            };
            Triple { architecture, vendor: Vendor::Unknown, ..triple.clone() }
        };
        plain(self) == plain(other)
    }
}

impl FromStr for Target {
    type Err = Error;

    /// Reads any triple. One that code cannot be made for is refused by the build.
    fn from_str(text: &str) -> Result<Target> {
        text.parse().map(Target).map_err(|why| {
            Error::new(ErrorKind::Syntax, format_args!("unknown target `{text}`: {why}"))
        })
    }
}

impl Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
