//! Turns a short `if` into conditional moves, which cannot be mispredicted.
//!
//! Both arms are computed with their stores set aside, and each cell or parameter then gets the value
//! of the arm that was meant. A guard in either arm leaves before the branch, whichever was meant.

use crate::{
    Access, BlockId, Builder, Condition, Edge, Exit, Function, Inst, Op, Operand, Operator,
    Terminator,
};

/// The most operations in both arms together, with the selects. Past this, a predictable branch
/// loses too much.
const MAX_COST: usize = 7;

/// How many operations before a branch are searched for what they know.
const LOOKBACK: usize = 16;

/// One side of a branch.
struct Arm {
    insts: Vec<Inst>,
    stores: Vec<(Access, Operand)>,
    onward: Edge,
}

/// Returns whether any edge has changed.
pub fn run(function: &mut Function) -> bool {
    let counts = function.edge_counts();
    let mut build = Builder::new(std::mem::take(function));
    let mut has_changed = false;
    for id in 0..build.function.blocks.len() {
        if let Terminator::Branch(condition, edges, Some(exit)) =
            &build.function.blocks[id].terminator
            && let [Some(a), Some(b)] =
                edges.each_ref().map(|edge| onward(&build.function, &counts, edge))
            && a.block == b.block
        {
            let exit = *exit;
            let arms = edges.each_ref().map(|edge| Arm::of(&build.function, &counts, edge, exit));
            if let [Some(then), Some(otherwise)] = arms
                && cost(&then, &otherwise) <= MAX_COST
                && can_tell_cells_apart(&then, &otherwise)
            {
                let condition = *condition;
                convert(&mut build, id, condition, exit, [then, otherwise]);
                has_changed = true;
            }
        }
    }
    *function = build.function;
    has_changed
}

/// The edge by which a side leaves its own block, if it has one, or else the side's own edge.
fn onward<'a>(function: &'a Function, counts: &[u32], edge: &'a Edge) -> Option<&'a Edge> {
    match function.arm_exit(edge.block, counts) {
        Some(onward) => Some(onward).filter(|_| !function.blocks[edge.block].is_cold),
        None => Some(edge).filter(|_| counts[edge.block] > 1),
    }
}

impl Arm {
    fn of(function: &Function, counts: &[u32], edge: &Edge, before_branch: Exit) -> Option<Arm> {
        let onward = onward(function, counts, edge)?.clone();
        let mut arm = Arm { insts: Vec::new(), stores: Vec::new(), onward };
        let own = function.blocks[edge.block].insts.iter().filter(|_| counts[edge.block] == 1);
        for (index, inst) in own.enumerate() {
            let mut inst = inst.clone();
            match &mut inst.op {
                _ if index > 3 * MAX_COST => return None,
                Op::Store(access, value) if !access.is_pointer => {
                    arm.stores.retain(|store| store.0 != *access);
                    arm.stores.push((*access, *value));
                    continue;
                }
                Op::Load(access) if !access.is_pointer && arm.stored(*access).is_none() => {}
                Op::Binary(Operator::FloorDivide, _, Operand::Value(_), _) => return None,
                Op::Binary(.., Some(exit)) | Op::Guard(_, exit) => *exit = before_branch,
                Op::Binary(..) | Op::Compare(_) | Op::Select(..) => {}
                _ => return None,
            }
            arm.insts.push(inst);
        }
        Some(arm)
    }

    fn stored(&self, access: Access) -> Option<Operand> {
        self.stores.iter().find(|store| store.0 == access).map(|store| store.1)
    }
}

/// Whether each store is to the same cell as another access only if their indices are the same.
fn can_tell_cells_apart(then: &Arm, otherwise: &Arm) -> bool {
    let stores = then.stores.iter().chain(&otherwise.stores).map(|store| store.0);
    let load = |inst: &Inst| if let Op::Load(access) = inst.op { Some(access) } else { None };
    let all = then.insts.iter().chain(&otherwise.insts).filter_map(load).chain(stores.clone());
    !stores.into_iter().any(|store| all.clone().any(|other| store.may_alias(other)))
}

fn cost(then: &Arm, otherwise: &Arm) -> usize {
    let insts = then.insts.iter().chain(&otherwise.insts);
    let work = insts.filter(|inst| !matches!(inst.op, Op::Guard(..) | Op::Load(_))).count();
    let only_otherwise = otherwise.stores.iter().filter(|store| then.stored(store.0).is_none());
    let args = then.onward.args.iter().zip(&otherwise.onward.args);
    work + then.stores.len() + only_otherwise.count() + args.filter(|(a, b)| a != b).count()
}

/// What a cell holds after these instructions, if they show it, and the index of the one that does.
fn known_content(insts: &[Inst], cell: Access) -> Option<(Operand, usize)> {
    for (index, inst) in insts.iter().enumerate().rev().take(LOOKBACK) {
        match inst.op {
            Op::Load(access) if access == cell => return Some((inst.result.into(), index)),
            Op::Store(access, value) if access == cell => return Some((value, index)),
            Op::Store(access, _) if access.may_alias(cell) => return None,
            _ => {}
        }
    }
    None
}

fn convert(
    build: &mut Builder,
    id: BlockId,
    condition: Condition,
    before_branch: Exit,
    mut arms: [Arm; 2],
) {
    build.block = id;
    let Function { blocks, snapshots, .. } = &mut build.function;
    let insts = &mut blocks[id].insts;
    let mut stored: Vec<Access> = arms[0].stores.iter().map(|store| store.0).collect();
    stored.extend(
        arms[1].stores.iter().map(|store| store.0).filter(|&cell| arms[0].stored(cell).is_none()),
    );
    for &cell in &stored {
        let Some((content, index)) = known_content(insts, cell) else { continue };
        for arm in arms.iter_mut().filter(|arm| arm.stored(cell).is_none()) {
            arm.stores.push((cell, content));
        }
        // A store just before the branch is dead if the select stores again and the snapshot has it.
        let is_restored = snapshots[before_branch.snapshot as usize]
            .stores
            .iter()
            .any(|store| store.0 == cell.index);
        let mut loads = arms.iter().flat_map(|arm| &arm.insts);
        let is_loaded = loads.any(|inst| matches!(inst.op, Op::Load(from) if from == cell));
        if index + 1 == insts.len()
            && matches!(insts[index].op, Op::Store(..))
            && is_restored
            && !is_loaded
        {
            insts.pop();
        }
    }

    let truth = |inst: &Inst| match inst.op {
        Op::Compare(other) if other == condition => {
            Some(((1.into(), 0.into()), inst.result.into()))
        }
        Op::Compare(other) if other == condition.negated() => {
            Some(((0.into(), 1.into()), inst.result.into()))
        }
        _ => None,
    };
    let mut chosen: Vec<((Operand, Operand), Operand)> =
        insts.iter().rev().take(LOOKBACK).filter_map(truth).collect();
    let mut select = |build: &mut Builder, pair: (Operand, Operand)| {
        chosen.iter().find(|known| known.0 == pair).map(|known| known.1).unwrap_or_else(|| {
            chosen.push((pair, build.select(condition, pair.0, pair.1)));
            chosen[chosen.len() - 1].1
        })
    };
    arms.iter_mut().for_each(|arm| insts.append(&mut arm.insts));
    let [then, otherwise] = &arms;
    for cell in stored {
        let [a, b] = [then, otherwise]
            .map(|arm| arm.stored(cell).unwrap_or_else(|| build.push(Op::Load(cell))));
        let value = select(build, (a, b));
        build.push(Op::Store(cell, value));
    }
    let pairs = then.onward.args.iter().copied().zip(otherwise.onward.args.iter().copied());
    let args = pairs.map(|pair| select(build, pair)).collect();
    build.function.blocks[id].terminator =
        Terminator::Jump(Edge { block: then.onward.block, args });
}
