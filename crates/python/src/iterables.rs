//! Taking ints from an iterable that may have no end, and handing out lists that may be huge.

use intcodec::{Event, Machine, Value};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};

use crate::numbers::Number;

/// The bytes that may be taken between two looks at signals, or at the system's memory.
const STRIDE_BYTES: usize = 1 << 18;
/// About what Python takes for a small int in a list.
const LISTED_BYTES: usize = 40;

/// Why a collection is not complete.
pub enum Shortfall {
    /// It has outgrown this many bytes.
    Limit(u64),
    OutOfMemory,
    Raised(PyErr),
}

impl From<PyErr> for Shortfall {
    fn from(error: PyErr) -> Shortfall {
        Shortfall::Raised(error)
    }
}

/// Makes sure that the system can spare `bytes`, since Rust aborts where it cannot.
pub fn claim(bytes: usize) -> Result<(), Shortfall> {
    intcodec::check_memory(bytes).map_err(|_| Shortfall::OutOfMemory)
}

/// Collects ints into an array of `slot_bytes` each, which with the big ones may take `limit` bytes.
///
/// A list or a tuple has an end, and so no limit.
pub fn collect<Array: FromIterator<Value>>(
    iterable: &Bound<'_, PyAny>,
    slot_bytes: usize,
    limit: u64,
) -> Result<Array, Shortfall> {
    let has_end =
        iterable.is_exact_instance_of::<PyList>() || iterable.is_exact_instance_of::<PyTuple>();
    let mut meter = Meter::default();
    let take = |(index, item): (usize, PyResult<Bound<'_, PyAny>>)| {
        let Number(value) = item?.extract()?;
        if meter.add(slot_bytes + big_bytes(&value)) {
            // An iterator that is written in C never looks.
            iterable.py().check_signals()?;
            claim(STRIDE_BYTES)?;
        }
        if meter.total > limit && !has_end {
            return Err(Shortfall::Limit(limit));
        }
        // The array is about to double.
        if index.is_power_of_two() && index * slot_bytes >= STRIDE_BYTES {
            claim(index.saturating_mul(2 * slot_bytes))?;
        }
        Ok(value)
    };
    iterable.try_iter()?.enumerate().map(take).collect()
}

/// A list of values, if the system has the memory for it.
pub fn list<'py>(
    py: Python<'py>,
    values: impl ExactSizeIterator<Item = Value>,
) -> Result<Bound<'py, PyList>, Shortfall> {
    claim(values.len().saturating_mul(LISTED_BYTES))?;
    Ok(PyList::new(py, values.map(Number))?)
}

/// Moves to `list` the outputs of a machine that cannot run on. Those that do not fit stay behind.
pub fn move_outputs(machine: &mut Machine, list: &Bound<'_, PyList>) -> Result<(), Shortfall> {
    let mut meter = Meter::default();
    while let Ok(Event::Output(value)) = machine.run_big() {
        let is_due = meter.add(LISTED_BYTES + big_bytes(&value));
        list.append(Number(value))?;
        if is_due {
            // The list grows by an eighth at a time.
            claim(STRIDE_BYTES + list.len() * size_of::<usize>() / 8)?;
        }
    }
    Ok(())
}

/// What a value takes beside its slot.
fn big_bytes(value: &Value) -> usize {
    if value.to_i64().is_some() { 0 } else { size_of::<Value>() + value.to_le_bytes().len() }
}

#[derive(Default)]
struct Meter {
    total: u64,
    since_look: usize,
}

impl Meter {
    /// Counts bytes, and says whether another stride of them is full.
    fn add(&mut self, bytes: usize) -> bool {
        self.total += bytes as u64;
        self.since_look += bytes;
        let is_due = self.since_look >= STRIDE_BYTES;
        if is_due {
            self.since_look = 0;
        }
        is_due
    }
}
