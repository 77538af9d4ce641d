//! Functions compiled into this process.

#![allow(unsafe_code)]

use std::any::Any;
use std::fmt::{self, Display};
use std::sync::{Arc, OnceLock};

use cranelift_codegen::Context;
use intcodec_abi::{CodePointer, NativeCode};
use intcodec_ir::{Function, legalize};
use intcodec_x64::{Batch, Convention, Placement};

use crate::cranelift;
use crate::executable_memory::{JitBatch, seal};
use crate::lower::{self, Calls};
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

    /// A compiler that uses Cranelift, and whose functions can run among this back end's.
    pub fn optimizer(self) -> Result<&'static InProcess, Error> {
        static ADAPTED: OnceLock<Result<InProcess, Error>> = OnceLock::new();
        let own = self.in_process()?;
        if self == Backend::Cranelift {
            return Ok(own);
        }
        let adapted = || {
            let generator = Generator::Adapted(Target::this_process()?);
            Ok(InProcess { generator, trampoline: own.trampoline.clone() })
        };
        ADAPTED.get_or_init(adapted).as_ref().map_err(Error::clone)
    }
}

/// Its name in a sentence.
impl Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Backend::Direct { "the direct emitter" } else { "Cranelift" })
    }
}

/// Compiles for the processor that it runs on.
pub struct InProcess {
    generator: Generator,
    trampoline: CodePointer,
}

enum Generator {
    Direct,
    Cranelift(Target),
    /// Cranelift, behind entries in the direct emitter's convention.
    Adapted(Target),
}

impl InProcess {
    fn new(backend: Backend) -> Result<InProcess, Error> {
        if !Backend::ALL.contains(&backend) {
            return Err(Error::lacks_direct_emitter(std::env::consts::ARCH));
        }
        if backend == Backend::Direct {
            let memory = seal(&intcodec_x64::trampoline(Convention::HOST).bytes)?;
            // SAFETY: this is the trampoline, and `memory` keeps it mapped.
            let trampoline = unsafe { CodePointer::new(memory.as_ptr(), Some(memory)) };
            return Ok(InProcess { generator: Generator::Direct, trampoline });
        }
        let target = Target::this_process()?;
        let mut batch = JitBatch::new(&target);
        let mut context = Context::for_function(lower::trampoline(target.isa()));
        batch.define(&cranelift::compile(&mut context, target.isa())?)?;
        let (memory, addresses) = batch.finish()?;
        // SAFETY: as above.
        let trampoline = unsafe { CodePointer::new(addresses[0], Some(memory)) };
        Ok(InProcess { generator: Generator::Cranelift(target), trampoline })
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
        match &self.generator {
            Generator::Direct => compile_directly(legal),
            Generator::Cranelift(target) => compile_with_cranelift(target, legal),
            Generator::Adapted(target) => legal
                .map(|(function, tag)| Ok((compile_adapted(target, &function)?, tag)))
                .collect(),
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
    let (mut batch, mut context, mut placed) = (JitBatch::new(target), Context::new(), Vec::new());
    for (function, tag) in functions {
        context.clear();
        context.func = lower::function(target.isa(), &function, Calls::Native);
        batch.define(&cranelift::compile(&mut context, target.isa())?)?;
        placed.push((cranelift::placement(&function, &context), tag));
    }
    let (memory, addresses) = batch.finish()?;
    // SAFETY: Cranelift has put each function at its address, and `memory` keeps it mapped.
    let link = |((placement, tag), address)| (unsafe { link(placement, address, &memory) }, tag);
    Ok(placed.into_iter().zip(addresses).map(link).collect())
}

fn compile_adapted(target: &Target, function: &Function) -> Result<NativeCode, Error> {
    let mut context =
        Context::for_function(lower::function(target.isa(), function, Calls::ByReturn));
    let code = cranelift::compile(&mut context, target.isa())?.code;
    let (adapter, mut placement) =
        (intcodec_x64::adapter(), cranelift::placement(function, &context));
    placement.pc_map.iter_mut().for_each(|range| *range = range.clone().placed(adapter.len()));
    let memory = seal(&[adapter, code].concat())?;
    // SAFETY: every entry is at the adapter, which calls the function after it, and `memory` keeps both mapped.
    Ok(unsafe { link(placement, memory.as_ptr(), &memory) })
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
