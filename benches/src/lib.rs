//! The benchmark programs, and what intcodec is measured against.

pub mod baseline;
pub mod command;
pub mod native;

use std::path::{Path, PathBuf};

use intcodec_isa::{CellMode, Image, Int};

/// A program of `programs/`, which reads one number and prints one.
pub struct Workload {
    /// The file's name, without `.ints`.
    pub name: &'static str,
    /// The input that it is timed on.
    pub input: i64,
    /// Whether its numbers outgrow 64 bits, so that only exact cells will do.
    pub needs_big_cells: bool,
    /// The same algorithm in Rust.
    pub native: Option<fn(i64) -> i64>,
}

/// Every program.
pub const WORKLOADS: [Workload; 7] = [
    Workload { native: Some(native::sum_of_primes), ..Workload::new("sieve", 6_000_000) },
    Workload { native: Some(native::fibonacci), ..Workload::new("recursion", 34) },
    Workload::new("sort", 300_000),
    Workload::new("bytecode", 40_000),
    Workload::new("interpreter", 80_000),
    Workload::new("rewrite", 9_000_000),
    Workload { needs_big_cells: true, ..Workload::new("bignum", 3000) },
];

impl Workload {
    const fn new(name: &'static str, input: i64) -> Workload {
        Workload { name, input, needs_big_cells: false, native: None }
    }

    /// Runs `image` in the baseline interpreter, with the cheapest cells that suit this workload.
    pub fn run_baseline(&self, image: &Image, input: i64) -> Vec<Int> {
        if self.needs_big_cells {
            baseline::run::<Int>(image.cells(), &[input])
        } else {
            baseline::run::<i64>(image.cells(), &[input]).into_iter().map(Int::from).collect()
        }
    }
}

/// The source file of a program.
pub fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("programs").join(name).with_extension("ints")
}

/// The cells of a program.
pub fn assemble(name: &str) -> Image {
    let text = std::fs::read(source(name)).unwrap_or_else(|error| panic!("{name}: {error}"));
    let assembly = intcodec_asm::assemble(name, &text, CellMode::Exact);
    assembly.unwrap_or_else(|errors| panic!("{errors:?}")).image
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_yardsticks_give_known_answers() {
        // Pi's digits are weighted by position: 3 + 2 * 1 + 3 * 4 + 4 * 1 + 5 * 5.
        for (name, input, answer) in
            [("sieve", 100, 1060), ("recursion", 20, 6765), ("bignum", 5, 46)]
        {
            let workload = WORKLOADS.iter().find(|workload| workload.name == name).unwrap();
            assert_eq!(workload.run_baseline(&assemble(name), input), [answer.into()], "{name}");
            assert!(workload.native.is_none_or(|native| native(input) == answer), "{name}");
        }
    }
}
