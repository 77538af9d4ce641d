//! `intcodec.Machine`.

use std::path::PathBuf;

use intcodec::{Event, Language, Source, Value};
use pyo3::exceptions::{PyIndexError, PyKeyError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString, PyTuple};

use crate::errors::{OrRaise, file_exception, memory_fault};
use crate::iterables;
use crate::numbers::Number;
use crate::patience::run_ahead;

/// What the first inputs may take under any limit, since a tight one is meant for the program.
const MIN_INPUT_MEMORY: u64 = 64 << 20;
/// What messages call them.
const INPUTS: &str = "the queued inputs";

/// A running program, from `Program.start()`.
///
/// Iterating over it gives its outputs, until it waits for input or halts. An exception loses
/// nothing: the machine is as it was before the instruction, and its outputs are still to be had.
/// One thread may use it at a time.
#[pyclass(module = "intcodec", mapping)]
#[derive(Clone)]
pub struct Machine {
    inner: intcodec::Machine,
    /// The program, for its labels.
    source: Option<intcodec::Program>,
    /// The steps that it had run before it was pickled.
    earlier_steps: u64,
}

impl Machine {
    pub fn of(
        mut inner: intcodec::Machine,
        source: Option<intcodec::Program>,
        max_steps: Option<u64>,
        max_memory: Option<u64>,
    ) -> Machine {
        if let Some(bytes) = max_memory {
            inner.limit_memory(bytes);
        }
        inner.limit_steps(max_steps);
        Machine { inner, source, earlier_steps: 0 }
    }

    /// Queues the bytes of a text, or each of an iterable's ints, as its first inputs.
    pub fn queue_all(&mut self, inputs: &Bound<'_, PyAny>) -> PyResult<()> {
        let py = inputs.py();
        if let Some(bytes) = text_bytes(inputs)? {
            make_room(py, bytes.len())?;
            self.inner.extend(bytes);
            return Ok(());
        }
        let limit = self.inner.memory_limit().max(MIN_INPUT_MEMORY);
        let values: Vec<Value> = iterables::collect(inputs, size_of::<Value>(), limit)
            .map_err(|shortfall| memory_fault(py, shortfall, INPUTS))?;
        make_room(py, values.len())?;
        self.inner.extend(values);
        Ok(())
    }

    /// Runs to the halt. A fault gets the outputs before it.
    pub fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        let ran = run_ahead(py, &mut self.inner, usize::MAX);
        // No more may run, whatever ended that.
        self.inner.limit_steps(Some(0));
        let (outputs, taken) = self.take_outputs(py);
        self.inner.limit_steps(None);
        let end = ran.and(taken).and_then(|()| match self.inner.is_halted() {
            true => Ok(()),
            false => self.inner.output().map(drop).or_raise(py),
        });
        deliver(outputs, end)
    }

    /// The outputs that wait, and a fault if the system has no memory for them all.
    fn take_outputs<'py>(&mut self, py: Python<'py>) -> (Bound<'py, PyList>, PyResult<()>) {
        let outputs = PyList::empty(py);
        let moved = iterables::move_outputs(&mut self.inner, &outputs);
        (outputs, moved.map_err(|shortfall| memory_fault(py, shortfall, "the outputs")))
    }

    fn address(&self, cell: &Bound<'_, PyAny>) -> PyResult<i64> {
        if let Ok(label) = cell.cast::<PyString>() {
            let address =
                self.source.as_ref().and_then(|source| source.label(label.to_str().ok()?));
            return address.ok_or_else(|| PyKeyError::new_err(label.clone().unbind()));
        }
        let address = cell.extract::<Number>()?.0.to_i64().filter(|&address| address >= 0);
        address.ok_or_else(|| PyIndexError::new_err("an address runs from 0 to 2**63 - 1"))
    }
}

/// The bytes of a `str` in UTF-8, or of `bytes`.
fn text_bytes<'a>(object: &'a Bound<'_, PyAny>) -> PyResult<Option<&'a [u8]>> {
    match object.cast::<PyString>() {
        Ok(text) => Ok(Some(text.to_str()?.as_bytes())),
        Err(_) => Ok(object.cast::<PyBytes>().ok().map(PyBytesMethods::as_bytes)),
    }
}

/// Makes sure that the system has the memory to queue `count` inputs.
fn make_room(py: Python<'_>, count: usize) -> PyResult<()> {
    iterables::claim(count.saturating_mul(size_of::<Value>()))
        .map_err(|shortfall| memory_fault(py, shortfall, INPUTS))
}

/// Returns the outputs, or hands them to the fault that has come after them.
fn deliver(outputs: Bound<'_, PyList>, end: PyResult<()>) -> PyResult<Bound<'_, PyList>> {
    let Err(error) = end else { return Ok(outputs) };
    let exception = error.value(outputs.py());
    if exception.hasattr("outputs")? {
        exception.setattr("outputs", outputs)?;
    }
    Err(error)
}

#[pymethods]
impl Machine {
    /// Reads a machine from a `.icsave` file.
    ///
    /// A damaged file is a `ValueError`, and one that needs more than `max_memory` a `Fault`.
    #[staticmethod]
    #[pyo3(signature = (path, *, max_steps = None, max_memory = None))]
    fn restore(
        py: Python<'_>,
        path: PathBuf,
        max_steps: Option<u64>,
        max_memory: Option<u64>,
    ) -> PyResult<Machine> {
        let limit = max_memory.unwrap_or(intcodec::Machine::DEFAULT_MEMORY_LIMIT);
        let source = Source::read_as(&path, Language::SavedMachine);
        let inner = source.and_then(|source| source.restore(limit));
        let inner = inner.map_err(|error| file_exception(py, error, &path))?;
        Ok(Machine::of(inner, None, max_steps, max_memory))
    }

    /// Writes the machine to a `.icsave` file, whole or not at all.
    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.inner.save(&path).map_err(|error| file_exception(py, error, &path))
    }

    /// Queues inputs: ints, or the bytes of a `str` in UTF-8 or of `bytes`. Returns the machine.
    #[pyo3(signature = (*values))]
    fn push<'py>(
        mut this: PyRefMut<'py, Self>,
        values: &Bound<'py, PyTuple>,
    ) -> PyResult<PyRefMut<'py, Self>> {
        // All are checked first, so that a mistake queues none.
        let mut count = 0;
        for value in values.iter_borrowed() {
            count += match text_bytes(&value)? {
                Some(bytes) => bytes.len(),
                None => value.extract::<Number>().map(|_| 1)?,
            };
        }
        make_room(values.py(), count)?;
        for value in values.iter_borrowed() {
            match text_bytes(&value)? {
                Some(bytes) => this.inner.extend(bytes),
                None => _ = this.inner.push(value.extract::<Number>()?.0),
            }
        }
        Ok(this)
    }

    /// Runs to the next output, and returns it. Raises `NeedsInput` or `Halted` if that comes first.
    fn output(&mut self, py: Python<'_>) -> PyResult<Number> {
        match self.__next__(py)? {
            Some(value) => Ok(value),
            None => self.inner.output().map(|value| Number(value.into())).or_raise(py),
        }
    }

    /// Runs until the program waits for input or halts, and returns its outputs.
    fn outputs<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        run_ahead(py, &mut self.inner, usize::MAX)?;
        let (outputs, taken) = self.take_outputs(py);
        deliver(outputs, taken)
    }

    /// Runs until the program waits for input or halts, and returns its outputs as far as they are
    /// UTF-8 text. Any others stay for `output()`, and if the very first is one, that is a `ValueError`.
    fn text(&mut self, py: Python<'_>) -> PyResult<String> {
        if self.inner.is_halted() {
            return Ok(String::new());
        }
        run_ahead(py, &mut self.inner, usize::MAX)?;
        self.inner.text().or_raise(py)
    }

    /// Runs one instruction, and returns its output if it has one. Raises as `output()` does.
    fn step(&mut self, py: Python<'_>) -> PyResult<Option<Number>> {
        match self.inner.step().or_raise(py)? {
            Some(Event::Output(value)) => Ok(Some(Number(value))),
            Some(Event::NeedsInput) => self.output(py).map(Some),
            Some(Event::Halted) | None => Ok(None),
        }
    }

    /// Lets exactly `steps` more instructions run, or with `None` any number.
    fn limit_steps(&mut self, steps: Option<u64>) {
        self.inner.limit_steps(steps);
    }

    /// Lets the cells grow to `size` bytes.
    fn limit_memory(&mut self, size: u64) {
        self.inner.limit_memory(size);
    }

    /// A fork, with its own cells, queues and limits. It shares the compiled code.
    fn copy(&self) -> Machine {
        self.clone()
    }

    /// Whether the program has come to its halt, with every output taken.
    #[getter]
    fn halted(&self) -> bool {
        self.inner.is_halted()
    }

    /// The address of the next instruction.
    #[getter]
    fn ip(&self) -> i64 {
        self.inner.ip()
    }

    /// The relative base.
    #[getter]
    fn rb(&self) -> i64 {
        self.inner.rb()
    }

    /// The instructions that have run since it was started, or restored from a file.
    #[getter]
    fn steps(&self) -> u64 {
        self.earlier_steps.saturating_add(self.inner.steps().unwrap_or_default())
    }

    /// The next instruction, in assembly.
    #[getter]
    fn instruction(&self) -> String {
        self.inner.instruction()
    }

    fn __getitem__(&self, cell: &Bound<'_, PyAny>) -> PyResult<Number> {
        self.inner.get_big(self.address(cell)?).map(Number).or_raise(cell.py())
    }

    fn __setitem__(&mut self, cell: &Bound<'_, PyAny>, value: Number) -> PyResult<()> {
        self.inner.set(self.address(cell)?, value.0).or_raise(cell.py())
    }

    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__(&mut self, py: Python<'_>) -> PyResult<Option<Number>> {
        if self.inner.is_halted() {
            return Ok(None);
        }
        run_ahead(py, &mut self.inner, 1)?;
        Ok(match self.inner.run_big().or_raise(py)? {
            Event::Output(value) => Some(Number(value)),
            Event::NeedsInput | Event::Halted => None,
        })
    }

    fn __copy__(&self) -> Machine {
        self.clone()
    }

    fn __deepcopy__(&self, _memo: &Bound<'_, PyAny>) -> Machine {
        self.clone()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let mut saved = Vec::new();
        self.inner.save_to(&mut saved).or_raise(py)?;
        let (steps_left, max_memory) = (self.inner.steps_left(), self.inner.memory_limit());
        let state = (PyBytes::new(py, &saved), self.steps(), steps_left, max_memory);
        (py.get_type::<Machine>().getattr("_unpickle")?, state).into_pyobject(py)
    }

    /// Stored pickles name this, and give it these arguments.
    #[staticmethod]
    fn _unpickle(
        py: Python<'_>,
        saved: &[u8],
        steps: u64,
        max_steps: Option<u64>,
        max_memory: u64,
    ) -> PyResult<Machine> {
        // A machine may well be past a limit that was lowered.
        let limit = max_memory.max(intcodec::Machine::DEFAULT_MEMORY_LIMIT);
        let inner = intcodec::Machine::restore_from(saved, limit).or_raise(py)?;
        Ok(Machine {
            earlier_steps: steps,
            ..Machine::of(inner, None, max_steps, Some(max_memory))
        })
    }

    fn __repr__(&self) -> String {
        let place =
            if self.halted() { "halted".into() } else { format!("`{}`", self.instruction()) };
        format!(
            "<intcodec.Machine at {}: {place}, rb={}, steps={}>",
            self.ip(),
            self.rb(),
            self.steps()
        )
    }
}
