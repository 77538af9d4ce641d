//! The interpreter keeps to its stated bound on the stack. `scripts/test` also runs this unoptimised.

use intcodec_isa::CellMode;
use intcodec_runtime::{Config, Machine, Queues, Stop};

/// The bound, and room for the thread's own start.
const STACK_BYTES: usize = (256 + 32) << 10;

/// Counts a frame's slot down from 100,000 at this relative base, and prints the sum of its values.
fn countdown(rb: i64) -> Vec<i64> {
    vec![109, rb, 21101, 0, 100_000, 0, 22201, 0, 1, 1, 21201, 0, -1, 0, 1205, 0, 6, 204, 1, 99]
}

#[test]
fn a_long_run_fits_a_small_stack() {
    let run = || {
        for (cells, rb) in
            CellMode::ALL.into_iter().flat_map(|cells| [(cells, 100), (cells, 1 << 50)])
        {
            let mut machine =
                Machine::new(&countdown(rb).into(), Config { cells, ..Config::default() });
            let mut ports = Queues::default();
            assert_eq!(machine.run(&mut ports), Ok(Stop::Paused));
            assert_eq!(ports.output, Some(5_000_050_000i64.into()));
        }
    };
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(run).unwrap().join().unwrap();
}
