//! Guards before a loop that its array indices are small, so that no trip has to check the sums and
//! products which make an address of them.
//!
//! These are ordinary guards. The range analysis finds what follows from them.

use rustc_hash::FxHashMap;

use crate::dominators::Dominators;
use crate::{
    BlockId, Condition, Function, Inst, Op, Operand, Operator, Relation, Terminator, Value, Zone,
};

/// The product of two numbers of this size, and a few more, fits in 64 bits.
const SMALL: i64 = 1 << 30;
/// The most checked operations that an address is followed back through.
const MAX_DEPTH: usize = 5;

pub fn run(function: &mut Function, dominators: &Dominators) {
    if function.blocks.iter().all(|block| block.preheader_exit.is_none()) {
        return;
    }
    for before in 0..function.blocks.len() {
        if let Terminator::Jump(edge) = &function.blocks[before].terminator
            && let (head, true) = (edge.block, edge.block > before)
            && let Some(exit) = function.blocks[head].preheader_exit
        {
            let params = &function.blocks[head].params;
            let first = |value: Value| match params.iter().position(|&param| param == value) {
                Some(index) => edge.args[index],
                None => value.into(),
            };
            let firsts: Vec<Operand> =
                indices(function, dominators, head).into_iter().map(first).collect();
            for index in firsts.into_iter().filter(|index| index.value().is_some()) {
                for (a, b) in [(index, SMALL.into()), ((-SMALL).into(), index)] {
                    function.push(before, Op::Guard(Condition::new(a, Relation::Less, b), exit));
                }
            }
        }
    }
}

/// The parameters of a loop and the values from before it that its addresses are made of. One that
/// is an address but for a constant is left out, as the pointer's own guard bounds it.
fn indices(function: &Function, dominators: &Dominators, head: BlockId) -> Vec<Value> {
    let leads_back =
        |&id: &BlockId| function.blocks[id].terminator.edges().iter().any(|e| e.block == head);
    let Some(last) = (head..function.blocks.len()).rfind(leads_back) else { return Vec::new() };
    // What these blocks use and do not make was made on every way to the head.
    let blocks =
        (head..=last).filter(|&id| dominators.dominates(head, id)).map(|id| &function.blocks[id]);
    let insts = || blocks.clone().flat_map(|block| &block.insts);
    let merged = blocks.clone().skip(1).flat_map(|block| &block.params).map(|&param| (param, None));
    let own: FxHashMap<Value, Option<&Op>> =
        insts().map(|Inst { result, op }| (*result, Some(op))).chain(merged).collect();

    let mut found = Vec::new();
    for inst in insts() {
        let Op::BoundsCheck(check) = inst.op else { continue };
        if check.zone == Zone::Far {
            continue;
        }
        let mut pending = vec![(check.first.base, 0, false)];
        while let Some((operand, depth, is_mixed)) = pending.pop() {
            let Some(value) = operand.value() else { continue };
            match own.get(&value) {
                None if is_mixed && !found.contains(&value) => found.push(value),
                Some(&Some(&Op::Binary(operator, a, b, Some(_)))) if depth < MAX_DEPTH => {
                    let is_mixed = is_mixed || operator != Operator::Add || b.value().is_some();
                    pending.extend([a, b].map(|term| (term, depth + 1, is_mixed)));
                }
                _ => {}
            }
        }
    }
    found
}
