//! One function of ours, as Cranelift compiles it.

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::{CompiledCode, Context};
use intcodec_abi::PcRange;
use intcodec_ir::Function;
use intcodec_x64::Placement;
use target_lexicon::Architecture;

use super::lower::Location;
use super::overflow_branches;
use super::relaxation::{Moves, relax};
use crate::error::Error;

/// Machine code that needs no relocation.
#[derive(Default)]
pub struct Bytes {
    pub code: Vec<u8>,
    pub alignment: u64,
    /// From the offsets that Cranelift knows.
    moves: Moves,
}

/// Compiles the function that a context holds.
pub fn compile(context: &mut Context, isa: &dyn TargetIsa) -> Result<Bytes, Error> {
    let compiled = context.compile(isa, &mut ControlPlane::default());
    let code =
        compiled.map_err(|error| Error::new(format_args!("Cranelift failed: {}", error.inner)))?;
    if !code.buffer.relocs().is_empty() {
        return Err(Error::new("Cranelift's code needs a relocation"));
    }
    let alignment = code.buffer.alignment.max(isa.function_alignment().preferred).into();
    let processor = isa.triple().architecture;
    let bytes = overflow_branches::shorten(code, processor);
    let relaxed = (processor == Architecture::X86_64).then(|| {
        let located = code.buffer.get_srclocs_sorted();
        let stretches: Vec<_> =
            located.iter().map(|it| it.start as usize..it.end as usize).collect();
        let body = located.iter().find(|stretch| !stretch.loc.is_default())?;
        relax(&bytes, &stretches, body.start as usize)
    });
    let (code, moves) = relaxed.flatten().unwrap_or((bytes, Moves::default()));
    Ok(Bytes { code, alignment, moves })
}

/// Where the parts of `source` lie in the code that a context has just compiled. Every entry is at the start.
pub fn placement(source: &Function, context: &Context, bytes: &Bytes) -> Placement {
    let mut pc_map: Vec<PcRange> = Vec::new();
    let ranges = context
        .compiled_code()
        .into_iter()
        .flat_map(|code: &CompiledCode| code.buffer.get_srclocs_sorted());
    for range in ranges {
        let block = source.blocks.get(Location::from(range.loc).block);
        let Some(address) = block.and_then(|block| block.address) else { continue };
        // What has no location counts with the code after it.
        let start = pc_map.last().map_or(0, |last| last.code.end);
        let end = bytes.moves.offset(range.end as usize);
        match pc_map.last_mut().filter(|last| last.address == address) {
            Some(last) => last.code.end = end,
            None => pc_map.push(PcRange { code: start..end, address }),
        }
    }
    Placement { entries: vec![0; source.entries.len()], pc_map }
}
