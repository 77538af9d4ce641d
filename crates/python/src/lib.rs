//! `intcodec._native`: Python's objects over the `intcodec` library.
//!
//! The doc comments of classes and methods are their docstrings.

#![cfg(feature = "extension")]

mod errors;
mod forking;
mod input_source;
mod iterables;
mod machine;
mod numbers;
mod patience;
mod program;
mod slices;

#[pyo3::pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::machine::Machine;
    #[pymodule_export]
    use crate::program::Program;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        crate::forking::prepare();
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
