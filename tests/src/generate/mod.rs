//! Generators of programs that attack each guard and each optimisation.

mod dice;
mod draft;
mod hostile;
mod layout;
mod loops;
mod tangle;

pub use draft::Case;
pub use hostile::program;
pub use loops::{long_arithmetic, walking};

use proptest::prelude::*;

/// Programs of every kind. Most end within a few thousand steps, but some never do.
pub fn programs() -> impl Strategy<Value = Case> {
    let kind = |generate: fn(u64) -> Case| any::<u64>().prop_map(generate);
    prop_oneof![
        8 => kind(program),
        2 => kind(tangle::program),
        2 => kind(loops::counting),
        1 => kind(loops::indexing),
        1 => kind(walking),
        2 => kind(loops::chained),
        1 => kind(loops::wide),
        1 => kind(long_arithmetic),
    ]
}
