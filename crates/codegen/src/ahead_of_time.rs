//! A whole program compiled into an object file, without running it.

use cranelift_module::{DataId, Module};
use intcodec_discover::{Graph, plan_program};
use intcodec_optimize::{Options, optimize};
use intcodec_runtime::memory::{FENCE, Memory};
use intcodec_runtime::package::{Edition, Package, PackagedRegion};

use crate::editions::recipes;
use crate::lower;
use crate::object::ObjectFile;
use crate::target::Error;

/// Compiles a package that has no code yet, and exports it as the `intcode_program` named `symbol`.
pub fn add_program(
    object: &mut ObjectFile,
    mut package: Package,
    symbol: &str,
) -> Result<DataId, Error> {
    let Package { cells, image, source_map, editions, .. } = &mut package;
    let reach = Options::MAX_LOW_LIMIT.min((Memory::initial_len(image.len()) - FENCE) as u64);
    let mut memory = image.cells().to_vec();
    memory.resize(reach as usize, 0);
    let graph = Graph::of_program(&memory);
    let regions = plan_program(&graph, &memory);

    let trampoline = lower::trampoline(object.module().isa());
    let mut functions = vec![object.define("intcode.enter", trampoline)?];
    for recipe in recipes(&graph, image, source_map, *cells, reach) {
        let mut packaged = Vec::new();
        for region in &regions {
            let (source, footprint) = optimize(&recipe.loosened(region), &recipe.options);
            let function = lower::region(object.module().isa(), &source);
            functions.push(
                object
                    .define(&format!("intcode.{}.{}", recipe.name, region.address()), function)?,
            );
            packaged.push(PackagedRegion { footprint, guessed: region.guessed });
        }
        editions.push(Edition::new(recipe.options.variant, recipe.mends, &packaged));
    }
    object.export_program(symbol, package.encode(), &functions)
}
