//! Expands the compound operations into plain ones, once for all back ends.
//!
//! It runs last, since the passes can reason about a bounds check or a division, but not about the
//! branches and bit tricks that they become.

mod bounds_checks;
mod division;

use std::mem;

use crate::builder::Builder;
use crate::function::{BlockId, Function, Inst, Stage};
use crate::op::Op;
use crate::operand::Operator;
use crate::verifier::{advance, verify_after};

/// Makes an [optimised](crate::optimize) function ready for a back end.
pub fn legalize(function: &mut Function) {
    assert_eq!(function.stage, Stage::LaidOut, "legalisation follows optimisation");
    advance(function, "legalisation", Stage::LaidOut, Stage::Legal);
    let old_count = function.blocks.len();
    let mut build = Builder::new(mem::take(function));
    let (mut order, mut slow_paths) = (Vec::with_capacity(old_count), Vec::new());
    for id in 0..old_count {
        order.push(id);
        let first_new = build.function.blocks.len();
        expand_block(&mut build, id);
        // The new blocks follow theirs as they were finished, but for the slow paths of warm code.
        let blocks = &build.function.blocks;
        let mut new: Vec<BlockId> = (first_new..blocks.len()).collect();
        new.sort_unstable_by_key(|&new| blocks[new].rank);
        slow_paths
            .extend(new.extract_if(.., |&mut new| blocks[new].is_cold && !blocks[id].is_cold));
        order.append(&mut new);
    }
    *function = build.function;
    if function.blocks.len() > old_count {
        order.append(&mut slow_paths);
        function.reorder(&order);
    }
    verify_after("legalisation", function);
}

fn expand_block(build: &mut Builder, id: BlockId) {
    let block = &mut build.function.blocks[id];
    let Some(first) = block.insts.iter().position(|inst| inst.op.is_compound()) else { return };
    let (rest, terminator) = (block.insts.split_off(first), mem::take(&mut block.terminator));
    build.block = id;
    for Inst { result, op } in rest {
        let op = match op {
            Op::BoundsCheck(check) => {
                bounds_checks::expand(build, check, result);
                continue;
            }
            Op::Binary(Operator::FloorDivide, dividend, divisor, _) => {
                division::expand(build, dividend, divisor)
            }
            plain => plain,
        };
        build.function.blocks[build.block].insts.push(Inst { result, op });
    }
    build.terminate(terminator);
}
