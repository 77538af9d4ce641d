//! Functions that Cranelift compiles into this process.

#![allow(unsafe_code)]

use cranelift_codegen::Context;
use intcodec_abi::{CodePointer, NativeCode};
use intcodec_ir::Function;

use super::compile::{compile, placement};
use super::jit_batch::JitBatch;
use super::lower::{self, Calls};
use super::target::Target;
use crate::error::Error;
use crate::executable_memory::{link, seal};

/// The way into the functions of [`compile_all`].
pub fn trampoline(target: &Target) -> Result<CodePointer, Error> {
    let mut batch = JitBatch::new(target);
    let mut context = Context::for_function(lower::trampoline(target.isa()));
    batch.define(&compile(&mut context, target.isa())?)?;
    let (memory, addresses) = batch.finish()?;
    // SAFETY: this is the trampoline, and `memory` keeps it mapped.
    Ok(unsafe { CodePointer::new(addresses[0], Some(memory)) })
}

/// Compiles legalised functions into memory that is freed with the last of them.
pub fn compile_all<T>(
    target: &Target,
    functions: impl Iterator<Item = (Function, T)>,
) -> Result<Vec<(NativeCode, T)>, Error> {
    let (mut batch, mut context, mut placed) = (JitBatch::new(target), Context::new(), Vec::new());
    for (function, tag) in functions {
        context.clear();
        context.func = lower::function(target.isa(), &function, Calls::Native);
        let bytes = compile(&mut context, target.isa())?;
        batch.define(&bytes)?;
        placed.push((placement(&function, &context, &bytes), tag));
    }
    let (memory, addresses) = batch.finish()?;
    // SAFETY: Cranelift has put each function at its address, and `memory` keeps it mapped.
    let link = |((placement, tag), address)| (unsafe { link(placement, address, &memory) }, tag);
    Ok(placed.into_iter().zip(addresses).map(link).collect())
}

/// Compiles one that is entered in the direct emitter's convention.
pub fn compile_adapted(target: &Target, function: &Function) -> Result<NativeCode, Error> {
    let mut context =
        Context::for_function(lower::function(target.isa(), function, Calls::ByReturn));
    let bytes = compile(&mut context, target.isa())?;
    let (adapter, mut placement) = (intcodec_x64::adapter(), placement(function, &context, &bytes));
    placement.pc_map.iter_mut().for_each(|range| *range = range.clone().placed(adapter.len()));
    let memory = seal(&[adapter, bytes.code].concat())?;
    // SAFETY: every entry is at the adapter, which calls the function after it, and `memory` keeps both mapped.
    Ok(unsafe { link(placement, memory.as_ptr(), &memory) })
}
