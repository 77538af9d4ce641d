//! Functions compiled into this process.

#![allow(unsafe_code)]

use std::any::Any;
use std::sync::{Arc, OnceLock};

use intcodec_abi::{CodePointer, NativeCode};
use intcodec_ir::{Function, legalize};
use intcodec_x64::{Batch, Convention, Placement};

use crate::executable_memory::{JitBatch, seal};
use crate::lower;
use crate::target::{Error, Target};

/// What makes the machine code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    /// Our own emitter, for x86-64, which is quick enough to run while the program waits.
    Direct,
    /// Cranelift, for any processor that it knows.
    Cranelift,
}

impl Backend {
    /// Those that can serve this processor, the quickest first.
    pub const ALL: &[Backend] = if cfg!(target_arch = "x86_64") {
        &[Backend::Direct, Backend::Cranelift]
    } else {
        &[Backend::Cranelift]
    };

    /// Its compiler for this process. Fails on a processor that it lacks, or where executable memory
    /// is denied.
    pub fn in_process(self) -> Result<&'static InProcess, Error> {
        static MADE: [OnceLock<Result<InProcess, Error>>; 2] = [const { OnceLock::new() }; _];
        MADE[self as usize].get_or_init(|| InProcess::new(self)).as_ref().map_err(Error::clone)
    }
}

/// Compiles for the processor that it runs on.
pub struct InProcess {
    /// Cranelift's target, unless the back end is the direct one.
    target: Option<Target>,
    trampoline: CodePointer,
}

impl InProcess {
    fn new(backend: Backend) -> Result<InProcess, Error> {
        if !Backend::ALL.contains(&backend) {
            return Err(Error::new("that back end is for another processor"));
        }
        if backend == Backend::Direct {
            let memory = seal(&intcodec_x64::trampoline(Convention::HOST).bytes)?;
            // SAFETY: this is the trampoline, and `memory` keeps it mapped.
            let trampoline = unsafe { CodePointer::new(memory.as_ptr(), Some(memory)) };
            return Ok(InProcess { target: None, trampoline });
        }
        let target = Target::this_process()?;
        let mut batch = JitBatch::new(&target);
        batch.define(lower::trampoline(target.isa()))?;
        let (memory, addresses) = batch.finish()?;
        // SAFETY: as above.
        let trampoline = unsafe { CodePointer::new(addresses[0], Some(memory)) };
        Ok(InProcess { target: Some(target), trampoline })
    }

    /// The way into the functions that it compiles.
    pub fn trampoline(&self) -> &CodePointer {
        &self.trampoline
    }

    /// Compiles optimised functions into memory that is freed with the last of them. Each keeps the
    /// `T` that it comes with. One that is too much for the back end is left out.
    pub fn compile<T>(
        &self,
        functions: impl Iterator<Item = (Function, T)>,
    ) -> Result<Vec<(NativeCode, T)>, Error> {
        let legal = functions.map(|(mut function, tag)| {
            legalize(&mut function);
            (function, tag)
        });
        match &self.target {
            None => compile_directly(legal),
            Some(target) => compile_with_cranelift(target, legal),
        }
    }
}

fn compile_directly<T>(
    functions: impl Iterator<Item = (Function, T)>,
) -> Result<Vec<(NativeCode, T)>, Error> {
    let mut batch = Batch::default();
    let placed = functions.filter_map(|(function, tag)| Some((batch.add(&function)?, tag)));
    let placed: Vec<(Placement, T)> = placed.collect();
    let memory = seal(&batch.finish().bytes)?;
    // SAFETY: the emitter has put the functions there, and `memory` keeps them mapped.
    let link = |(placement, tag)| (unsafe { link(placement, memory.as_ptr(), &memory) }, tag);
    Ok(placed.into_iter().map(link).collect())
}

fn compile_with_cranelift<T>(
    target: &Target,
    functions: impl Iterator<Item = (Function, T)>,
) -> Result<Vec<(NativeCode, T)>, Error> {
    let (mut batch, mut placed) = (JitBatch::new(target), Vec::new());
    for (function, tag) in functions {
        let len = batch.define(lower::function(target.isa(), &function))?;
        placed.push((lower::placement(&function, len), tag));
    }
    let (memory, addresses) = batch.finish()?;
    // SAFETY: Cranelift has put each function at its address, and `memory` keeps it mapped.
    let link = |((placement, tag), address)| (unsafe { link(placement, address, &memory) }, tag);
    Ok(placed.into_iter().zip(addresses).map(link).collect())
}

/// # Safety
///
/// The placement must be that of a function in the code at `base`, which `owner` keeps executable.
unsafe fn link(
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
