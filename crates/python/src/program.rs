//! `intcodec.Program`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use intcodec::{CellMode, Diagnostic, Language, Source};
use pyo3::exceptions::{PyIndexError, PyMemoryError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PySlice, PyString, PyTuple};

use crate::errors::file_exception;
use crate::input_source::InputSource;
use crate::iterables::{self, Shortfall};
use crate::machine::Machine;
use crate::numbers::Number;
use crate::slices;

/// The cells that a `repr` shows.
const SHOWN_CELLS: usize = 8;

/// An Intcode program, from its text or from ints.
///
/// `cells` says what becomes of a result beyond 64 bits: it stays "exact", or it does "wrap", or it is
/// "checked" and a fault. With `strict`, a write in immediate mode is a fault. Without `jit`, it is
/// only interpreted.
///
/// Its machines share compiled code, so keep one `Program` for many runs. It prints as a program file,
/// and its cells are read as a list's are.
#[pyclass(module = "intcodec", frozen, sequence)]
pub struct Program {
    inner: intcodec::Program,
    strict: bool,
    jit: bool,
}

impl Program {
    fn of(
        parsed: intcodec::Result<intcodec::Program>,
        cells: &str,
        strict: bool,
        jit: bool,
    ) -> PyResult<Program> {
        let mode = cells.parse::<CellMode>();
        let mode = mode.map_err(|why| PyValueError::new_err(format!("cells={cells:?}: {why}")))?;
        let inner = parsed.and_then(|program| program.with_cells(mode));
        let inner = inner.map_err(|error| PyValueError::new_err(error.to_string()))?;
        let inner = if strict { inner.strict() } else { inner };
        Ok(Program { inner: if jit { inner } else { inner.interpreted() }, strict, jit })
    }

    fn cells(&self) -> impl ExactSizeIterator<Item = Number> {
        self.inner.cells().map(Number)
    }
}

fn collect_cells(cells: &Bound<'_, PyAny>) -> PyResult<intcodec::Program> {
    let collected =
        iterables::collect(cells, size_of::<i64>(), intcodec::Machine::DEFAULT_MEMORY_LIMIT);
    collected.map_err(|shortfall| match shortfall {
        Shortfall::Limit(limit) => {
            PyMemoryError::new_err(format!("the program's cells take over {limit} bytes"))
        }
        Shortfall::OutOfMemory => {
            PyMemoryError::new_err("the system is out of memory for the program's cells")
        }
        Shortfall::Raised(error) => error,
    })
}

#[pymethods]
impl Program {
    #[new]
    #[pyo3(signature = (source, *, cells = "exact", strict = false, jit = true))]
    fn new(source: &Bound<'_, PyAny>, cells: &str, strict: bool, jit: bool) -> PyResult<Program> {
        let parsed = if let Ok(text) = source.cast::<PyString>() {
            intcodec::Program::parse(text.to_str()?)
        } else if let Ok(text) = source.cast::<PyBytes>() {
            intcodec::Program::parse(text.as_bytes())
        } else if source.hasattr("__fspath__")? {
            return Err(PyTypeError::new_err("to read a program from a file, use Program.load"));
        } else {
            Ok(collect_cells(source)?)
        };
        Program::of(parsed, cells, strict, jit)
    }

    /// Reads a file of cells or, if its name ends in `.ints`, of assembly.
    #[staticmethod]
    #[pyo3(signature = (path, *, cells = "exact", strict = false, jit = true))]
    fn load(
        py: Python<'_>,
        path: PathBuf,
        cells: &str,
        strict: bool,
        jit: bool,
    ) -> PyResult<Program> {
        let source = Source::read(&path).map_err(|error| file_exception(py, error, &path))?;
        Program::of(source.program(CellMode::Exact), cells, strict, jit)
    }

    /// Assembles a text. Its labels then name cells of its machines, as in `machine["total"]`.
    ///
    /// It can include the built-in library, and only those files that lie below `include_dir`.
    #[staticmethod]
    #[pyo3(signature = (text, *, cells = "exact", strict = false, jit = true, include_dir = None))]
    fn assemble(
        text: &str,
        cells: &str,
        strict: bool,
        jit: bool,
        include_dir: Option<PathBuf>,
    ) -> PyResult<Program> {
        let mut source = Source::new("<assembly>", Language::Assembly, text);
        if let Some(folder) = include_dir {
            source = source.with_includes_from(folder);
        }
        Program::of(source.program(CellMode::Exact), cells, strict, jit)
    }

    /// Assembly that gives the same cells, with its code, data and labels guessed.
    fn disassemble(&self) -> String {
        self.inner.disassemble()
    }

    /// A new machine, with `inputs` queued. It may run `max_steps` instructions, and its cells may take
    /// `max_memory` bytes, or else 4 GiB.
    ///
    /// All of `inputs` is read first, so an endless iterable is a `Fault` at the memory limit. `input` is a
    /// callable or an iterator that is asked only when the program reads and nothing is queued. It gives what `push`
    /// takes. If it gives `None`, or has ended, the program waits.
    #[pyo3(signature = (inputs = None, *, input = None, max_steps = None, max_memory = None))]
    fn start(
        &self,
        inputs: Option<&Bound<'_, PyAny>>,
        input: Option<&Bound<'_, PyAny>>,
        max_steps: Option<u64>,
        max_memory: Option<u64>,
    ) -> PyResult<Machine> {
        let mut machine =
            Machine::of(self.inner.start(), Some(self.inner.clone()), max_steps, max_memory);
        machine.input = InputSource::of(input)?;
        inputs.map_or(Ok(()), |inputs| machine.queue_all(inputs))?;
        Ok(machine)
    }

    /// Runs a new machine to its halt, and returns its outputs. A `Fault` has those that came before it.
    #[pyo3(signature = (inputs = None, *, input = None, max_steps = None, max_memory = None))]
    fn run<'py>(
        &self,
        py: Python<'py>,
        inputs: Option<&Bound<'_, PyAny>>,
        input: Option<&Bound<'_, PyAny>>,
        max_steps: Option<u64>,
        max_memory: Option<u64>,
    ) -> PyResult<Bound<'py, PyList>> {
        Machine::finish(&Bound::new(py, self.start(inputs, input, max_steps, max_memory)?)?)
    }

    /// The address of each label, if it was assembled.
    #[getter]
    fn labels(&self) -> BTreeMap<&str, i64> {
        self.inner.labels().collect()
    }

    /// What is doubtful in its text, each as `line:column: message`, after its file if that is included.
    #[getter]
    fn warnings(&self) -> Vec<String> {
        let source = self.inner.files().next().unwrap_or_default();
        let describe = |Diagnostic { file, line, columns, message, .. }: &Diagnostic| {
            let file = if file == source { String::new() } else { format!("{file}:") };
            format!("{file}{line}:{}: {message}", columns.start)
        };
        self.inner.warnings().list().iter().map(describe).collect()
    }

    fn __len__(&self) -> usize {
        self.cells().len()
    }

    fn __getitem__<'py>(&self, cell: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, len) = (cell.py(), self.__len__());
        let get = |index: usize| self.inner.cell(index).map(Number);
        if let Ok(slice) = cell.cast::<PySlice>() {
            let cells: Vec<Number> = slices::indices(slice, len)?.filter_map(get).collect();
            return Ok(PyList::new(py, cells)?.into_any());
        }
        let index = cell.extract::<Number>()?.0.to_i64();
        let index = index.map(|index| if index < 0 { index + len as i64 } else { index });
        let found = index.and_then(|index| get(index.try_into().ok()?));
        found.ok_or_else(|| PyIndexError::new_err("program index out of range"))?.into_pyobject(py)
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(PyList::new(py, self.cells())?.try_iter()?.into_any())
    }

    fn __getnewargs_ex__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let rules = pyo3::types::PyDict::new(py);
        rules.set_item("cells", self.inner.cell_mode().to_string())?;
        rules.set_item("strict", self.strict)?;
        rules.set_item("jit", self.jit)?;
        ((PyList::new(py, self.cells())?,), rules).into_pyobject(py)
    }

    fn __copy__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __deepcopy__<'py>(this: PyRef<'py, Self>, _memo: &Bound<'py, PyAny>) -> PyRef<'py, Self> {
        this
    }

    fn __str__(&self) -> String {
        self.inner.to_string()
    }

    fn __repr__(&self) -> String {
        let brief =
            |cell: Number| cell.0.to_i128().map_or("<big>".into(), |value| value.to_string());
        let more = (self.__len__() > SHOWN_CELLS).then(|| "...".into());
        let shown: Vec<String> = self.cells().take(SHOWN_CELLS).map(brief).chain(more).collect();
        format!(
            "<intcodec.Program of {} {} cells: {}>",
            self.__len__(),
            self.inner.cell_mode(),
            shown.join(",")
        )
    }
}
