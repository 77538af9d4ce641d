//! What a machine asks for input when none is queued.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use pyo3::{PyTraverseError, PyVisit};

/// A callable, or an iterator.
pub struct InputSource(Py<PyAny>);

impl InputSource {
    /// The source for what was given as `input=`.
    pub fn of(given: Option<&Bound<'_, PyAny>>) -> PyResult<Option<InputSource>> {
        let Some(given) = given else { return Ok(None) };
        if given.is_callable() {
            return Ok(Some(InputSource(given.clone().unbind())));
        }
        match given.try_iter() {
            Ok(iterator) => Ok(Some(InputSource(iterator.into_any().unbind()))),
            Err(error) if !error.is_instance_of::<PyTypeError>(given.py()) => Err(error),
            Err(_) => Err(PyTypeError::new_err(format!(
                "input must be a callable or an iterator, not {}",
                given.get_type().name()?
            ))),
        }
    }

    pub fn clone_ref(&self, py: Python<'_>) -> InputSource {
        InputSource(self.0.clone_ref(py))
    }

    /// Its next answer, unless it has none for now.
    pub fn ask<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        // One that is written in C never looks.
        py.check_signals()?;
        let source = self.0.bind(py);
        let answer = match source.cast::<PyIterator>() {
            Ok(iterator) if !source.is_callable() => iterator.clone().next().transpose()?,
            _ => Some(source.call0()?),
        };
        Ok(answer.filter(|answer| !answer.is_none()))
    }

    /// Shows the garbage collector its object, which often refers back to the machine.
    pub fn traverse(&self, visit: &PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.0)
    }
}
