//! The cells that an index or a slice names.

use pyo3::exceptions::{PyIndexError, PyKeyError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::slice::PySliceIndices;
use pyo3::types::{PySlice, PyString};

use crate::numbers::Number;

/// The address that an int or a label names.
pub fn address(cell: &Bound<'_, PyAny>, labels: Option<&intcodec::Program>) -> PyResult<i64> {
    if let Ok(label) = cell.cast::<PyString>() {
        let address = labels.and_then(|source| source.label(label.to_str().ok()?));
        return address.ok_or_else(|| PyKeyError::new_err(label.clone().unbind()));
    }
    let address = cell.extract::<Number>()?.0.to_i64().filter(|&address| address >= 0);
    address.ok_or_else(|| PyIndexError::new_err("an address runs from 0 to 2**63 - 1"))
}

/// The addresses of a slice of memory, whose bounds may be labels. An open end lies at `len`.
pub fn addresses(
    slice: &Bound<'_, PySlice>,
    labels: Option<&intcodec::Program>,
    len: &dyn Fn() -> usize,
) -> PyResult<impl ExactSizeIterator<Item = i64> + use<>> {
    let bound = |name| {
        let bound = slice.getattr(name)?;
        (!bound.is_none()).then(|| address(&bound, labels)).transpose()
    };
    let (start, stop) = (bound("start")?, bound("stop")?);
    let step = slice.getattr("step")?.extract::<Option<i64>>()?.unwrap_or(1);
    let (start, stop) = match step {
        0 => return Err(PyValueError::new_err("slice step cannot be zero")),
        1.. => (start.unwrap_or(0), stop.unwrap_or_else(|| len() as i64)),
        _ => (start.unwrap_or_else(|| len() as i64 - 1), stop.unwrap_or(-1)),
    };
    let distance = (i128::from(stop) - i128::from(start)) * i128::from(step.signum());
    let count = (distance.max(0) as u128).div_ceil(step.unsigned_abs().into());
    Ok((0..usize::try_from(count).unwrap_or(usize::MAX))
        .map(move |index| start + index as i64 * step))
}

/// The indices of a slice of a list with this length.
pub fn indices(
    slice: &Bound<'_, PySlice>,
    len: usize,
) -> PyResult<impl ExactSizeIterator<Item = usize> + use<>> {
    let PySliceIndices { start, step, slicelength, .. } = slice.indices(len as isize)?;
    Ok((0..slicelength).map(move |index| (start + index as isize * step) as usize))
}
