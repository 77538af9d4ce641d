//! Value numbering: an operation that has been done on every way here is not done again.
//!
//! That goes for guards too, as nothing that they test can change while native code runs. The first
//! trip of a peeled loop comes before all others, so this also hoists what a loop does not change.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::substitution::Substitution;
use crate::dominators::Dominators;
use crate::{BlockId, Condition, Function, Op, Operand, Operator, Sum, Value, Zone};

/// The farthest, in blocks, that a result is kept for reuse. Beyond that it would only be spilled.
const MAX_DISTANCE: usize = 64;

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Binary(Operator, Operand, Operand),
    Compare(Condition),
    Guard(Condition),
    BoundsCheck { first: Sum, span: u32, is_far: bool },
}

#[derive(Clone, Copy)]
struct Done {
    block: BlockId,
    index: usize,
    result: Value,
    /// What it has checked: overflow as 1, or the marks that it forbids.
    checks: u8,
}

fn key_of(op: &Op) -> Option<(Key, u8)> {
    Some(match *op {
        Op::Binary(operator, a, b, exit) => (Key::Binary(operator, a, b), exit.is_some().into()),
        Op::Compare(condition) => (Key::Compare(condition), 0),
        Op::Guard(condition, _) => (Key::Guard(condition), 0),
        Op::BoundsCheck(check) => {
            let is_far = check.zone == Zone::Far;
            (Key::BoundsCheck { first: check.first, span: check.span, is_far }, check.forbidden)
        }
        _ => return None,
    })
}

pub fn run(function: &mut Function, dominators: &Dominators) {
    let mut substitution = Substitution::new(function);
    let mut done: FxHashMap<Key, Done> = FxHashMap::default();
    done.reserve(function.value_count / 4);
    for &id in &dominators.preorder {
        let insts = &mut function.blocks[id].insts;
        let mut kept = 0;
        for index in 0..insts.len() {
            insts[index].op.operands_mut(|operand| *operand = substitution.resolve(*operand));
            if let Some((key, checks)) = key_of(&insts[index].op) {
                let this = Done { block: id, index: kept, result: insts[index].result, checks };
                match done.entry(key) {
                    Entry::Vacant(entry) => _ = entry.insert(this),
                    Entry::Occupied(mut entry) => {
                        let earlier = entry.get_mut();
                        // One guard serves a load and then a store. To fail sooner is always safe.
                        if earlier.block == id
                            && let Op::BoundsCheck(check) = &mut insts[earlier.index].op
                        {
                            check.forbidden |= checks;
                            earlier.checks |= checks;
                        }
                        if dominators.dominates(earlier.block, id)
                            && id.abs_diff(earlier.block) <= MAX_DISTANCE
                            && earlier.checks & checks == checks
                        {
                            substitution.set(this.result, earlier.result.into());
                            continue;
                        }
                        *earlier = this;
                    }
                }
            }
            insts.swap(kept, index);
            kept += 1;
        }
        insts.truncate(kept);
    }
    substitution.apply(function);
}
