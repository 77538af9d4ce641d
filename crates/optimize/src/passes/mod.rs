//! Rewrites of the SSA form. Each keeps the results of a function, and the states that it can leave in.

mod closed_forms;
mod dead_code;
mod dominators;
mod indices;
mod interval;
mod numbering;
mod ranges;
mod selects;
mod substitution;
mod tidy;

use crate::ir::Function;

/// An optimisation. The tidying between them always runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    /// Reuses what has been computed or guarded already, which hoists it out of a peeled loop.
    Numbering,
    /// Bets that a loop's array indices are small, for [`Pass::Ranges`] to build on.
    Indices,
    /// Turns short branches into selects.
    Selects,
    /// Skips the trips of a loop whose values change by fixed amounts.
    ClosedForms,
    /// Drops the checks that intervals prove needless.
    Ranges,
}

impl Pass {
    /// Every pass, in the order to run them.
    pub const ALL: &[Pass] =
        &[Pass::Numbering, Pass::Indices, Pass::Selects, Pass::ClosedForms, Pass::Ranges];
}

pub fn run(function: &mut Function, passes: &[Pass]) {
    tidy::run(function);
    for pass in passes {
        let has_changed_edges = match pass {
            Pass::Numbering => numbering::run(function),
            Pass::Indices => indices::run(function),
            Pass::Selects => selects::run(function),
            Pass::ClosedForms => closed_forms::run(function),
            Pass::Ranges => ranges::run(function),
        };
        if has_changed_edges {
            tidy::run(function);
        }
    }
    dead_code::run(function);
    tidy::lay_out(function);
}
