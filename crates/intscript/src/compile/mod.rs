//! Regions of a program as SSA form, for the same passes and back ends as Intcode has.
//!
//! The machine's `ip` is a command's index, its base pointer is the pointer's index in the tape's window,
//! and the window is its dense array. Each region has two variants, which differ in what a command does
//! when it meets a big value or a far cell.

mod blocks;
mod commands;
mod lookahead;
mod state;
mod translator;

use std::sync::mpsc;

#[cfg(feature = "object")]
use intcodec_codegen::ObjectFile;
use intcodec_codegen::{Backend, Error, background};
use intcodec_runtime::memory::headroom::CompilerRoom;

use crate::native::{Job, NativeRegion, Promoter, jobs, plan};
use crate::{Native, Program};
use blocks::translate;

/// The visits after which interpreting a region has cost about as much as compiling it will.
pub const DEFAULT_HOT: u64 = 3000;

/// The commands after which a region has stayed hot, with a spare core for Cranelift and with none.
const STAYS_HOT: (u64, u64) = (1 << 24, 1 << 28);

/// A native tier that compiles each region once it has been reached `hot` times, or for 0 at once.
/// Unless it gets `only` one back end, it starts with the quickest, and promotes what stays hot to Cranelift.
pub fn jit(program: &Program, hot: u64, only: Option<Backend>) -> Native {
    let backend = only.unwrap_or(Backend::QUICKEST);
    let (regions, own) = (plan::regions(program.commands()), program.clone());
    let compiler = move |jobs: &[Job]| compile(&own, jobs, backend).map_err(|why| why.to_string());
    let eager = if hot == 0 { plan::within_budget(regions.clone()) } else { Vec::new() };
    // Whatever the budget left out waits until it is hot.
    let hot = if hot == 0 { DEFAULT_HOT } else { hot };
    let mut native = Native::new(program, regions, Box::new(compiler), hot);
    native.backend = Some(backend.to_string());
    if only.is_none() && backend != Backend::Cranelift {
        native.promoter = Some(promoter(program.clone()));
    }
    if !eager.is_empty() {
        native.compile(&jobs(&eager));
    }
    native
}

fn promoter(program: Program) -> Promoter {
    Box::new(move |job, commands_run| {
        if commands_run < STAYS_HOT.0 || commands_run < STAYS_HOT.1 && !background::has_spare_core()
        {
            return None;
        }
        let (program, (sender, receiver)) = (program.clone(), mpsc::channel());
        if let Some(room) = CompilerRoom::for_instructions(job.0.len()) {
            background::spawn(move || {
                let compiled = compile(&program, &[job], Backend::Cranelift).unwrap_or_default();
                drop(room);
                compiled.into_iter().try_for_each(|(_, region)| sender.send(region).map_err(drop))
            });
        }
        Some(receiver)
    })
}

#[allow(unsafe_code)]
fn compile(
    program: &Program,
    jobs: &[Job],
    backend: Backend,
) -> Result<Vec<(Job, NativeRegion)>, Error> {
    let compiler = backend.in_process()?;
    let functions = jobs.iter().map(|job| (translate(program.commands(), job), job.clone()));
    let compiled = compiler.compile(functions)?.into_iter().map(|(mut code, job)| {
        // SAFETY: this is the entry of a translated region, and its back end's trampoline.
        (job, unsafe { NativeRegion::new(compiler.trampoline().clone(), code.entries.remove(0)) })
    });
    Ok(compiled.collect())
}

/// Compiles `program`, which was parsed from `source`, into an object with a `main` that runs it.
#[cfg(feature = "object")]
pub fn add_program(object: &mut ObjectFile, program: &Program, source: &[u8]) -> Result<(), Error> {
    use crate::native::{Variant, package};

    let (regions, mut offsets) =
        (plan::within_budget(plan::regions(program.commands())), Vec::new());
    for (variant, group) in Variant::ALL.into_iter().zip(["commands", "commands.helped"]) {
        let functions = regions.iter().map(|region| {
            let job = (region.commands.clone(), variant);
            (region.commands.start as u64, translate(program.commands(), &job))
        });
        let placements = object.add_functions(group, functions)?;
        offsets.extend(placements.iter().map(|placement| placement.entries.first().copied()));
    }
    let contents = package::encode(&offsets, source);
    object.export_program("intcodec_intscript_program", &contents, Some("intcodec_intscript_main"))
}
