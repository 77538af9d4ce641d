//! A whole program compiled into an object file, without running it.

use cranelift_module::{DataId, FuncId, Module};
use intcodec_discover::{Graph, Region, plan_program};
use intcodec_optimize::{Options, optimize};
use intcodec_runtime::memory::{FENCE, Memory};
use intcodec_runtime::package::{Edition, Package, PackagedRegion};
use intcodec_x64::{Batch, Placed};

use crate::editions::{Recipe, recipes, stack_start};
use crate::lower;
use crate::object::ObjectFile;
use crate::target::Error;

const TRAMPOLINE: &str = "intcode.enter";

/// Compiles a package that has no code yet, and whose first instruction is at `ip`. Exports it as the
/// `intcode_program` named `symbol`.
pub fn add_program(
    object: &mut ObjectFile,
    mut package: Package,
    ip: u64,
    symbol: &str,
) -> Result<DataId, Error> {
    let Package { cells, image, source_map, stack, editions, .. } = &mut package;
    let reach = Options::MAX_LOW_LIMIT.min((Memory::initial_len(image.len()) - FENCE) as u64);
    let mut memory = image.cells().to_vec();
    memory.resize(reach as usize, 0);
    let graph = Graph::of_program_at(&memory, ip);
    let regions = plan_program(&graph, &memory);
    *stack = stack_start(&graph, image);

    let mut functions = vec![match object.direct_convention() {
        Some(convention) => {
            let trampoline = intcodec_x64::trampoline(convention);
            object.define_x64(TRAMPOLINE, &trampoline, &[(TRAMPOLINE.into(), 0)])?
        }
        None => {
            let trampoline = lower::trampoline(object.module().isa());
            object.define(TRAMPOLINE, trampoline)?
        }
    }];
    for recipe in recipes(&graph, image, source_map, *cells, reach, *stack) {
        let packaged = add_edition(object, &recipe, &regions, &mut functions)?;
        editions.push(Edition::new(recipe.options.variant, recipe.mends, &packaged));
    }
    object.export_program(symbol, package.encode(), &functions)
}

/// Compiles every region by one recipe, and adds the function of each to `functions`.
fn add_edition(
    object: &mut ObjectFile,
    recipe: &Recipe,
    regions: &[Region],
    functions: &mut Vec<FuncId>,
) -> Result<Vec<PackagedRegion>, Error> {
    let mut batch = object.direct_convention().map(|_| Batch::default());
    let (mut packaged, mut labels) = (Vec::new(), Vec::new());
    let name = |address: u64| format!("intcode.{}.{address}", recipe.name);
    for region in regions {
        let (source, mut footprint) = optimize(&recipe.loosened(region), &recipe.options);
        let Placed { entries: offsets, landmarks } = match &mut batch {
            // A region that is too much for the emitter has no entries, and so is interpreted.
            Some(batch) => batch.add(&source).unwrap_or_default(),
            None => {
                let function = lower::region(object.module().isa(), &source);
                functions.push(object.define(&name(region.address()), function)?);
                let landmarks = lower::landmarks(&source, object.last_len());
                Placed { entries: vec![0; footprint.entries.len()], landmarks }
            }
        };
        footprint.entries.truncate(offsets.len());
        labels.extend(footprint.entries.iter().map(|&entry| name(entry)).zip(offsets.clone()));
        packaged.push(PackagedRegion { footprint, offsets, landmarks, guessed: region.guessed });
    }
    if let Some(batch) = batch {
        let all =
            object.define_x64(&format!("intcode.{}", recipe.name), &batch.finish(), &labels)?;
        functions.extend(regions.iter().map(|_| all));
    }
    Ok(packaged)
}
