//! A parsed program, and what its machines share.

use std::fmt::{self, Debug, Display};
use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use intcodec_isa::{Image, Names, Parsed, SourceMap, parse_with_warning};
use intcodec_runtime::Config;
use intcodec_runtime::native::Compiler;

use crate::cell_mode::CellMode;
use crate::diagnostics::Diagnostics;
use crate::error::{Error, ErrorKind, Result};
use crate::machine::Machine;
use crate::tiers::Tiering;
use crate::value::Value;

/// An Intcode program, from which any number of [`Machine`]s start.
///
/// Its machines, on any thread, pool what they learn about it and share the code compiled for it,
/// so keep one `Program` for many runs. A clone is cheap, and shares the same. It prints as a
/// program file.
#[derive(Clone)]
pub struct Program {
    text: Arc<Text>,
    config: Config,
    is_counted: bool,
    compiler: Option<Arc<dyn Compiler>>,
}

/// What its text came to.
struct Text {
    image: Image,
    source_map: SourceMap,
    /// Its labels by address, once they have been needed.
    names: OnceLock<Names>,
    warnings: Diagnostics,
}

impl Program {
    /// Reads the text of a program: integers split by commas, semicolons or blanks, with `#`, `//`
    /// or `;` comments. A `;` that could be either separates.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Syntax`], with a [position](Error::position).
    pub fn parse(text: impl AsRef<[u8]>) -> Result<Program> {
        Program::parse_cells(None, text.as_ref(), CellMode::Exact)
    }

    /// Parses a file of cells, which messages call `name` if it has one.
    pub(crate) fn parse_cells(name: Option<&str>, text: &[u8], cells: CellMode) -> Result<Program> {
        let prefix = name.map(|name| format!("{name}:")).unwrap_or_default();
        let Parsed { image, warning } = parse_with_warning(text, cells.inner())
            .map_err(|error| Error::syntax(format_args!("{prefix}{error}"), error.position))?;
        let warnings =
            warning.map(|doubt| Diagnostics::of_cells(&prefix, doubt)).unwrap_or_default();
        Ok(Program::from_parts(image, cells, SourceMap::default(), warnings))
    }

    pub(crate) fn new(image: Image) -> Program {
        Program::from_parts(image, CellMode::Exact, SourceMap::default(), Diagnostics::default())
    }

    pub(crate) fn from_parts(
        image: Image,
        cells: CellMode,
        source_map: SourceMap,
        warnings: Diagnostics,
    ) -> Program {
        Program {
            text: Arc::new(Text { image, source_map, names: OnceLock::new(), warnings }),
            config: Config { cells: cells.inner(), ..Config::default() },
            is_counted: false,
            compiler: Tiering::jit().new_compiler(),
        }
    }

    pub(crate) fn image(&self) -> &Image {
        &self.text.image
    }

    pub(crate) fn source_map(&self) -> &SourceMap {
        &self.text.source_map
    }

    #[cfg(feature = "asm")]
    pub(crate) fn with_source_map(self, source_map: SourceMap) -> Program {
        let (image, warnings) = (self.image().clone(), self.warnings().clone());
        Program {
            text: Arc::new(Text { image, source_map, names: OnceLock::new(), warnings }),
            ..self
        }
    }

    pub(crate) fn names(&self) -> &Names {
        self.text.names.get_or_init(|| Names::new(&self.source_map().labels))
    }

    /// Its cells, in order.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = Value> {
        (0..self.image().len()).map(|address| Value(self.image().get(address)))
    }

    /// The cell at an index of [`cells`](Program::cells), unless that is past the end.
    pub fn cell(&self, index: usize) -> Option<Value> {
        (index < self.image().len()).then(|| Value(self.image().get(index)))
    }

    /// The mode of its machines' cells.
    pub fn cell_mode(&self) -> CellMode {
        CellMode::of(self.config.cells)
    }

    /// What is doubtful in its text.
    pub fn warnings(&self) -> &Diagnostics {
        &self.text.warnings
    }

    /// The same program, with cells of this mode.
    ///
    /// ```
    /// use intcodec::{CellMode, Program};
    ///
    /// let double = Program::parse("3,9, 1,9,9,9, 4,9, 99")?.with_cells(CellMode::Wrap)?;
    /// assert_eq!(double.run([i64::MAX])?, [-2]);
    /// # Ok::<(), intcodec::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Overflow`], if the program itself holds a number that such cells cannot.
    pub fn with_cells(mut self, mode: CellMode) -> Result<Program> {
        let cells = mode.inner();
        if mode != CellMode::Exact
            && let Some(address) = self.image().big_cells().keys().next()
        {
            let message =
                format_args!("cell {address} does not fit in the 64 bits of {cells} cells");
            return Err(Error::new(ErrorKind::Overflow, message));
        }
        self.config.cells = cells;
        Ok(self)
    }

    /// The same program, in which a write in immediate mode is an [`ErrorKind::ImmediateWrite`].
    /// Otherwise it lands in the operand's own cell.
    #[must_use]
    pub fn strict(mut self) -> Program {
        self.config.strict = true;
        self
    }

    /// The same program, for which no code is compiled and no thread is started.
    #[must_use]
    pub fn interpreted(self) -> Program {
        self.with_tiering(Tiering::interpreter())
    }

    /// The same program, with its code compiled as this says. It shares none with the machines so far.
    #[must_use]
    pub fn with_tiering(self, tiering: Tiering) -> Program {
        Program { compiler: tiering.new_compiler(), ..self }
    }

    /// The same program, whose machines always know their [steps](Machine::steps). Counting slows
    /// compiled code, often by a tenth and in the tightest loops by more than half.
    #[must_use]
    pub fn counted(mut self) -> Program {
        self.is_counted = true;
        self
    }

    /// A new machine, about to run the first instruction.
    #[must_use]
    pub fn start(&self) -> Machine {
        let mut core = intcodec_runtime::Machine::new(self.image(), self.config);
        if self.is_counted {
            core.poll_every(u64::MAX);
        }
        Machine::new(match &self.compiler {
            Some(compiler) => core.with_compiler(compiler.clone()),
            None => core,
        })
    }

    /// Runs a new machine on `inputs` until it halts, and returns its outputs.
    ///
    /// # Errors
    ///
    /// Those of [`Machine::outputs`], and [`ErrorKind::NeedsInput`] if the inputs run out. To see
    /// the outputs before an error, [`start`](Program::start) a machine instead.
    pub fn run(&self, inputs: impl IntoIterator<Item = i64>) -> Result<Vec<i64>> {
        let mut machine = self.start();
        machine.extend(inputs);
        let outputs = machine.outputs()?;
        if machine.is_halted() { Ok(outputs) } else { Err(machine.needs_input()) }
    }
}

impl Machine {
    /// Its cells from address 0 on as an exact program, for reading, and the number of cells that are
    /// not 0 but too far away to be included.
    pub fn to_program(&self) -> (Program, usize) {
        let memory = self.core.memory();
        let image = memory.image_below(usize::MAX);
        let far = memory.used().filter(|&address| address >= image.len() as u64).count();
        (Program::new(image), far)
    }
}

impl FromStr for Program {
    type Err = Error;

    fn from_str(text: &str) -> Result<Program> {
        Program::parse(text)
    }
}

impl From<Vec<i64>> for Program {
    fn from(cells: Vec<i64>) -> Program {
        Program::new(cells.into())
    }
}

impl<T: Into<Value>> FromIterator<T> for Program {
    fn from_iter<I: IntoIterator<Item = T>>(cells: I) -> Program {
        Program::new(cells.into_iter().map(|cell| cell.into().0).collect())
    }
}

impl Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self.image(), f)
    }
}

impl Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program")
            .field("len", &self.image().len())
            .field("cells", &self.config.cells)
            .finish_non_exhaustive()
    }
}
