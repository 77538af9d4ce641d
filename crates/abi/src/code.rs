//! Machine code that is ready to run.

#![allow(unsafe_code)]

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;
use std::{mem, ptr};

use crate::context::Context;
use crate::exit::ShortExit;

/// The address of machine code, and whatever keeps it mapped.
#[derive(Clone)]
pub struct CodePointer {
    address: usize,
    _owner: Option<Arc<dyn Any + Send + Sync>>,
}

impl CodePointer {
    /// # Safety
    ///
    /// `address` must stay executable while `owner` lives. The code there must be a back end's
    /// trampoline, or an entry of one of its functions, and be offered as what it is.
    pub unsafe fn new(
        address: *const u8,
        owner: Option<Arc<dyn Any + Send + Sync>>,
    ) -> CodePointer {
        CodePointer { address: address.expose_provenance(), _owner: owner }
    }

    /// The address, as [`Context::entries`] holds it.
    #[inline]
    pub fn address(&self) -> usize {
        self.address
    }

    /// Runs native code until it leaves.
    ///
    /// # Safety
    ///
    /// This must be the trampoline of the back end that made the context's entries. The context must
    /// describe live memory, in which every cell lies that those functions touch with no bounds check.
    /// The pointer must be valid for whatever the helpers expect to find after the context.
    #[inline]
    pub unsafe fn run(&self, context: *mut Context) {
        let code = ptr::with_exposed_provenance::<u8>(self.address);
        // SAFETY: the caller's promise, and `self` keeps the code mapped.
        unsafe { mem::transmute::<*const u8, unsafe extern "C" fn(*mut Context)>(code)(context) };
        // SAFETY: the caller's promise, and native code is done with it.
        let context = unsafe { &mut *context };
        if let Some(ShortExit { ip, reason, steps }) =
            ShortExit::unpack(mem::take(&mut context.exit))
        {
            (context.ip, context.reason) = (ip, reason.into());
            context.fuel -= steps as i64;
        }
    }
}

/// An entry of a PC map, which tells where an interrupted program was.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PcRange {
    /// Some machine code: host addresses in [`NativeCode`], and before that offsets.
    pub code: Range<usize>,
    /// The address in the program that it starts with.
    pub address: u64,
}

impl PcRange {
    /// The same, in code that starts at `base`.
    pub fn placed(self, base: usize) -> PcRange {
        PcRange { code: base + self.code.start..base + self.code.end, ..self }
    }
}

/// A compiled function.
pub struct NativeCode {
    /// The code for each of its entries.
    pub entries: Vec<CodePointer>,
    /// It covers the usual paths only.
    pub pc_map: Vec<PcRange>,
}
