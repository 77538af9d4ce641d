//! How commands fail.

use std::fmt::{self, Display};

use intcodec_console::Status;

use crate::messages;

/// What a command returns: a status that needs no more words, or an error still to be printed.
pub type Outcome = Result<Status, Error>;

/// Why a command cannot do its work.
#[derive(Debug)]
pub enum Error {
    /// Bad usage, or a file that cannot be read, understood or written.
    Usage(String),
    /// The same, as the library has found it.
    Library(intcodec::Error),
    /// A program or its input is at fault.
    Fault(String),
}

impl Error {
    pub fn new(message: impl Display) -> Error {
        Error::Usage(message.to_string())
    }

    pub fn report(self) -> Status {
        match &self {
            Error::Library(error) if let Some(diagnostics) = error.diagnostics() => {
                messages::report(diagnostics);
                Status::Usage
            }
            Error::Usage(_) | Error::Library(_) => Status::Usage.report(self),
            Error::Fault(_) => Status::Fault.report(self),
        }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Usage(message) | Error::Fault(message) => f.write_str(message),
            Error::Library(error) => error.fmt(f),
        }
    }
}

impl From<intcodec::Error> for Error {
    fn from(error: intcodec::Error) -> Error {
        Error::Library(error)
    }
}
