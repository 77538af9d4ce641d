//! Native code from Cranelift. One lowering serves the JIT and object files.
//!
//! Within a region the pointer is a base plus a constant, and cells are SSA values with a known
//! range, which decides the checks that each command needs. Every write also goes straight to the
//! tape, so nothing has to be written back for an exit, or for the helper. Each region has two
//! variants, which differ in which of those a command takes when its fast path fails.

mod arithmetic;
mod commands;
mod control;
mod emitter;
mod frame;
mod survey;

use std::sync::Arc;

#[cfg(feature = "object")]
use intcodec_codegen::ObjectFile;
use intcodec_codegen::{Error, ExecutableMemory, JitBatch, Target};

use crate::native::{Function, Job, jobs, plan};
use crate::{Native, Program};
use control::lower;

/// The visits after which interpreting a region has cost about as much as compiling it will.
pub const DEFAULT_HOT: u64 = 3000;

/// A native tier that compiles each region once it has been reached `hot` times, or for 0 at once.
pub fn jit(program: &Program, hot: u64) -> Native {
    let regions = plan::regions(program.commands());
    let mut compiler = Jit { program: program.clone(), target: None, memories: Vec::new() };
    let compile = move |jobs: &[_]| compiler.compile(jobs).map_err(|why| why.to_string());
    let eager = if hot == 0 { plan::within_budget(regions.clone()) } else { Vec::new() };
    // Whatever the budget left out waits until it is hot.
    let hot = if hot == 0 { DEFAULT_HOT } else { hot };
    let mut native = Native::new(program, regions, Box::new(compile), hot);
    if !eager.is_empty() {
        native.compile(&jobs(&eager));
    }
    native
}

struct Jit {
    program: Program,
    target: Option<Target>,
    memories: Vec<Arc<ExecutableMemory>>,
}

impl Jit {
    #[allow(unsafe_code)]
    fn compile(&mut self, jobs: &[Job]) -> Result<Vec<Function>, Error> {
        let target = match &mut self.target {
            Some(target) => target,
            unset => unset.insert(Target::this_process()?),
        };
        let mut batch = JitBatch::new(target, []);
        for job in jobs {
            batch.define(lower(self.program.commands(), job.clone(), target.isa()))?;
        }
        let (memory, addresses) = batch.finish()?;
        self.memories.push(memory);
        // SAFETY: these are lowered regions, and the `Native` that calls them owns `memories`.
        Ok(addresses.into_iter().map(|address| unsafe { Function::new(address) }).collect())
    }
}

/// Compiles `program`, which was parsed from `source`, into an object with a `main` that runs it.
#[cfg(feature = "object")]
pub fn add_program(object: &mut ObjectFile, program: &Program, source: &[u8]) -> Result<(), Error> {
    let mut functions = Vec::new();
    for (region, variant) in jobs(&plan::within_budget(plan::regions(program.commands()))) {
        let suffix = if variant == crate::native::Variant::Helped { "_helped" } else { "" };
        let name = format!("commands_{}_to_{}{suffix}", region.start + 1, region.end);
        let isa = cranelift_module::Module::isa(object.module());
        let function = lower(program.commands(), (region, variant), isa);
        functions.push(object.define(&name, function)?);
    }
    let compiled =
        object.export_program("intcodec_intscript_program", source.to_vec(), &functions)?;
    object.export_main("intcodec_intscript_main", compiled)
}
