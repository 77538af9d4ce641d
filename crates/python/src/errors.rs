//! The library's errors as exceptions.

use std::io;

use intcodec::{Error, ErrorKind};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// A fault, an `OSError` or a `ValueError`.
pub fn exception(py: Python<'_>, error: Error) -> PyErr {
    let (class, kind) = match error.kind() {
        ErrorKind::Io(kind) => return io::Error::new(kind, error.to_string()).into(),
        ErrorKind::NeedsInput => ("NeedsInput", "input"),
        ErrorKind::Halted => ("Halted", "halted"),
        ErrorKind::Opcode => ("Fault", "opcode"),
        ErrorKind::Mode | ErrorKind::ImmediateWrite => ("Fault", "mode"),
        ErrorKind::Address => ("Fault", "address"),
        ErrorKind::RelativeBase => ("Fault", "relative base"),
        ErrorKind::Overflow => ("Fault", "overflow"),
        ErrorKind::StepLimit => ("Fault", "step limit"),
        ErrorKind::MemoryLimit => ("Fault", "memory limit"),
        ErrorKind::NumberLimit => ("Fault", "number limit"),
        _ => return PyValueError::new_err(error.to_string()),
    };
    // The library's hint names the mode as Rust does.
    let message = error.to_string().replace("`CellMode::Wrap`", "`cells=\"wrap\"`");
    let class = py.import("intcodec._faults").and_then(|module| module.getattr(class));
    match class.and_then(|class| class.call1((message, kind, error.address()))) {
        Ok(fault) => PyErr::from_value(fault),
        Err(failure) => failure,
    }
}

/// Turns a result of the library into one of Python.
pub trait OrRaise<T> {
    fn or_raise(self, py: Python<'_>) -> PyResult<T>;
}

impl<T> OrRaise<T> for intcodec::Result<T> {
    #[inline]
    fn or_raise(self, py: Python<'_>) -> PyResult<T> {
        self.map_err(|error| exception(py, error))
    }
}
