//! A whole Intcode program compiled into an object file, without running it.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#![forbid(unsafe_code)]

mod levels;

use intcodec_codegen::{Backend, Error, ObjectFile, Placement};
use intcodec_discover::{Graph, Region, plan_program};
use intcodec_runtime::memory::{FENCE, Memory};
use intcodec_runtime::native::Footprint;
use intcodec_runtime::package::{Level, Package, PackagedRegion};
use intcodec_translate::{Options, translate};

use levels::{LevelPlan, plan_levels, stack_start};

/// Compiles a package that has no code yet, and whose first instruction is at `ip`. Returns what the
/// object must [export](ObjectFile::export_program) beside the code.
pub fn add_program(
    object: &mut ObjectFile,
    mut package: Package,
    ip: u64,
) -> Result<Vec<u8>, Error> {
    let Package { cells, image, source_map, stack, levels, .. } = &mut package;
    let bound = Options::MAX_LOW_LIMIT.min((Memory::initial_len(image.len()) - FENCE) as u64);
    let mut memory = image.cells().to_vec();
    memory.resize(bound as usize, 0);
    let graph = Graph::of_program_at(&memory, ip);
    let regions = plan_program(&graph, &memory);
    *stack = stack_start(&graph, image);
    for mut level in plan_levels(&graph, image, source_map, *cells, bound, *stack) {
        // The direct emitter is for building quickly.
        level.options.is_thorough &= object.backend() == Backend::Cranelift;
        let packaged = add_level(object, &level, &regions)?;
        levels.push(Level::new(level.options.variant, level.avoids, &packaged));
    }
    Ok(package.encode())
}

/// Compiles every region at one level.
fn add_level(
    object: &mut ObjectFile,
    level: &LevelPlan,
    regions: &[Region],
) -> Result<Vec<PackagedRegion>, Error> {
    let mut footprints = Vec::new();
    let functions = regions.iter().map(|region| {
        let (function, footprint) = translate(&level.with_live_operands(region), &level.options);
        footprints.push(footprint);
        (region.address(), function)
    });
    let placements = object.add_functions(&format!("intcode.{}", level.name), functions)?;
    let package = |((placement, mut footprint), region): ((Placement, Footprint), &Region)| {
        let Placement { entries: offsets, pc_map } = placement;
        // A region that is too much for the back end has no entries, and so is interpreted.
        footprint.entries.truncate(offsets.len());
        PackagedRegion { footprint, offsets, pc_map, guessed: region.guessed }
    };
    Ok(placements.into_iter().zip(footprints).zip(regions).map(package).collect())
}
