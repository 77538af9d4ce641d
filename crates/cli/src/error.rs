//! How commands fail.

use std::fmt::Display;

use intcodec_runtime::console::Status;

/// What a command returns: a status that needs no more words, or an error still to be printed.
pub type Outcome = Result<Status, Error>;

/// Bad usage, or a file that cannot be read, understood or written.
#[derive(Debug)]
pub enum Error {
    /// A message to print.
    Message(String),
    /// The diagnostics have been printed already.
    Reported,
}

impl Error {
    pub fn new(message: impl Display) -> Error {
        Error::Message(message.to_string())
    }

    pub fn report(self) -> Status {
        match self {
            Error::Message(message) => Status::Usage.report(message),
            Error::Reported => Status::Usage,
        }
    }
}

impl From<intcodec_codegen::Error> for Error {
    fn from(error: intcodec_codegen::Error) -> Error {
        Error::new(error)
    }
}
