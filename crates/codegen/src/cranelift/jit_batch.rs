//! Executable memory from Cranelift's own module, which also keeps any processor's caches coherent.

#![allow(unsafe_code)]

use std::sync::{Arc, Mutex};

use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, default_libcall_names};

use super::compile::Bytes;
use super::target::Target;
use crate::error::Error;

/// A module that frees its code when dropped, which a bare `JITModule` does not.
struct Freed(Option<JITModule>);

impl Drop for Freed {
    fn drop(&mut self) {
        if let Some(module) = self.0.take() {
            // SAFETY: addresses leave only through `JitBatch::finish`, along with this owner, and
            // whoever calls them must hold it.
            unsafe { module.free_memory() };
        }
    }
}

/// Functions that are compiled together and freed together.
pub struct JitBatch {
    module: Freed,
    functions: Vec<FuncId>,
}

/// Keeps a finished batch's code mapped.
pub struct ExecutableMemory {
    _module: Mutex<Freed>,
}

impl JitBatch {
    pub fn new(target: &Target) -> JitBatch {
        let builder = JITBuilder::with_isa(target.0.clone(), default_libcall_names());
        JitBatch { module: Freed(Some(JITModule::new(builder))), functions: Vec::new() }
    }

    fn module(&mut self) -> &mut JITModule {
        self.module.0.as_mut().expect("only dropping takes the module")
    }

    /// Adds a function.
    pub fn define(&mut self, Bytes { code, alignment, .. }: &Bytes) -> Result<(), Error> {
        let module = self.module();
        let id = module.declare_anonymous_function(&module.make_signature())?;
        module.define_function_bytes(id, *alignment, code, &[])?;
        self.functions.push(id);
        Ok(())
    }

    /// Makes the code executable. The functions' addresses, in the order of their definition, are
    /// valid while the memory lives.
    pub fn finish(mut self) -> Result<(Arc<ExecutableMemory>, Vec<*const u8>), Error> {
        let functions = std::mem::take(&mut self.functions);
        let module = self.module();
        module.finalize_definitions()?;
        let addresses = functions.into_iter().map(|id| module.get_finalized_function(id)).collect();
        Ok((Arc::new(ExecutableMemory { _module: Mutex::new(self.module) }), addresses))
    }
}
