//! Drops the operations and parameters whose values nothing needs.

use super::substitution::retain_params;
use crate::{Block, Function, Operand, SnapshotId};

/// A sweep from the last block meets most uses before their definitions. Only loops call for another.
struct Sweep<'a> {
    function: &'a Function,
    is_needed: Vec<bool>,
    /// Whether this sweep has already acted on a value's not being needed.
    is_passed: Vec<bool>,
    is_stale: bool,
}

impl Sweep<'_> {
    #[inline]
    fn need(&mut self, operand: Operand) {
        if let Some(index) = operand.value().map(|value| value.index()) {
            self.is_stale |= !self.is_needed[index] && self.is_passed[index];
            self.is_needed[index] = true;
        }
    }

    #[inline]
    fn need_snapshot(&mut self, snapshot: Option<SnapshotId>) {
        if let Some(id) = snapshot {
            self.function.snapshots[id as usize].operands(|operand| self.need(operand));
        }
    }

    fn block(&mut self, block: &Block) {
        for edge in block.terminator.edges() {
            for (param, &arg) in self.function.blocks[edge.block].params.iter().zip(&edge.args) {
                if self.is_needed[param.index()] {
                    self.need(arg);
                }
                self.is_passed[param.index()] = true;
            }
        }
        block.terminator.operands(|operand| self.need(operand));
        self.need_snapshot(block.terminator.snapshot());
        for inst in block.insts.iter().rev() {
            self.is_passed[inst.result.index()] = true;
            if self.is_needed[inst.result.index()] || inst.op.has_effect() {
                inst.op.operands(|operand| self.need(operand));
                self.need_snapshot(inst.op.snapshot());
            }
        }
    }
}

pub fn run(function: &mut Function) {
    let none = vec![false; function.value_count];
    let mut sweep = Sweep { function, is_needed: none.clone(), is_passed: none, is_stale: true };
    for (block, _) in function.blocks.iter().zip(function.roots()).filter(|root| root.1) {
        block.params.iter().for_each(|&param| sweep.need(param.into()));
    }
    while std::mem::take(&mut sweep.is_stale) {
        sweep.is_passed.fill(false);
        function.blocks.iter().rev().for_each(|block| sweep.block(block));
    }
    let is_needed = sweep.is_needed;
    for block in &mut function.blocks {
        block.insts.retain(|inst| is_needed[inst.result.index()] || inst.op.has_effect());
    }
    retain_params(function, |param| is_needed[param.index()]);
}
