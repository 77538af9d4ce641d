//! The ways in which a run on a board can fail.

use std::fmt::{self, Display};
use std::io;
use std::time::Duration;

use crate::LAST_ADDRESS;

/// Why a run did not end in a halt.
#[derive(Debug)]
pub enum Error {
    /// The board sent `ERROR`, with these words.
    Fault(String),
    /// The terminal had no input to give, for this reason.
    Input(String),
    /// The board sent no line for this long.
    Silent(Duration),
    /// The port has closed or failed.
    Unplugged(io::Error),
    /// The board sent these bytes, which are not of the protocol.
    Noise(Vec<u8>),
    /// The board named a cell that does not exist.
    Address(i64),
    /// The board has set this many cells, and wants more.
    MemoryLimit(usize),
    /// The board started over in the middle of a run.
    Reset,
    /// All that the board sent may be left from an earlier run.
    NoGreeting,
    /// The board talks, but does not take the patches or answer the peeks.
    Deaf,
    /// The board's flash holds another program than the host's.
    OtherProgram,
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN_BYTES: usize = 60;
        match self {
            Error::Fault(cause) if cause.is_empty() => write!(f, "the board reports an error"),
            Error::Fault(cause) | Error::Input(cause) => write!(f, "{cause}"),
            Error::Silent(time) => write!(
                f,
                "the board has been silent for {} s; check the port and that an image is uploaded, \
                 or raise --timeout",
                time.as_secs_f64()
            ),
            Error::Unplugged(error) => {
                write!(f, "lost the board, which may have been unplugged: {error}")
            }
            Error::Noise(bytes) => write!(
                f,
                "noise on the line: `{}{}` is not of the protocol; check the cable and --baud",
                bytes[..bytes.len().min(SHOWN_BYTES)].escape_ascii(),
                if bytes.len() > SHOWN_BYTES { "..." } else { "" }
            ),
            Error::Address(address) => {
                write!(f, "the board names address {address}, out of range (0 to {LAST_ADDRESS})")
            }
            Error::MemoryLimit(cells) => write!(f, "memory limit of {cells} paged cells reached"),
            Error::Reset => write!(f, "the board was reset in the middle of the run"),
            Error::NoGreeting => write!(
                f,
                "the board has sent no greeting for this run, only what may be left from an earlier \
                 one; press its reset button after starting this command, or raise --timeout"
            ),
            Error::Deaf => {
                write!(f, "the board does not hear the host, so --set and --peek cannot reach it")
            }
            Error::OtherProgram => write!(
                f,
                "the board holds another program; upload this one, or the image for any program \
                 that `intcodec build --target avr` makes without a FILE"
            ),
        }
    }
}

impl std::error::Error for Error {}
