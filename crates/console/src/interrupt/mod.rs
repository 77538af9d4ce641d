//! Ctrl-C.
//!
//! The handler raises a flag, which the ports pass on when a machine asks whether to pause. Polling
//! it would slow the loops of native code, so a run that is to end anyway is *abandoned* there
//! instead: the handler itself flushes the output, and ends the process.

#[cfg(any(unix, windows))]
mod caught;
#[cfg(not(any(unix, windows)))]
mod portable;
mod request;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(not(any(unix, windows)))]
pub use portable::Interrupts;
pub(crate) use request::abandonable;
pub use request::{Reaction, is_pending, request, take_pending};
#[cfg(unix)]
pub use unix::Interrupts;
#[cfg(windows)]
pub use windows::Interrupts;
