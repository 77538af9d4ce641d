//! A whole program compiled into an object file, without running it.

use cranelift_module::{DataId, Module};
use intcodec_discover::{Graph, plan_program};
use intcodec_isa::{CellMode, Image, MAX_CODE_ADDRESS, SourceMap};
use intcodec_runtime::memory::Memory;
use intcodec_runtime::native::{Arithmetic, Variant};
use intcodec_runtime::package::{Package, PackagedRegion};

use crate::lower::{self, Options};
use crate::{Error, ObjectFile};

/// Compiles a program, and exports it as the `intcode_program` named `symbol`.
pub fn add_program(
    object: &mut ObjectFile,
    image: Image,
    source_map: SourceMap,
    cells: CellMode,
    symbol: &str,
) -> Result<DataId, Error> {
    let mut memory = image.cells().to_vec();
    memory.resize(Memory::initial_len(image.len()).min(MAX_CODE_ADDRESS as usize), 0);
    let regions = plan_program(&Graph::of_program(&memory), &memory);

    // One variant for the usual run, and one with every check that an option or a big value can ask for.
    let arithmetic = Arithmetic::of(cells, !image.big_cells().is_empty());
    let usual = Variant { arithmetic, counted: false, strict: false };
    let general = Variant {
        arithmetic: Arithmetic::of(cells, cells == CellMode::Exact),
        counted: true,
        strict: true,
    };

    let trampoline = lower::trampoline(object.module().isa());
    let mut functions = vec![object.define("intcode.enter", trampoline)?];
    let mut variants = Vec::new();
    for (variant, name) in [(usual, "region"), (general, "general")] {
        let len = memory.len() as u32;
        let options = Options {
            variant,
            fixed_limit: len,
            sure_len: len,
            frames: true,
            stores_miss_loops: true,
        };
        let mut packaged = Vec::new();
        for region in &regions {
            let (function, footprint) = lower::region(object.module(), region, options)?;
            functions
                .push(object.define(&format!("intcode.{name}.{}", region.address()), function)?);
            packaged.push(PackagedRegion { footprint, guessed: region.guessed });
        }
        variants.push((variant, packaged));
    }
    object.export_program(
        symbol,
        Package { cells, image, source_map, variants }.encode(),
        &functions,
    )
}
