//! The three kinds of cell.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::error::{Error, ErrorKind, Result};

/// What becomes of a result beyond 64 bits. It prints and parses as `exact`, `wrap` or `checked`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CellMode {
    /// It is kept exactly, as the language defines, up to 2<sup>24</sup> bits.
    #[default]
    Exact,
    /// It wraps in two's complement. This is the fastest mode.
    Wrap,
    /// It is an [`ErrorKind::Overflow`].
    Checked,
}

impl CellMode {
    pub(crate) fn of(inner: intcodec_isa::CellMode) -> CellMode {
        match inner {
            intcodec_isa::CellMode::Exact => CellMode::Exact,
            intcodec_isa::CellMode::Wrap => CellMode::Wrap,
            intcodec_isa::CellMode::Checked => CellMode::Checked,
        }
    }

    pub(crate) fn inner(self) -> intcodec_isa::CellMode {
        match self {
            CellMode::Exact => intcodec_isa::CellMode::Exact,
            CellMode::Wrap => intcodec_isa::CellMode::Wrap,
            CellMode::Checked => intcodec_isa::CellMode::Checked,
        }
    }
}

impl Display for CellMode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner().fmt(f)
    }
}

impl FromStr for CellMode {
    type Err = Error;

    fn from_str(name: &str) -> Result<CellMode> {
        name.parse().map(CellMode::of).map_err(|why| Error::new(ErrorKind::Syntax, why))
    }
}
