//! The library's errors as exceptions.

use std::io;
use std::path::Path;

use intcodec::{Error, ErrorKind};
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;

use crate::iterables::Shortfall;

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
    fault(py, class, &message, kind, error.address())
}

/// The fault of a machine whose `values`, its inputs or outputs, do not fit.
pub fn memory_fault(py: Python<'_>, shortfall: Shortfall, values: &str) -> PyErr {
    let message = match shortfall {
        Shortfall::Limit(limit) => format!("memory limit of {limit} bytes reached by {values}"),
        Shortfall::OutOfMemory => format!("the system is out of memory for {values}"),
        Shortfall::Raised(error) => return error,
    };
    fault(py, "Fault", &message, "memory limit", None)
}

fn fault(py: Python<'_>, class: &str, message: &str, kind: &str, address: Option<i64>) -> PyErr {
    let class = py.import("intcodec._faults").and_then(|module| module.getattr(class));
    match class.and_then(|class| class.call1((message, kind, address))) {
        Ok(fault) => PyErr::from_value(fault),
        Err(failure) => failure,
    }
}

/// As [`exception`], but an `OSError` has its `errno` and `filename`, as one from `open` does.
pub fn file_exception(py: Python<'_>, error: Error, path: &Path) -> PyErr {
    match error.kind() {
        ErrorKind::Io(kind) if kind != io::ErrorKind::OutOfMemory => {
            os_error(py, &error, kind, path).map_or_else(|failure| failure, PyErr::from_value)
        }
        _ => exception(py, error),
    }
}

/// `OSError` picks its own subclass from the number.
fn os_error<'py>(
    py: Python<'py>,
    error: &Error,
    kind: io::ErrorKind,
    path: &Path,
) -> PyResult<Bound<'py, PyAny>> {
    let (class, filename) = (py.get_type::<PyOSError>(), path.as_os_str());
    match error.raw_os_error() {
        Some(code) if cfg!(windows) => {
            class.call1((0, io::Error::from_raw_os_error(code).to_string(), filename, code))
        }
        Some(code) => {
            class.call1((code, py.import("os")?.call_method1("strerror", (code,))?, filename))
        }
        None => {
            let code = py.import("errno")?.getattr(errno_name(kind))?;
            class.call1((code, error.to_string(), filename))
        }
    }
}

/// The name in `errno` for a failure that the library has found by itself.
fn errno_name(kind: io::ErrorKind) -> &'static str {
    match kind {
        io::ErrorKind::IsADirectory => "EISDIR",
        io::ErrorKind::PermissionDenied => "EACCES",
        io::ErrorKind::FileTooLarge => "EFBIG",
        io::ErrorKind::InvalidInput => "EINVAL",
        _ => "EIO",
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
