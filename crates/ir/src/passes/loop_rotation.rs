//! Gives each jump back to a loop's test a copy of that test, which spares every trip a jump.

use super::duplication::Duplication;
use crate::{Function, Op, Terminator};

/// The most operations before the test.
const MAX_COPIED: usize = 3;

/// Returns whether any edge has changed.
pub fn run(function: &mut Function) -> bool {
    let mut duplication = Duplication::default();
    for latch in 0..function.blocks.len() {
        let block = &function.blocks[latch];
        let Terminator::Jump(edge) = &block.terminator else { continue };
        let (header, rank, test) = (edge.block, block.rank, &function.blocks[edge.block]);
        let Terminator::Branch(_, edges, _) = &test.terminator else { continue };
        // An entry also jumps backwards, but only once.
        if header < latch
            && !block.is_cold
            && function.entries.iter().all(|entry| entry.1 != latch)
            && edges.iter().all(|edge| edge.block != header)
            && test.insts.len() <= MAX_COPIED
            && test.insts.iter().all(|inst| !matches!(inst.op, Op::CallHelper(..)))
        {
            let copy = duplication.copy(function, &[header]);
            (function.blocks[copy].rank, function.blocks[copy].is_loop_header) = (rank, false);
            function.blocks[latch].terminator.edges_mut()[0].block = copy;
        }
    }
    duplication.finish(function)
}
