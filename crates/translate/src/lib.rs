//! From a region of Intcode to optimised SSA form, with every guard.
//!
//! `analysis` looks ahead over the region, and only advises. `emit` turns cells into values, and places
//! the guards. The passes of [`intcodec_ir`] then rewrite that form.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#![forbid(unsafe_code)]

mod analysis;
mod emit;
mod footprint;
mod options;

pub use options::{Counters, Options, Site, Sites};

use intcodec_discover::Region;
use intcodec_ir::{Function, Pass, optimize};
use intcodec_runtime::native::Footprint;

/// A region's code, and what it relies on. The entries of the two are in the same order.
pub fn translate(region: &Region, options: &Options) -> (Function, Footprint) {
    translate_with(region, options, if options.is_thorough { Pass::ALL } else { Pass::QUICK })
}

/// The same with only some passes, to see what each one does.
pub fn translate_with(
    region: &Region,
    options: &Options,
    passes: &[Pass],
) -> (Function, Footprint) {
    let analysis = analysis::Analysis::of(region, options);
    let (mut function, marks) = emit::function(&analysis, options);
    optimize(&mut function, passes);
    (function, footprint::of(region, &analysis, options, marks))
}
