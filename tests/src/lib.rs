//! What the tests share: a generator of programs, the oracle that runs them, and scratch folders.

mod folder;
pub mod generate;
pub mod oracle;

pub use folder::{Ended, Folder};

use proptest::test_runner::{Config, RngSeed};

/// Settings for a property test of `cases` cases that is the same on every run.
///
/// `INTCODEC_SEED` picks other cases, and `INTCODEC_CASES` another number of them.
pub fn seeded(cases: u32) -> Config {
    fn setting<T: std::str::FromStr>(name: &str) -> Option<T> {
        std::env::var(name)
            .ok()
            .map(|value| value.parse().unwrap_or_else(|_| panic!("{name} is no number")))
    }
    Config {
        cases: setting("INTCODEC_CASES").unwrap_or(cases),
        rng_seed: RngSeed::Fixed(setting("INTCODEC_SEED").unwrap_or(2019)),
        failure_persistence: None,
        ..Config::default()
    }
}
