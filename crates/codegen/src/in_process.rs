//! Functions compiled into this process.

#![allow(unsafe_code)]

use std::fmt::{self, Display};
use std::sync::OnceLock;

use intcodec_abi::{CodePointer, NativeCode};
use intcodec_ir::{Function, legalize};
use intcodec_x64::{Batch, Convention, Placement};

#[cfg(feature = "cranelift")]
use crate::cranelift::{Target, in_process as cranelift};
use crate::error::Error;
use crate::executable_memory::{check_allowed, link, seal};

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
    pub const ALL: &[Backend] = &[
        #[cfg(target_arch = "x86_64")]
        Backend::Direct,
        #[cfg(feature = "cranelift")]
        Backend::Cranelift,
    ];

    /// The one for a first compilation on this processor.
    pub const QUICKEST: Backend =
        if cfg!(target_arch = "x86_64") { Backend::Direct } else { Backend::Cranelift };

    /// Its compiler for this process. Fails on a processor that it lacks, or where executable memory
    /// is denied or forbidden.
    pub fn in_process(self) -> Result<&'static InProcess, Error> {
        static MADE: [OnceLock<Result<InProcess, Error>>; 2] = [const { OnceLock::new() }; _];
        check_allowed()?;
        MADE[self as usize].get_or_init(|| InProcess::new(self)).as_ref().map_err(Error::clone)
    }

    /// A compiler that uses Cranelift, and whose functions can run among this back end's.
    pub fn optimizer(self) -> Result<&'static InProcess, Error> {
        #[cfg(feature = "cranelift")]
        if self == Backend::Direct {
            static ADAPTED: OnceLock<Result<InProcess, Error>> = OnceLock::new();
            let own = self.in_process()?;
            let adapted = || {
                let generator = Generator::Adapted(Target::this_process()?);
                Ok(InProcess { generator, trampoline: own.trampoline.clone() })
            };
            return ADAPTED.get_or_init(adapted).as_ref().map_err(Error::clone);
        }
        Backend::Cranelift.in_process()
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
    #[cfg(feature = "cranelift")]
    Cranelift(Target),
    /// Cranelift, behind entries in the direct emitter's convention.
    #[cfg(feature = "cranelift")]
    Adapted(Target),
}

impl InProcess {
    fn new(backend: Backend) -> Result<InProcess, Error> {
        #[cfg(feature = "cranelift")]
        if backend == Backend::Cranelift {
            let target = Target::this_process()?;
            let trampoline = cranelift::trampoline(&target)?;
            return Ok(InProcess { generator: Generator::Cranelift(target), trampoline });
        }
        if !Backend::ALL.contains(&backend) {
            let processor = std::env::consts::ARCH;
            return Err(Error::new(format_args!("{backend} makes no code for {processor} here")));
        }
        let memory = seal(&intcodec_x64::trampoline(Convention::HOST).bytes)?;
        // SAFETY: this is the trampoline, and `memory` keeps it mapped.
        let trampoline = unsafe { CodePointer::new(memory.as_ptr(), Some(memory)) };
        Ok(InProcess { generator: Generator::Direct, trampoline })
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
            #[cfg(feature = "cranelift")]
            Generator::Cranelift(target) => cranelift::compile_all(target, legal),
            #[cfg(feature = "cranelift")]
            Generator::Adapted(target) => legal
                .map(|(function, tag)| Ok((cranelift::compile_adapted(target, &function)?, tag)))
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
