//! Integers of any size, between Python and the library.
//!
//! Large ones go by their bytes, as Python limits the length of decimal text.

use std::convert::Infallible;

use intcodec::Value;
use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBytes, PyInt};

/// A value as an argument or a result: an `int`, a boolean, or whatever has `__index__`.
pub struct Number(pub Value);

impl FromPyObject<'_, '_> for Number {
    type Error = PyErr;

    #[inline]
    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Number> {
        // The booleans of numpy warn or fail when they are taken as an index.
        if !object.is_instance_of::<PyInt>()
            && let Ok(flag) = object.extract::<bool>()
        {
            return Ok(Number(flag.into()));
        }
        match object.extract::<i64>() {
            Ok(small) => Ok(Number(small.into())),
            Err(error) if error.is_instance_of::<PyOverflowError>(object.py()) => big(&object),
            Err(_) => Err(PyTypeError::new_err(format!(
                "expected an int, not {}",
                object.get_type().name()?
            ))),
        }
    }
}

#[cold]
fn big(object: &Bound<'_, PyAny>) -> PyResult<Number> {
    let (int, signed) =
        (object.call_method0("__index__")?, [("signed", true)].into_py_dict(object.py())?);
    let len = int.call_method0("bit_length")?.extract::<usize>()? / 8 + 1;
    let bytes = int.call_method("to_bytes", (len, "little"), Some(&signed))?;
    let value = Value::from_le_bytes(bytes.cast::<PyBytes>()?.as_bytes());
    value.map(Number).map_err(|error| PyOverflowError::new_err(error.to_string()))
}

impl<'py> IntoPyObject<'py> for Number {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    #[inline]
    fn into_pyobject(self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        if let Some(small) = self.0.to_i64() {
            let Ok::<_, Infallible>(int) = small.into_pyobject(py);
            return Ok(int.into_any());
        }
        let (bytes, signed) =
            (PyBytes::new(py, &self.0.to_le_bytes()), [("signed", true)].into_py_dict(py)?);
        py.get_type::<PyInt>().call_method("from_bytes", (bytes, "little"), Some(&signed))
    }
}
