//! Everything that can go wrong.

use std::fmt::{self, Debug, Display};
use std::io;

use intcodec_isa::text::Position;
use intcodec_runtime::{Fault, FaultKind};

use crate::diagnostics::Diagnostics;

/// A result whose error is this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file cannot be read or written, for this reason.
    Io(io::ErrorKind),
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
    /// A saved machine is cut short, damaged, from a later release, or no saved machine at all.
    BadSave,
    /// What was asked does not apply to this language, or needs a feature that is off.
    Unsupported,
    /// An IntScript program divides by zero.
    DivisionByZero,
    /// An executable needs its target's `libintcode.a`, and has none of this version.
    BadRuntime,
    /// No linker could be run, or it has failed.
    Link,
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
    os_error: Option<i32>,
    address: Option<i64>,
    position: Option<(usize, usize)>,
    diagnostics: Option<Diagnostics>,
}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The system's own code for an [`ErrorKind::Io`], as from [`io::Error::raw_os_error`].
    pub fn raw_os_error(&self) -> Option<i32> {
        self.0.os_error
    }

    /// The address of the instruction that could not run, if that is the trouble.
    pub fn address(&self) -> Option<i64> {
        self.0.address
    }

    /// The line and column, counted from 1, of a mistake in a program's text.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.0.position
    }

    /// All that is wrong or doubtful in a text that could not be assembled.
    pub fn diagnostics(&self) -> Option<&Diagnostics> {
        self.0.diagnostics.as_ref()
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Error {
        let message = message.to_string();
        Error(Box::new(Details {
            kind,
            message,
            os_error: None,
            address: None,
            position: None,
            diagnostics: None,
        }))
    }

    pub(crate) fn unsupported(message: impl Display) -> Error {
        Error::new(ErrorKind::Unsupported, message)
    }

    pub(crate) fn wrong_language(name: &str, language: impl Display, wanted: &str) -> Error {
        Error::unsupported(format_args!("{name} is {language}, and this works on {wanted} only"))
    }

    /// The outputs that a host has not taken are too many, for this reason.
    #[cold]
    pub(crate) fn unread_outputs(why: FaultKind) -> Error {
        let link = if why == FaultKind::OutOfMemory { "for" } else { "by" };
        Error::new(ErrorKind::MemoryLimit, format_args!("{why} {link} unread outputs"))
    }

    /// `failure` says what could not be done, such as `cannot read a.ic`.
    pub(crate) fn io(failure: impl Display, error: &io::Error) -> Error {
        Error::caused_by(error, format_args!("{failure}: {error}"))
    }

    pub(crate) fn caused_by(error: &io::Error, message: impl Display) -> Error {
        let mut this = Error::new(ErrorKind::Io(error.kind()), message);
        this.0.os_error = error.raw_os_error();
        this
    }

    pub(crate) fn syntax(message: impl Display, Position { line, column }: Position) -> Error {
        let mut this = Error::new(ErrorKind::Syntax, message);
        this.0.position = Some((line, column));
        this
    }

    #[cfg(feature = "asm")]
    pub(crate) fn assembly(diagnostics: Diagnostics) -> Error {
        let mut this = Error::new(ErrorKind::Syntax, &diagnostics);
        let first = diagnostics.list().iter().find(|found| found.is_error);
        this.0.position = first.map(|error| (error.line, error.columns.start));
        this.0.diagnostics = Some(diagnostics);
        this
    }

    #[cfg(feature = "asm")]
    pub(crate) fn with_hint(mut self, hint: &str) -> Error {
        self.0.message += &format!("\nhint: {hint}");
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
