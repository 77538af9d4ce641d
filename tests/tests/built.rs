//! Prebuilt code beside the JIT's, against the reference interpreter.

use std::sync::Arc;

use intcodec_discover::{Graph, plan_program};
use intcodec_isa::{CellMode, Image};
use intcodec_jit::{Backend, BuiltProgram};
use intcodec_runtime::memory::{FENCE, Memory};
use intcodec_runtime::native::{Arithmetic, Variant};
use intcodec_runtime::package::{Edition, Package, PackagedRegion};
use intcodec_runtime::{Config, Machine};
use intcodec_tests::generate::programs;
use intcodec_tests::{oracle, seeded};
use intcodec_translate::{Options, translate};
use proptest::prelude::*;
use proptest::sample::select;

const MAX_STEPS: u64 = 30_000;

/// A program as if Cranelift had built it, but without the instructions that `is_missed` picks by address.
fn built(
    image: &Image,
    config: Config,
    is_missed: impl Fn(u64) -> bool,
    threshold: u64,
) -> BuiltProgram {
    let bound = Memory::initial_len(image.len()) - FENCE;
    let mut cells = image.cells().to_vec();
    cells.resize(bound, 0);
    let mut graph = Graph::of_program(&cells);
    graph.guesses.extend(graph.blocks.keys());
    graph.blocks.retain(|&address, _| !is_missed(address));

    let arithmetic = Arithmetic::of(config.cells, false);
    let variant = Variant { arithmetic, counted: config.max_steps.is_some(), strict: false };
    let bound = bound as u64;
    let options = Options { variant, low_limit: bound, min_bound: bound, ..Options::default() };
    let (cranelift, regions) =
        (Backend::Cranelift.in_process().unwrap(), plan_program(&graph, &cells));
    let compiled = cranelift.compile(regions.iter().map(|region| translate(region, &options)));

    let (mut functions, mut packaged) = (vec![cranelift.trampoline().clone()], Vec::new());
    for ((code, footprint), region) in compiled.unwrap().into_iter().zip(&regions) {
        // Cranelift's functions have all their entries at the start.
        let offsets = vec![0; code.entries.len()];
        functions.push(code.entries[0].clone());
        packaged.push(PackagedRegion {
            footprint,
            offsets,
            pc_map: Vec::new(),
            guessed: region.guessed,
        });
    }
    let editions = vec![Edition::new(variant, &packaged)];
    let mut package = Package { image: image.clone(), editions, ..Package::default() };
    BuiltProgram::new(&mut package, Box::new(move |row, _| functions[row].clone()), Some(threshold))
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn a_program_that_was_partly_built_agrees(
        case in programs(),
        cells in select(&CellMode::ALL[..]),
        one_missed_in in 2..12u64,
        threshold in select(&[1, 5, 40][..]),
    ) {
        let image = Image::from(case.cells);
        let limited = Config { cells, strict: false, max_steps: Some(MAX_STEPS), max_memory: 96 << 10 };
        let expected = oracle::reference(&image, limited, &case.inputs);
        for max_steps in expected.step_limits(MAX_STEPS) {
            let config = Config { max_steps, ..limited };
            let is_missed = |address| address % one_missed_in == 1;
            let compiler = Arc::new(built(&image, config, is_missed, threshold));
            // The second machine inherits what the first has left.
            for _ in 0..2 {
                let mut machine = Machine::new(&image, config).with_compiler(compiler.clone());
                prop_assert_eq!(&oracle::run(&mut machine, &case.inputs), &expected, "{:?}", config);
            }
        }
    }
}
