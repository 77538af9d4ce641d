//! Every tier against the reference interpreter, on generated self-modifying programs.

mod jits;

use std::sync::{Arc, Mutex};

use intcodec_codegen::InProcess;
use intcodec_discover::{Graph, plan_program};
use intcodec_isa::{CellMode, Image};
use intcodec_jit::{Backend, Jit, Settings};
use intcodec_runtime::native::{
    Advice, CompiledRegion, Compiler, ExitReason, Origin, Query, Variant,
};
use intcodec_runtime::{Config, Machine};
use intcodec_tests::generate::{Case, long_arithmetic, program, programs, walking};
use intcodec_tests::{oracle, seeded};
use intcodec_translate::{Options, Site, translate};
use jits::{THRESHOLDS, any_jit, only, promoting};
use proptest::prelude::*;

/// Small enough to stop runaway numbers soon, which also puts the limit itself to the test.
const MAX_MEMORY: u64 = 96 << 10;

fn config(cells: CellMode, max_steps: u64) -> Config {
    Config { cells, strict: false, max_steps: Some(max_steps), max_memory: MAX_MEMORY }
}

fn configs() -> impl Strategy<Value = Config> {
    let max_steps = prop_oneof![1 => 0..1500u64, 3 => Just(30_000)];
    (prop::sample::select(&CellMode::ALL[..]), max_steps, prop::bool::weighted(0.1))
        .prop_map(|(cells, max_steps, strict)| Config { strict, ..config(cells, max_steps) })
}

/// Compares the threaded interpreter, and a JIT with each of the settings, with the reference.
fn compare(case: Case, limited: Config, jits: &[Settings]) -> Result<(), TestCaseError> {
    let image = Image::from(case.cells);
    let expected = oracle::reference(&image, limited, &case.inputs);
    for max_steps in expected.step_limits(limited.max_steps.unwrap()) {
        let config = Config { max_steps, ..limited };
        let mut machine = Machine::new(&image, config);
        if max_steps.is_some() && image.len() % 3 == 0 {
            machine.poll_every(image.len() as u64);
        }
        prop_assert_eq!(&oracle::run(&mut machine.clone(), &case.inputs), &expected, "interpreter");
        for &settings in jits {
            let jit = Jit::new(settings);
            let run = oracle::run(&mut machine.clone().with_compiler(jit.clone()), &case.inputs);
            prop_assert_eq!(&run, &expected, "{:?}, {:?}", settings, config);
            prop_assert_eq!(jit.failure(), None);
        }
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn all_tiers_agree(case in programs(), limited in configs(), promoted in promoting()) {
        let jits = Backend::ALL.iter().flat_map(|&backend| THRESHOLDS.map(|n| only(backend, n)));
        compare(case, limited, &jits.chain([promoted]).collect::<Vec<_>>())?;
    }

    /// Cheap enough for a million cases: one JIT for each.
    #[test]
    fn many_programs_agree(case in programs(), limited in configs(), jit in any_jit()) {
        compare(case, limited, &[jit])?;
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn machines_that_share_code_do_not_share_their_patches(
        case in programs(),
        cells in prop::sample::select(&CellMode::ALL[..]),
        patches in prop::collection::vec((any::<prop::sample::Index>(), 0..9i64), 4),
        settings in any_jit(),
    ) {
        let jit = Jit::new(settings);
        let config = config(cells, 15_000);
        let start = Machine::new(&case.cells.clone().into(), config).with_compiler(jit);
        for (round, (cell, value)) in patches.into_iter().enumerate() {
            let (mut patched, mut machine) = (case.cells.clone(), start.clone());
            if round % 2 == 1 {
                let address = cell.index(patched.len());
                patched[address] = value;
                machine.set(address as u64, value.into()).unwrap();
            }
            let expected = oracle::reference(&patched.into(), config, &case.inputs[round..]);
            prop_assert_eq!(oracle::run(&mut machine, &case.inputs[round..]), expected);
        }
    }
}

/// Its distance to the next use is the largest that the register allocator can count.
#[test]
#[rustfmt::skip]
fn a_value_that_is_only_passed_on_can_be_spilled_outside_a_loop() {
    let cells = vec![
        109, 141, 1101, 0, 0, 128, 22008, 135, 2, 1, 107, 11, 128, 130, 1002, 130, i64::MIN, 129,
        1006, 130, 29, 1002, 129, 5, 131, 1002, 129, 7, 132, 8, 131, 132, 129, 4, 129, 108, 16, 128,
        130, 1002, 130, i64::MAX - 1, 129, 2002, 129, 1, 139, 22107, -2, 1, 4, 4, 139, 1101, 4, 0,
        133, 1101, 79, 0, 78, 107, 18, 128, 130, 1006, 130, 76, 1102, i64::MIN, 1, 78, 1001, 78, 0,
        78, 1106, 0, 0, 1001, 133, -1, 133, 1005, 133, 57, 108, 5, 128, 130, 1102, 139, -1, 129,
        101, 9, 129, 129, 2, 129, 130, 129, 1001, 129, 139, 109, 1101, 2, 5, 0, 1001, 128, 1, 128,
        1007, 128, 32, 130, 1005, 130, 6, 4, 135, 4, 136, 4, 137, 99, 2, 9, 8, 2, 8, 1, 8, 0, 0, 3,
        3, 7, 5,
    ];
    let case = Case { cells, inputs: Vec::new() };
    compare(case, config(CellMode::Exact, 30_000), &[only(Backend::QUICKEST, 0)]).unwrap();
}

/// Agreement would mean little if the programs never got to native code, or never tripped it up.
#[test]
fn the_generated_programs_fail_every_kind_of_guard() {
    let mut unseen = ExitReason::ALL.to_vec();
    // Deep recursion has a test of its own.
    unseen.retain(|&reason| reason != ExitReason::Depth);
    for seed in 0..200 {
        let case = program(seed);
        let config = Config { strict: seed % 10 == 0, ..config(CellMode::Exact, 2000) };
        let jit = Jit::new(Settings { threshold: Some(0), backend: None, promotion: Some(1000) });
        let mut machine = Machine::new(&case.cells.into(), config).with_compiler(jit);
        oracle::run(&mut machine, &case.inputs);
        unseen.retain(|&reason| machine.stats().exits(reason) == 0);
    }
    assert_eq!(unseen, []);
}

/// Compiles all that it can find, once, with the same speculation everywhere, as a built executable does.
struct Cautious {
    backend: &'static InProcess,
    everywhere: Site,
    stack: Site,
    is_thorough: bool,
    served: Mutex<Vec<Variant>>,
}

impl Compiler for Cautious {
    fn advise(&self, Query { memory, variant, .. }: Query<'_>) -> Advice {
        let mut served = self.served.lock().unwrap();
        let mut advice = Advice { interval: u64::MAX, ..Advice::default() };
        if !served.contains(&variant) {
            served.push(variant);
            let (bound, &Cautious { everywhere, stack, is_thorough, .. }) = (memory.bound(), self);
            let options = Options {
                variant,
                low_limit: bound,
                everywhere,
                stack,
                is_thorough,
                ..Options::default()
            };
            let cells = &memory.dense()[..bound as usize];
            let regions = plan_program(&Graph::of_program(cells), cells);
            let compiled =
                self.backend.compile(regions.iter().map(|region| translate(region, &options)));
            let region = |(code, footprint)| {
                let (origin, trampoline) = (Origin::Prebuilt, self.backend.trampoline().clone());
                Arc::new(CompiledRegion { code, footprint, origin, trampoline })
            };
            advice.added = compiled.unwrap().into_iter().map(region).collect();
        }
        advice
    }

    fn retire(&self, _: Query<'_>) {}

    fn recompiles(&self) -> bool {
        false
    }

    fn work(&self) -> (usize, std::time::Duration) {
        (0, std::time::Duration::ZERO)
    }

    fn summary(&self) -> String {
        String::new()
    }
}

/// Compares code from a [`Cautious`] compiler with the reference.
fn compare_whole(case: Case, compiler: impl Fn() -> Cautious) -> Result<(), TestCaseError> {
    let (image, limited) = (Image::from(case.cells), config(CellMode::Exact, 20_000));
    let expected = oracle::reference(&image, limited, &case.inputs);
    for max_steps in expected.step_limits(20_000) {
        let mut machine = Machine::new(&image, Config { max_steps, ..limited })
            .with_compiler(Arc::new(compiler()));
        prop_assert_eq!(&oracle::run(&mut machine, &case.inputs), &expected, "{:?}", max_steps);
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn code_that_speculates_less_agrees(
        case in programs(),
        given_up in prop::sample::subsequence(&[Site::LOW, Site::FAR, Site::ALIASED, Site::WIDE, Site::BRANCHY, Site::FRAMELESS, Site::LARGE][..], 0..=7),
        stack in prop::sample::select(vec![Site::default(), Site::LOW, Site::FAR]),
        backend in prop::sample::select(Backend::ALL),
        is_thorough: bool,
    ) {
        let everywhere = given_up.iter().fold(Site::default(), |all, &site| all | site);
        let backend = backend.in_process().unwrap();
        compare_whole(case, || Cautious { backend, everywhere, stack, is_thorough, served: Mutex::default() })?;
    }

    #[test]
    fn loops_whose_checks_are_hoisted_agree(
        case in any::<u64>().prop_map(walking),
        everywhere in prop::sample::select(vec![Site::default(), Site::LOW]),
    ) {
        let (backend, stack) = (Backend::QUICKEST.in_process().unwrap(), Site::default());
        compare_whole(case, || Cautious { backend, everywhere, stack, is_thorough: true, served: Mutex::default() })?;
    }

    #[test]
    fn arithmetic_of_128_bits_in_line_agrees(case in any::<u64>().prop_map(long_arithmetic)) {
        let (backend, everywhere) = (Backend::Cranelift.in_process().unwrap(), Site::WIDE);
        compare_whole(case, || Cautious { backend, everywhere, stack: Site::default(), is_thorough: true, served: Mutex::default() })?;
    }
}
