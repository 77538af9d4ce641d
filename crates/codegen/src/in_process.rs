//! Regions compiled into this process.

#![allow(unsafe_code)]

use cranelift_module::Module;
use intcodec_runtime::native::{self, Code, Function};

use crate::lower::{self, Options};
use crate::{Error, JitBatch, Target};

/// Compiles for the processor that it runs on.
pub struct Backend {
    target: Target,
    trampoline: Function,
}

impl Backend {
    /// Fails on a processor that Cranelift lacks, or where executable memory is denied.
    pub fn new() -> Result<Backend, Error> {
        let target = Target::this_process()?;
        let mut batch = JitBatch::new(&target, []);
        let trampoline = lower::trampoline(batch.module().isa());
        batch.define(trampoline)?;
        let (memory, addresses) = batch.finish()?;
        // SAFETY: this is the trampoline, and `memory` keeps it mapped.
        let trampoline = unsafe { Function::new(addresses[0], Some(memory)) };
        Ok(Backend { target, trampoline })
    }

    /// A set for this backend's regions to go into.
    pub fn empty_code(&self) -> Code {
        Code::new(self.trampoline.clone())
    }

    /// Compiles regions into memory that is freed with the last of them.
    pub fn compile(
        &self,
        regions: &[(intcodec_discover::Region, Options)],
    ) -> Result<Vec<native::Region>, Error> {
        let mut batch = JitBatch::new(&self.target, native::symbols());
        let mut footprints = Vec::new();
        for (region, options) in regions {
            let (function, footprint) = lower::region(batch.module(), region, *options)?;
            batch.define(function)?;
            footprints.push(footprint);
        }
        let (memory, addresses) = batch.finish()?;
        let pair = |(address, footprint)| {
            // SAFETY: the lowering made this function and its footprint, and `memory` keeps it mapped.
            let function = unsafe { Function::new(address, Some(memory.clone())) };
            native::Region { function, footprint }
        };
        Ok(addresses.into_iter().zip(footprints).map(pair).collect())
    }
}
