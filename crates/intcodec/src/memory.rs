//! The system's memory.

use intcodec_runtime::memory::headroom;

use crate::error::{Error, ErrorKind, Result};

/// Makes sure that the system can spare `bytes` more, with some megabytes left over.
///
/// Machines check this for themselves. It is for a host that gathers any number of inputs or outputs,
/// and would rather have an error than the abort with which Rust meets a failed allocation.
///
/// ```
/// assert!(intcodec::check_memory(1000).is_ok());
/// assert!(intcodec::check_memory(usize::MAX).is_err());
/// ```
///
/// # Errors
///
/// [`ErrorKind::MemoryLimit`].
pub fn check_memory(bytes: usize) -> Result<()> {
    headroom::claim(bytes).map_err(|why| Error::new(ErrorKind::MemoryLimit, why))
}
