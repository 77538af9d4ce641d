//! A whole Intcode program compiled into an object file, without running it.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#![forbid(unsafe_code)]

mod editions;

use intcodec_codegen::{Backend, Error, ObjectFile, Placement};
use intcodec_discover::{Graph, Region, plan_program};
use intcodec_isa::CellMode;
use intcodec_runtime::memory::{FENCE, Memory};
use intcodec_runtime::native::{Arithmetic, Footprint};
use intcodec_runtime::package::{Edition, Package, PackagedRegion};
use intcodec_translate::{Options, translate};

/// Compiles a package that has no code yet, and whose first instruction is at `ip`. Returns what the
/// object must [export](ObjectFile::export_program) beside the code.
pub fn add_program(
    object: &mut ObjectFile,
    mut package: Package,
    ip: u64,
) -> Result<Vec<u8>, Error> {
    let Package { cells, image, stack, .. } = &mut package;
    let bound = Options::MAX_LOW_LIMIT.min((Memory::initial_len(image.len()) - FENCE) as u64);
    let mut memory = image.cells().to_vec();
    memory.resize(bound as usize, 0);
    let graph = Graph::of_program_at(&memory, ip);
    let regions = plan_program(&graph, &memory);
    *stack = editions::stack_start(&graph, image);
    let usual = editions::usual(&graph, image, *cells, bound, *stack);
    // The direct emitter is for building quickly.
    let is_thorough = object.backend() == Backend::Cranelift;
    let mut plans = vec![
        ("region", Options { is_thorough, ..usual.clone() }),
        ("general", editions::general(&usual, usual.variant.arithmetic)),
    ];
    // An executable for this target can never compile the code for a first big value.
    let after_big_value = Arithmetic::of(*cells, *cells == CellMode::Exact);
    if !object.target_can_compile() && after_big_value != usual.variant.arithmetic {
        plans.push(("tagged", editions::general(&usual, after_big_value)));
    }
    for (name, options) in plans {
        package.editions.push(add_edition(object, name, &options, &regions)?);
    }
    Ok(package.encode())
}

/// Compiles every region with the same options.
fn add_edition(
    object: &mut ObjectFile,
    name: &str,
    options: &Options,
    regions: &[Region],
) -> Result<Edition, Error> {
    let mut footprints = Vec::new();
    let functions = regions.iter().map(|region| {
        let (function, footprint) = translate(region, options);
        footprints.push(footprint);
        (region.address(), function)
    });
    let placements = object.add_functions(&format!("intcode.{name}"), functions)?;
    let package = |((placement, mut footprint), region): ((Placement, Footprint), &Region)| {
        let Placement { entries: offsets, pc_map } = placement;
        // A region that is too much for the back end has no entries, and so is interpreted.
        footprint.entries.truncate(offsets.len());
        PackagedRegion { footprint, offsets, pc_map, guessed: region.guessed }
    };
    let packaged: Vec<_> =
        placements.into_iter().zip(footprints).zip(regions).map(package).collect();
    Ok(Edition::new(options.variant, &packaged))
}
