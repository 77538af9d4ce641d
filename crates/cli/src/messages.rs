//! Writing to standard error. A failure to do so cannot be reported, and is ignored.

use std::env;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use intcodec::Diagnostics;

/// Writes a line.
pub fn tell(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Writes errors and warnings, in colour where that is welcome.
pub fn report(diagnostics: &Diagnostics) {
    let colour = is_capable_terminal() && wants_colour();
    let _ = io::stderr().write_all(diagnostics.render(colour).as_bytes());
}

/// Whether the user has not asked for no colour.
pub fn wants_colour() -> bool {
    env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Whether standard error is a terminal that knows escape sequences.
pub fn is_capable_terminal() -> bool {
    io::stderr().is_terminal() && env::var_os("TERM").is_none_or(|terminal| terminal != "dumb")
}
