//! A parsed program, and what its machines share.

use std::fmt::{self, Debug, Display};
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use intcodec_isa::{Image, parse_program, read_file};
use intcodec_runtime::Config;
use intcodec_runtime::native::Compiler;

use crate::{Error, ErrorKind, Machine, Result, Value};

/// What becomes of a result beyond 64 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CellMode {
    /// It is kept exactly, as the language defines, up to 2<sup>24</sup> bits.
    #[default]
    Exact,
    /// It wraps in two's complement. This is the fastest mode.
    Wrap,
    /// It is an [`ErrorKind::Overflow`].
    Checked,
}

/// An Intcode program, from which any number of [`Machine`]s start.
///
/// Its machines, on any thread, pool what they learn about it and share the code compiled for it,
/// so keep one `Program` for many runs. A clone is cheap, and shares the same. It prints as a
/// program file.
#[derive(Clone)]
pub struct Program {
    image: Arc<Image>,
    config: Config,
    compiler: Option<Arc<dyn Compiler>>,
}

impl Program {
    /// Reads the text of a program: integers split by commas, semicolons or blanks, with `#`, `//`
    /// or `;` comments. A `;` that could be either separates.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Syntax`], with a [position](Error::position).
    pub fn parse(text: impl AsRef<[u8]>) -> Result<Program> {
        let image = parse_program(text.as_ref(), intcodec_isa::CellMode::Exact);
        image.map(Program::new).map_err(|error| Error::syntax(&error))
    }

    /// Reads a program file, of up to 1 GiB.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Io`] or [`ErrorKind::Syntax`].
    pub fn load(path: impl AsRef<Path>) -> Result<Program> {
        let path = path.as_ref();
        let text = read_file(path).map_err(|error| {
            let message = format_args!("cannot read {}: {error}", path.display());
            Error::new(ErrorKind::Io(error.kind()), message)
        })?;
        Program::parse(text).map_err(|error| error.in_file(path))
    }

    fn new(image: Image) -> Program {
        #[cfg(feature = "jit")]
        let compiler: Option<Arc<dyn Compiler>> = Some(intcodec_jit::Jit::new(None));
        #[cfg(not(feature = "jit"))]
        let compiler = None;
        Program { image: Arc::new(image), config: Config::default(), compiler }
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
        let cells = match mode {
            CellMode::Exact => intcodec_isa::CellMode::Exact,
            CellMode::Wrap => intcodec_isa::CellMode::Wrap,
            CellMode::Checked => intcodec_isa::CellMode::Checked,
        };
        if mode != CellMode::Exact
            && let Some(address) = self.image.big_cells().keys().next()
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
    pub fn interpreted(mut self) -> Program {
        self.compiler = None;
        self
    }

    /// A new machine, about to run the first instruction.
    #[must_use]
    pub fn start(&self) -> Machine {
        let core = intcodec_runtime::Machine::new(&self.image, self.config);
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
        Display::fmt(&self.image, f)
    }
}

impl Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program")
            .field("len", &self.image.len())
            .field("cells", &self.config.cells)
            .finish_non_exhaustive()
    }
}
