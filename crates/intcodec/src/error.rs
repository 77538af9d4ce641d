//! Everything that can go wrong.

use std::fmt::{self, Debug, Display};
use std::path::Path;

use intcodec_isa::ParseError;
use intcodec_runtime::{Fault, FaultKind};

/// A result whose error is this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file cannot be read, for this reason.
    Io(std::io::ErrorKind),
    /// A text is not a program, or not a number.
    Syntax,
    /// The machine reached a cell that is no instruction.
    Opcode,
    /// An instruction has a mode digit above 2.
    Mode,
    /// An instruction of a [strict](crate::Program::strict) program writes in immediate mode.
    ImmediateWrite,
    /// An address is negative, or beyond 64 bits.
    Address,
    /// The relative base would be beyond 64 bits.
    RelativeBase,
    /// A value is beyond 64 bits, and the cells are not [exact](crate::CellMode::Exact).
    Overflow,
    /// The [step limit](crate::Machine::limit_steps) is reached.
    StepLimit,
    /// The [memory limit](crate::Machine::limit_memory) is reached, or the system has no more.
    MemoryLimit,
    /// An exact result is past 2<sup>24</sup> bits.
    NumberLimit,
    /// The program waits for input, where an output or a halt was expected.
    NeedsInput,
    /// The program has halted, where more was expected of it.
    Halted,
    /// An output or a cell does not fit in an `i64`. It can still be read as a
    /// [`Value`](crate::Value).
    TooBig,
    /// The next output is not text. It can still be read as a number.
    NotText,
}

/// An error, with a message that names its cause and its place.
///
/// ```
/// use intcodec::{ErrorKind, Program};
///
/// let error = Program::parse("104,7, 4,-1")?.run([]).unwrap_err();
/// assert_eq!((error.kind(), error.address()), (ErrorKind::Address, Some(2)));
/// assert_eq!(error.to_string(), "address -1 out of range at address 2: OUT -1");
/// # Ok::<(), intcodec::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    message: String,
    address: Option<i64>,
    position: Option<(usize, usize)>,
}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The address of the instruction that could not run, if that is the trouble.
    pub fn address(&self) -> Option<i64> {
        self.0.address
    }

    /// The line and column, counted from 1, of a mistake in a program's text.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.0.position
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Error {
        let message = message.to_string();
        Error(Box::new(Details { kind, message, address: None, position: None }))
    }

    pub(crate) fn syntax(error: &ParseError) -> Error {
        let mut this = Error::new(ErrorKind::Syntax, error);
        this.0.position = Some((error.position.line, error.position.column));
        this
    }

    pub(crate) fn in_file(mut self, path: &Path) -> Error {
        self.0.message = format!("{}:{self}", path.display());
        self
    }

    #[cold]
    pub(crate) fn fault(Fault { kind, address, instruction }: Fault) -> Error {
        let hint = match kind {
            FaultKind::NumberLimit => {
                " (if the program expects 64-bit cells, use `CellMode::Wrap`)"
            }
            _ => "",
        };
        let message = format_args!("{kind} at address {address}: {instruction}{hint}");
        let mut this = Error::new(ErrorKind::of(&kind), message);
        this.0.address = address.try_into().ok();
        this
    }
}

impl ErrorKind {
    pub(crate) fn of(fault: &FaultKind) -> ErrorKind {
        match fault {
            FaultKind::Opcode => ErrorKind::Opcode,
            FaultKind::Mode(_) => ErrorKind::Mode,
            FaultKind::ImmediateWrite => ErrorKind::ImmediateWrite,
            FaultKind::Address(_) => ErrorKind::Address,
            FaultKind::RelativeBase(_) => ErrorKind::RelativeBase,
            FaultKind::Overflow => ErrorKind::Overflow,
            FaultKind::EndOfInput => ErrorKind::NeedsInput,
            FaultKind::StepLimit(_) => ErrorKind::StepLimit,
            FaultKind::MemoryLimit(_) | FaultKind::OutOfMemory => ErrorKind::MemoryLimit,
            FaultKind::NumberLimit => ErrorKind::NumberLimit,
        }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Error").field(&self.0.kind).field(&self.0.message).finish()
    }
}

impl std::error::Error for Error {}
