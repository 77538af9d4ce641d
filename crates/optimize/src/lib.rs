//! From a region of Intcode to optimised code in [SSA form](ir), ready for an emitter.
//!
//! `survey` looks ahead over the region, and only advises. `translate` turns cells into values, and
//! places every guard. The [passes](Pass) then rewrite that form, and know nothing of Intcode.
//!
//! This crate is a part of `intcodec` and has no stable interface of its own.

#![forbid(unsafe_code)]

mod footprint;
pub mod ir;
mod options;
mod passes;
mod survey;
mod translate;

pub use options::{Options, Site, Sites};
pub use passes::Pass;

use intcodec_discover::Region;
use intcodec_runtime::native::Footprint;

/// A region's code, and what it relies on. The entries of the two are in the same order.
pub fn optimize(region: &Region, options: &Options) -> (ir::Function, Footprint) {
    optimize_with(region, options, Pass::ALL)
}

/// The same with only some passes, to see what each one does.
pub fn optimize_with(
    region: &Region,
    options: &Options,
    passes: &[Pass],
) -> (ir::Function, Footprint) {
    let survey = survey::Survey::of(region, options);
    let (mut function, kept) = translate::translate(&survey, options);
    passes::run(&mut function, passes);
    function.entries.sort_unstable();
    (function, footprint::of(region, &survey, options, kept))
}
