//! A machine that is saved at any step, and resumed in any tier, ends as the unbroken run does.

mod jits;

use intcodec_isa::{CellMode, Image};
use intcodec_jit::{Jit, Settings};
use intcodec_runtime::save::{self, Restored};
use intcodec_runtime::{Config, FaultKind, Machine, Queues, Stop};
use intcodec_tests::generate::programs;
use intcodec_tests::{oracle, seeded};
use proptest::prelude::*;
use proptest::sample::Index;

const MAX_STEPS: u64 = 10_000;
const MAX_MEMORY: u64 = 96 << 10;

/// The interpreter, or a JIT.
fn tiers() -> impl Strategy<Value = Option<Settings>> {
    prop::option::of(jits::any_jit())
}

fn in_tier(machine: Machine, tier: Option<Settings>) -> Machine {
    match tier {
        Some(settings) => machine.with_compiler(Jit::new(settings)),
        None => machine,
    }
}

/// Runs to the step limit, and saves the machine with its outputs.
fn saved(mut machine: Machine, inputs: &[i64]) -> Vec<u8> {
    let mut queues =
        Queues { inputs: inputs.iter().map(|&input| input.into()).collect(), output: None };
    let (mut outputs, mut bytes) = (Vec::new(), Vec::new());
    while machine.run(&mut queues) == Ok(Stop::Paused) {
        outputs.extend(queues.output.take());
    }
    save::write(&machine, &queues.inputs, &outputs, &mut bytes).unwrap();
    bytes
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_resumed_run_ends_as_the_unbroken_one(
        case in programs(),
        cells in prop::sample::select(&CellMode::ALL[..]),
        strict in prop::bool::weighted(0.1),
        cut in any::<Index>(),
        (before, after) in (tiers(), tiers()),
    ) {
        let config = Config { cells, strict, max_steps: Some(MAX_STEPS), max_memory: MAX_MEMORY };
        let (image, inputs) = (Image::from(case.cells), case.inputs);
        let mut unbroken = Machine::new(&image, config);
        let mut expected = oracle::run(&mut unbroken, &inputs);
        // An array's progress towards its next growth is not saved, so that limit can fall elsewhere.
        prop_assume!(!matches!(&expected.end, Err(fault) if matches!(fault.kind, FaultKind::MemoryLimit(_))));

        let cut = cut.index(unbroken.steps() as usize + 1) as u64;
        let first = Machine::new(&image, Config { max_steps: Some(cut), ..config });
        let bytes = saved(in_tier(first.clone(), before), &inputs);
        prop_assert_eq!(&bytes, &saved(first, &inputs), "the file depends on the tier");

        let Restored { machine, inputs, outputs } = save::read(&mut &bytes[..], 1 << 30).unwrap();
        let mut machine = in_tier(machine, after);
        machine.limit_steps(Some(MAX_STEPS - cut));
        let inputs: Vec<i64> = inputs.iter().map(|input| input.try_into().unwrap()).collect();
        let mut run = oracle::run(&mut machine, &inputs);
        run.outputs.splice(..0, outputs);
        if let Err(fault) = &mut expected.end && let FaultKind::StepLimit(steps) = &mut fault.kind {
            *steps -= cut;
        }
        prop_assert_eq!(oracle::Run { bytes: expected.bytes, ..run }, expected);
    }

    #[test]
    fn a_machine_is_restored_under_the_limit_that_it_ran_with(case in programs(), cut in 0..MAX_STEPS) {
        let config = Config { max_steps: Some(cut), max_memory: MAX_MEMORY, ..Config::default() };
        let mut machine = Machine::new(&case.cells.into(), config);
        let (run, mut bytes) = (oracle::run(&mut machine, &case.inputs), Vec::new());
        save::write(&machine, [], [], &mut bytes).unwrap();
        let restored = save::read(&mut &bytes[..], MAX_MEMORY).unwrap().machine;
        prop_assert!(restored.memory().bytes() <= run.bytes);
        prop_assert_eq!(restored.memory().contents(), run.memory);
    }
}
