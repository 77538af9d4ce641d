//! Executable memory. Code is written, then sealed, and never writable again.

#![allow(unsafe_code)]

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use intcodec_abi::{CodePointer, NativeCode};
use intcodec_x64::Placement;
use memmap2::{Mmap, MmapMut};

use crate::error::Error;

static IS_FORBIDDEN: AtomicBool = AtomicBool::new(false);

/// Keeps this process from starting any more compilations.
pub fn forbid_executable_memory() {
    IS_FORBIDDEN.store(true, Ordering::SeqCst);
}

/// Fails if that has been done.
pub(crate) fn check_allowed() -> Result<(), Error> {
    match IS_FORBIDDEN.load(Ordering::SeqCst) {
        true => Err(Error::new("the host has forbidden it")),
        false => Ok(()),
    }
}

/// Makes bytes that need no relocation executable, on a processor that keeps its caches coherent.
pub(crate) fn seal(code: &[u8]) -> Result<Arc<Mmap>, Error> {
    let denied = |error| Error::new(format_args!("no executable memory: {error}"));
    let mut memory = MmapMut::map_anon(code.len()).map_err(denied)?;
    memory.copy_from_slice(code);
    memory.make_exec().map(Arc::new).map_err(denied)
}

/// # Safety
///
/// The placement must be that of a function in the code at `base`, which `owner` keeps executable.
pub(crate) unsafe fn link(
    placement: Placement,
    base: *const u8,
    owner: &Arc<impl Any + Send + Sync>,
) -> NativeCode {
    // SAFETY: the caller's promise.
    let entry = |offset| unsafe { CodePointer::new(base.add(offset), Some(owner.clone())) };
    NativeCode {
        entries: placement.entries.into_iter().map(entry).collect(),
        pc_map: placement.pc_map.into_iter().map(|range| range.placed(base.addr())).collect(),
    }
}
