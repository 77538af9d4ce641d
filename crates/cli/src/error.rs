//! How commands fail.

use std::fmt::Display;

use intcodec::command::Status;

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
            Error::Usage(message) => Status::Usage.report(message),
            Error::Library(error) if let Some(diagnostics) = error.diagnostics() => {
                messages::report(diagnostics);
                Status::Usage
            }
            Error::Library(error) => Status::Usage.report(error),
            Error::Fault(message) => Status::Fault.report(message),
        }
    }
}

impl From<intcodec::Error> for Error {
    fn from(error: intcodec::Error) -> Error {
        Error::Library(error)
    }
}
