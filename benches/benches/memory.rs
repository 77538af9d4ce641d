//! Checks that memory stays flat while machines and compiled programs come and go.

use std::process::ExitCode;

use intcodec::Program;
use intcodec_benches::assemble;
use intcodec_jit::{Jit, Settings};
use intcodec_runtime::{Config, Machine, Queues};

/// Less than a leak of two bytes a machine, or of half a page a program, comes to.
const TOLERANCE_KIB: u64 = 1500;

fn main() -> ExitCode {
    // `cargo bench` passes this flag, and `cargo test --all-targets` does not.
    if !std::env::args().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    if resident_kib().is_none() {
        eprintln!("memory is not measured: this system has no /proc/self/status");
        return ExitCode::SUCCESS;
    }
    let image = assemble("recursion");
    println!("| Resident KiB after | 10% | 50% | all |\n|---|--:|--:|--:|");

    let program = Program::from(image.cells().to_vec());
    let machines = stays_flat("machines, each forked and run", 1_000_000, || {
        assert_eq!(program.start().push(7).clone().output(), Ok(13));
    });

    // What a `Program` holds, taken apart to see that each one does get compiled.
    let programs = stays_flat("programs, each compiled and run", 1000, || {
        let jit = Jit::new(Settings::default());
        let runs_native_code = || {
            let mut machine = Machine::new(&image, Config::default()).with_compiler(jit.clone());
            let mut ports = Queues { inputs: [20.into()].into(), output: None };
            machine.run(&mut ports).unwrap();
            assert_eq!(ports.output, Some(6765.into()));
            machine.stats().native_runs() > 0
        };
        assert!((0..10_000).any(|_| runs_native_code()), "the program was never compiled");
    });
    if machines && programs { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn stays_flat(what: &str, count: u32, mut create_and_drop: impl FnMut()) -> bool {
    let [early, middle, late] = [1, 4, 5].map(|tenths| {
        (0..count / 10 * tenths).for_each(|_| create_and_drop());
        resident_kib().expect("it could be read before")
    });
    println!("| {count} {what} | {early} | {middle} | {late} |");
    let is_flat = late <= early + TOLERANCE_KIB;
    if !is_flat {
        eprintln!("error: memory grew by {} KiB", late - early);
    }
    is_flat
}

fn resident_kib() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    line.split_whitespace().next()?.parse().ok()
}
