//! `intcodec.Machine`.

use std::path::PathBuf;

use intcodec::{Event, Language, Source, Value};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PySlice, PyString, PyTuple};
use pyo3::{PyTraverseError, PyVisit};

use crate::errors::{OrRaise, file_exception, memory_fault};
use crate::input_source::InputSource;
use crate::numbers::Number;
use crate::patience::run_ahead;
use crate::{iterables, slices};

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
pub struct Machine {
    inner: intcodec::Machine,
    /// The program, for its labels.
    source: Option<intcodec::Program>,
    /// The steps that it had run before it was pickled.
    earlier_steps: u64,
    pub input: Option<InputSource>,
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
        Machine { inner, source, earlier_steps: 0, input: None }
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

    /// Queues what `push` was given, or none of it if there is a mistake.
    fn queue<'py>(
        &mut self,
        py: Python<'py>,
        given: impl Iterator<Item = Bound<'py, PyAny>>,
    ) -> PyResult<()> {
        let (mut values, limit) = (Vec::new(), self.inner.memory_limit().max(MIN_INPUT_MEMORY));
        for item in given {
            if let Some(bytes) = text_bytes(&item)? {
                make_room(py, values.len() + bytes.len())?;
                values.extend(bytes.iter().copied().map(Value::from));
                continue;
            }
            match item.extract::<Number>() {
                Ok(Number(value)) => values.push(value),
                Err(error) if item.try_iter().is_err() => return Err(error),
                Err(_) => values.append(
                    &mut iterables::collect(&item, size_of::<Value>(), limit)
                        .map_err(|shortfall| memory_fault(py, shortfall, INPUTS))?,
                ),
            }
        }
        make_room(py, values.len())?;
        self.inner.extend(values);
        Ok(())
    }

    /// If the program waits for input, asks the source for some, and says whether it can go on. The machine
    /// is not borrowed meanwhile, so the source may use it.
    fn refill(this: &Bound<'_, Self>) -> PyResult<bool> {
        let (py, machine) = (this.py(), this.try_borrow()?);
        let source = machine.input.as_ref().filter(|_| machine.inner.is_waiting());
        let Some(source) = source.map(|source| source.clone_ref(py)) else { return Ok(false) };
        drop(machine);
        let answer = source.ask(py)?;
        let mut machine = this.try_borrow_mut()?;
        machine.queue(py, answer.into_iter())?;
        Ok(!machine.inner.is_waiting())
    }

    /// The next output with only the queued inputs, or the exception that says why there is none.
    fn queued_output(&mut self, py: Python<'_>) -> PyResult<Number> {
        if !self.inner.is_halted() {
            run_ahead(py, &mut self.inner, 1)?;
        }
        self.inner.output().map(|value| Number(value.into())).or_raise(py)
    }

    /// Runs until the program halts, or waits for input that its source does not give.
    fn run_until_idle(this: &Bound<'_, Self>) -> PyResult<()> {
        loop {
            run_ahead(this.py(), &mut this.try_borrow_mut()?.inner, usize::MAX)?;
            if !Machine::refill(this)? {
                return Ok(());
            }
        }
    }

    /// Runs to the halt. A fault gets the outputs before it.
    pub fn finish<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyList>> {
        let ran = Machine::run_until_idle(this);
        this.try_borrow_mut()?.end_with(this.py(), ran)
    }

    fn end_with<'py>(
        &mut self,
        py: Python<'py>,
        ran: PyResult<()>,
    ) -> PyResult<Bound<'py, PyList>> {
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

    /// A fork with no input source.
    fn fork(&self) -> Machine {
        let Machine { inner, source, earlier_steps, .. } = self;
        Machine {
            inner: inner.clone(),
            source: source.clone(),
            earlier_steps: *earlier_steps,
            input: None,
        }
    }

    fn addresses(
        &self,
        slice: &Bound<'_, PySlice>,
    ) -> PyResult<impl ExactSizeIterator<Item = i64> + use<>> {
        let first_len = self.source.as_ref().map_or(0, |source| source.cells().len());
        let len = || first_len.max(self.inner.to_program().0.cells().len());
        slices::addresses(slice, self.source.as_ref(), &len)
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

    /// Queues inputs: ints, lists of them, or the bytes of a `str` in UTF-8 or of `bytes`. Returns the machine.
    #[pyo3(signature = (*values))]
    fn push<'py>(
        mut this: PyRefMut<'py, Self>,
        values: &Bound<'py, PyTuple>,
    ) -> PyResult<PyRefMut<'py, Self>> {
        this.queue(values.py(), values.iter())?;
        Ok(this)
    }

    /// Runs to the next output, and returns it. Raises `NeedsInput` or `Halted` if that comes first.
    fn output(this: &Bound<'_, Self>) -> PyResult<Number> {
        match Machine::__next__(this)? {
            Some(value) => Ok(value),
            None => this.try_borrow_mut()?.queued_output(this.py()),
        }
    }

    /// Runs until the program waits for input or halts, and returns its outputs.
    fn outputs<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyList>> {
        Machine::run_until_idle(this)?;
        let (outputs, taken) = this.try_borrow_mut()?.take_outputs(this.py());
        deliver(outputs, taken)
    }

    /// Runs until the program waits for input or halts, and returns its outputs as far as they are
    /// UTF-8 text. Any others stay for `output()`, and if the very first is one, that is a `ValueError`.
    fn text(this: &Bound<'_, Self>) -> PyResult<String> {
        if this.try_borrow()?.inner.is_halted() {
            return Ok(String::new());
        }
        Machine::run_until_idle(this)?;
        this.try_borrow_mut()?.inner.text().or_raise(this.py())
    }

    /// Runs one instruction, and returns its output if it has one. Raises as `output()` does.
    fn step(this: &Bound<'_, Self>) -> PyResult<Option<Number>> {
        let step = || this.try_borrow_mut()?.inner.step().or_raise(this.py());
        let mut event = step()?;
        if event == Some(Event::NeedsInput) && Machine::refill(this)? {
            event = step()?;
        }
        match event {
            Some(Event::Output(value)) => Ok(Some(Number(value))),
            Some(Event::NeedsInput) => this.try_borrow_mut()?.queued_output(this.py()).map(Some),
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
    ///
    /// It has no input source but `input`, since two machines that asked one would take each other's inputs.
    #[pyo3(signature = (*, input = None))]
    fn copy(&self, input: Option<&Bound<'_, PyAny>>) -> PyResult<Machine> {
        Ok(Machine { input: InputSource::of(input)?, ..self.fork() })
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

    fn __getitem__<'py>(&self, cell: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, get) = (cell.py(), |address| self.inner.get_big(address).unwrap_or_default());
        let Ok(slice) = cell.cast::<PySlice>() else {
            return Number(get(slices::address(cell, self.source.as_ref())?)).into_pyobject(py);
        };
        let cells = iterables::list(py, self.addresses(slice)?.map(get));
        Ok(cells.map_err(|shortfall| memory_fault(py, shortfall, "the slice"))?.into_any())
    }

    fn __setitem__(&mut self, cell: &Bound<'_, PyAny>, value: &Bound<'_, PyAny>) -> PyResult<()> {
        let py = cell.py();
        let Ok(slice) = cell.cast::<PySlice>() else {
            let address = slices::address(cell, self.source.as_ref())?;
            return self.inner.set(address, value.extract::<Number>()?.0).or_raise(py);
        };
        let (addresses, limit) =
            (self.addresses(slice)?, self.inner.memory_limit().max(MIN_INPUT_MEMORY));
        let values: Vec<Value> = iterables::collect(value, size_of::<Value>(), limit)
            .map_err(|shortfall| memory_fault(py, shortfall, "the values"))?;
        if values.len() != addresses.len() {
            let (given, wanted) = (values.len(), addresses.len());
            return Err(PyValueError::new_err(format!(
                "cannot assign {given} values to {wanted} cells"
            )));
        }
        addresses
            .zip(values)
            .try_for_each(|(address, value)| self.inner.set(address, value).or_raise(py))
    }

    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__(this: &Bound<'_, Self>) -> PyResult<Option<Number>> {
        loop {
            let mut machine = this.try_borrow_mut()?;
            if machine.inner.is_halted() {
                return Ok(None);
            }
            run_ahead(this.py(), &mut machine.inner, 1)?;
            if let Event::Output(value) = machine.inner.run_big().or_raise(this.py())? {
                return Ok(Some(Number(value)));
            }
            drop(machine);
            if !Machine::refill(this)? {
                return Ok(None);
            }
        }
    }

    fn __copy__(&self) -> Machine {
        self.fork()
    }

    fn __deepcopy__(&self, _memo: &Bound<'_, PyAny>) -> Machine {
        self.fork()
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        self.input.iter().try_for_each(|source| source.traverse(&visit))
    }

    fn __clear__(&mut self) {
        self.input = None;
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
