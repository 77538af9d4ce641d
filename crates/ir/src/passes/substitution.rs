//! Replacing values, and dropping parameters.

use crate::{Function, Operand, Value};

/// What each value is to be replaced by, if by anything.
pub struct Substitution {
    replacements: Vec<Option<Operand>>,
    is_empty: bool,
}

impl Substitution {
    pub fn new(function: &Function) -> Substitution {
        Substitution { replacements: vec![None; function.value_count], is_empty: true }
    }

    pub fn set(&mut self, value: Value, replacement: Operand) {
        (self.replacements[value.index()], self.is_empty) = (Some(replacement), false);
    }

    pub fn replaces(&self, value: Value) -> bool {
        self.replacements[value.index()].is_some()
    }

    #[inline]
    pub fn resolve(&self, mut operand: Operand) -> Operand {
        while let Some(next) = operand.value().and_then(|value| self.replacements[value.index()]) {
            operand = next;
        }
        operand
    }

    pub fn apply(&self, function: &mut Function) {
        if self.is_empty {
            return;
        }
        let resolve = |operand: &mut Operand| *operand = self.resolve(*operand);
        for block in &mut function.blocks {
            block.insts.iter_mut().for_each(|inst| inst.op.operands_mut(resolve));
            block.terminator.operands_mut(resolve);
            block
                .terminator
                .edges_mut()
                .iter_mut()
                .flat_map(|edge| &mut edge.args)
                .for_each(resolve);
        }
        function.snapshots.iter_mut().for_each(|snapshot| snapshot.operands_mut(resolve));
    }
}

/// Drops each parameter that is not to be kept, with its arguments.
pub fn retain_params(function: &mut Function, is_kept: impl Fn(Value) -> bool) {
    for id in 0..function.blocks.len() {
        let mut terminator = std::mem::take(&mut function.blocks[id].terminator);
        for edge in terminator.edges_mut() {
            let mut params = function.blocks[edge.block].params.iter();
            edge.args.retain(|_| params.next().is_some_and(|&param| is_kept(param)));
        }
        function.blocks[id].terminator = terminator;
    }
    function.blocks.iter_mut().for_each(|block| block.params.retain(|&param| is_kept(param)));
}
