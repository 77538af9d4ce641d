//! Rewrites of the SSA form. Each keeps the results of a function, and the states that it can leave in.

mod closed_forms;
mod dead_code;
mod dead_stores;
mod duplication;
mod if_conversion;
mod induction;
mod interval;
mod layout;
mod loop_predication;
mod loop_rotation;
mod loop_versioning;
mod range_checks;
mod ranges;
mod simplify_cfg;
mod substitution;
mod value_numbering;

use crate::dominators::Dominators;
use crate::function::{Function, Stage, Terminator};
use crate::verifier::{advance, verify_after};

/// An optimisation. Simplifying the graph, removing dead code and the layout always run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    /// Reuses what has been computed or guarded already, which hoists it out of a peeled loop.
    ValueNumbering,
    /// Guards before a loop that its array indices are small, for [`Pass::Ranges`] to build on.
    LoopPredication,
    /// Turns short branches into selects.
    IfConversion,
    /// Checks induction pointers before a loop, for a version of it that then checks none.
    LoopVersioning,
    /// Skips the trips of a loop whose values change by fixed amounts.
    ClosedForms,
    /// Drops the checks that intervals prove needless.
    Ranges,
    /// Drops the stores that are overwritten at once.
    DeadStores,
    /// Moves a loop's test to its end.
    LoopRotation,
}

impl Pass {
    /// Every pass, in the order to run them.
    pub const ALL: &[Pass] = &[
        Pass::ValueNumbering,
        Pass::IfConversion,
        Pass::LoopVersioning,
        Pass::LoopPredication,
        Pass::ClosedForms,
        Pass::Ranges,
        Pass::DeadStores,
        Pass::LoopRotation,
    ];

    /// Those that copy no code, for when the program waits or size counts.
    pub const QUICK: &[Pass] = &[
        Pass::ValueNumbering,
        Pass::IfConversion,
        Pass::LoopPredication,
        Pass::ClosedForms,
        Pass::Ranges,
    ];

    /// The latest stage at which it is sound, and the stage that it leads to.
    fn stages(self) -> (Stage, Stage) {
        match self {
            Pass::ValueNumbering => (Stage::Narrowed, Stage::Built),
            Pass::LoopPredication | Pass::LoopVersioning => (Stage::Built, Stage::Built),
            Pass::IfConversion => (Stage::LoopsSkipped, Stage::Built),
            Pass::ClosedForms => (Stage::LoopsSkipped, Stage::LoopsSkipped),
            Pass::Ranges | Pass::DeadStores | Pass::LoopRotation => {
                (Stage::Narrowed, Stage::Narrowed)
            }
        }
    }
}

/// Runs passes over a function that a front end has built, and lays its blocks out.
///
/// # Panics
///
/// If a pass comes too late to be sound.
pub fn optimize(function: &mut Function, passes: &[Pass]) {
    simplify_cfg::run(function);
    verify_after("translation", function);
    let mut dominators = None;
    for &pass in passes {
        let (latest, stage) = pass.stages();
        enter_stage(function, pass, latest, stage);
        let tree = dominators.get_or_insert_with(|| Dominators::of(function));
        let mut has_changed_edges = false;
        match pass {
            Pass::ValueNumbering => value_numbering::run(function, tree),
            Pass::LoopPredication => loop_predication::run(function, tree),
            Pass::IfConversion => has_changed_edges = if_conversion::run(function),
            Pass::LoopVersioning => has_changed_edges = loop_versioning::run(function, tree),
            Pass::DeadStores => dead_stores::run(function),
            Pass::LoopRotation => has_changed_edges = loop_rotation::run(function),
            Pass::ClosedForms => has_changed_edges = closed_forms::run(function),
            Pass::Ranges => has_changed_edges = ranges::run(function, tree),
        }
        if has_changed_edges {
            simplify_cfg::run(function);
            dominators = None;
        }
        verify_after(pass, function);
    }
    enter_stage(function, "layout", Stage::Narrowed, Stage::LaidOut);
    dead_code::run(function);
    verify_after("dead code elimination", function);
    layout::run(function);
    function.entries.sort_unstable();
    verify_after("layout", function);
}

/// Moves on to a stage, and drops the exits that no pass may use from there on.
fn enter_stage(function: &mut Function, step: impl std::fmt::Debug, latest: Stage, stage: Stage) {
    advance(function, step, latest, stage);
    if stage == Stage::Built {
        return;
    }
    for block in &mut function.blocks {
        block.preheader_exit = None;
        if let Terminator::Branch(.., exit) = &mut block.terminator
            && stage >= Stage::Narrowed
        {
            *exit = None;
        }
    }
}
