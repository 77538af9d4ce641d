//! Regions compiled into this process.

#![allow(unsafe_code)]

use std::any::Any;
use std::sync::Arc;

use cranelift_module::Module;
use intcodec_optimize::ir;
use intcodec_runtime::native::{Footprint, Function, Landmark, Region};
use intcodec_x64::{Batch, Convention, Placed};

use crate::executable_memory::{JitBatch, seal};
use crate::lower;
use crate::target::{Error, Target};

/// What makes the machine code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emitter {
    /// Our own, for x86-64, which is quick enough to run while the program waits.
    Direct,
    /// Cranelift, for any processor that it knows.
    Cranelift,
}

impl Emitter {
    /// Those that can serve this processor, the best first.
    pub const ALL: &[Emitter] = if cfg!(target_arch = "x86_64") {
        &[Emitter::Direct, Emitter::Cranelift]
    } else {
        &[Emitter::Cranelift]
    };
}

/// Compiles for the processor that it runs on.
pub struct Backend {
    /// Cranelift's target, unless the emitter is our own.
    target: Option<Target>,
    trampoline: Function,
}

/// # Safety
///
/// As for [`Function::new`].
unsafe fn function(address: *const u8, memory: &Arc<impl Any + Send + Sync>) -> Function {
    // SAFETY: the caller's promise.
    unsafe { Function::new(address, Some(memory.clone())) }
}

impl Backend {
    /// Fails on a processor that the emitter lacks, or where executable memory is denied.
    pub fn new(emitter: Emitter) -> Result<Backend, Error> {
        if !Emitter::ALL.contains(&emitter) {
            return Err(Error::new("that emitter is for another processor"));
        }
        if emitter == Emitter::Direct {
            let memory = seal(&intcodec_x64::trampoline(Convention::HOST).bytes)?;
            // SAFETY: this is the trampoline, and `memory` keeps it mapped.
            let trampoline = unsafe { function(memory.as_ptr(), &memory) };
            return Ok(Backend { target: None, trampoline });
        }
        let target = Target::this_process()?;
        let mut batch = JitBatch::new(&target, []);
        let trampoline = lower::trampoline(batch.module().isa());
        batch.define(trampoline)?;
        let (memory, addresses) = batch.finish()?;
        // SAFETY: as above.
        Ok(Backend { target: Some(target), trampoline: unsafe { function(addresses[0], &memory) } })
    }

    /// The way into this backend's regions.
    pub fn trampoline(&self) -> Function {
        self.trampoline.clone()
    }

    /// Compiles regions into memory that is freed with the last of them. One that is too much for the
    /// emitter is left out.
    pub fn compile(
        &self,
        regions: impl Iterator<Item = (ir::Function, Footprint)>,
    ) -> Result<Vec<Region>, Error> {
        match &self.target {
            None => compile_directly(regions),
            Some(target) => compile_with_cranelift(target, regions),
        }
    }
}

fn compile_directly(
    regions: impl Iterator<Item = (ir::Function, Footprint)>,
) -> Result<Vec<Region>, Error> {
    let mut batch = Batch::default();
    let placed = regions.filter_map(|(source, footprint)| Some((batch.add(&source)?, footprint)));
    let placed: Vec<(Placed, Footprint)> = placed.collect();
    let code = batch.finish().bytes;
    let memory = seal(&code)?;
    let region = |(Placed { entries, landmarks }, footprint): (Placed, Footprint)| {
        // SAFETY: the emitter made these entries for this footprint, and `memory` keeps them mapped.
        let entry = |offset: usize| unsafe { function(memory[offset..].as_ptr(), &memory) };
        let landmarks = landmarks.into_iter().map(|mark| mark.placed(memory.as_ptr().addr()));
        let functions = entries.into_iter().map(entry).collect();
        Region { functions, footprint, landmarks: landmarks.collect() }
    };
    Ok(placed.into_iter().map(region).collect())
}

fn compile_with_cranelift(
    target: &Target,
    regions: impl Iterator<Item = (ir::Function, Footprint)>,
) -> Result<Vec<Region>, Error> {
    let (mut batch, mut footprints) = (JitBatch::new(target, []), Vec::new());
    for (source, footprint) in regions {
        let len = batch.define(lower::region(target.isa(), &source))?;
        footprints.push((footprint, lower::landmarks(&source, len)));
    }
    let (memory, addresses) = batch.finish()?;
    let region = |(address, (footprint, landmarks)): (*const u8, (Footprint, Vec<Landmark>))| {
        // SAFETY: the function serves every entry of this footprint, and `memory` keeps it mapped.
        let functions = vec![unsafe { function(address, &memory) }; footprint.entries.len()];
        let landmarks = landmarks.into_iter().map(|mark| mark.placed(address.addr())).collect();
        Region { functions, footprint, landmarks }
    };
    Ok(addresses.into_iter().zip(footprints).map(region).collect())
}
