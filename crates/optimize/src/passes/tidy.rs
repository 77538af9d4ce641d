//! Keeps the graph plain: no branch that is decided, block that only jumps, parameter that is always
//! the same, or block that nothing reaches. It also puts the blocks in order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::substitution::{Substitution, retain_params};
use crate::ir::{Block, BlockId, End, Function, Operand};

pub fn run(function: &mut Function) {
    fold_branches(function);
    order(function, false);
    drop_constant_params(function);
    merge_chains(function);
    order(function, false);
}

/// The last tidying, which moves cold blocks to the end.
pub fn lay_out(function: &mut Function) {
    skip_empty_blocks(function);
    set_unlikely_arms_aside(function);
    order(function, true);
}

/// Of two arms that meet again at once, the likely one should need no jump at all.
fn set_unlikely_arms_aside(function: &mut Function) {
    let counts = function.edge_counts();
    for id in 0..function.blocks.len() {
        let End::Branch(_, [likely, unlikely], _) = &function.blocks[id].end else { continue };
        let onward = |arm: BlockId| match &function.blocks[arm].end {
            End::Jump(edge) if counts[arm] == 1 => Some(edge.block),
            _ => None,
        };
        let (join, arm) = (onward(likely.block).unwrap_or(likely.block), unlikely.block);
        if join > id && onward(arm) == Some(join) {
            function.blocks[arm].is_cold = true;
        }
    }
}

fn fold_branches(function: &mut Function) {
    for block in &mut function.blocks {
        if let End::Branch(test, edges, _) = &block.end
            && let Some(holds) = test.decided()
        {
            block.end = End::Jump(edges[usize::from(!holds)].clone());
        }
    }
}

fn skip_empty_blocks(function: &mut Function) {
    let counts = function.edge_counts();
    for id in (0..function.blocks.len()).rev() {
        let mut end = std::mem::take(&mut function.blocks[id].end);
        if let End::Branch(..) | End::Jump(_) = end {
            for edge in end.edges_mut() {
                let Block { params, insts, end, .. } = &function.blocks[edge.block];
                if let End::Jump(onward) = end
                    && params.is_empty()
                    && insts.is_empty()
                    && (counts[edge.block] == 1 || onward.args.is_empty())
                {
                    let skipped = std::mem::replace(edge, onward.clone()).block;
                    if counts[skipped] == 1 {
                        function.blocks[skipped].end = End::Unreachable;
                    }
                }
            }
        }
        function.blocks[id].end = end;
    }
}

fn drop_constant_params(function: &mut Function) {
    #[derive(Clone, Copy, PartialEq)]
    enum Seen {
        Nothing,
        Only(Operand),
        Several,
    }
    let mut substitution = Substitution::new(function);
    let mut seen = vec![Seen::Nothing; function.value_count];
    let mut is_unchanged = true;
    loop {
        for edge in function.blocks.iter().flat_map(|block| block.end.edges()) {
            for (&param, &arg) in function.blocks[edge.block].params.iter().zip(&edge.args) {
                let (arg, seen) = (substitution.resolve(arg), &mut seen[param.index()]);
                if arg != param.into() && *seen != Seen::Only(arg) {
                    *seen = if *seen == Seen::Nothing { Seen::Only(arg) } else { Seen::Several };
                }
            }
        }
        let mut has_progressed = false;
        for &param in function.blocks.iter().flat_map(|block| &block.params) {
            if let Seen::Only(arg) = std::mem::replace(&mut seen[param.index()], Seen::Nothing)
                && !substitution.replaces(param)
            {
                substitution.set(param, arg);
                has_progressed = true;
            }
        }
        if !has_progressed {
            break;
        }
        is_unchanged = false;
    }
    if !is_unchanged {
        retain_params(function, |param| !substitution.replaces(param));
        substitution.apply(function);
    }
}

/// Appends each block to the one that jumps to it, if no other does.
fn merge_chains(function: &mut Function) {
    let counts = function.edge_counts();
    for id in 0..function.blocks.len() {
        while let End::Jump(edge) = &function.blocks[id].end
            && counts[edge.block] == 1
            && edge.args.is_empty()
        {
            let next = edge.block;
            let Block { mut insts, end, is_cold, rank, .. } =
                std::mem::take(&mut function.blocks[next]);
            let block = &mut function.blocks[id];
            if block.insts.is_empty() {
                std::mem::swap(&mut block.insts, &mut insts);
            }
            block.insts.append(&mut insts);
            (block.end, block.is_cold) = (end, block.is_cold || is_cold);
            block.rank = if block.rank == 0 { 0 } else { rank };
        }
    }
}

/// Keeps the reachable blocks, by rank as far as each must follow one that leads to it. For a
/// layout, cold ones go last, and the likely side of a branch comes right after it, as does a
/// join after the last warm way to it.
fn order(function: &mut Function, is_layout: bool) {
    const UNSEEN: BlockId = BlockId::MAX;
    const QUEUED: BlockId = BlockId::MAX - 1;
    let counts = if is_layout { function.edge_counts() } else { Vec::new() };
    let blocks = &function.blocks;
    let priority = |id: BlockId| Reverse((is_layout && blocks[id].is_cold, blocks[id].rank, id));
    let mut warm_ways_left = vec![0; counts.len()];
    let warm = blocks.iter().filter(|block| is_layout && !block.is_cold);
    warm.flat_map(|block| block.end.edges()).for_each(|edge| warm_ways_left[edge.block] += 1);
    let mut places = vec![UNSEEN; blocks.len()];
    let mut queue: BinaryHeap<_> = function.entries.iter().map(|entry| priority(entry.1)).collect();
    let (mut order, mut next) = (Vec::with_capacity(blocks.len()), None);
    while let Some(id) = next.take().or_else(|| queue.pop().map(|Reverse((.., id))| id)) {
        if places[id] < QUEUED {
            continue;
        }
        places[id] = order.len();
        order.push(id);
        let is_table = matches!(blocks[id].end, End::Table(..));
        for (index, edge) in blocks[id].end.edges().iter().enumerate() {
            let to = edge.block;
            let is_last_way = is_layout && {
                warm_ways_left[to] -= u32::from(!blocks[id].is_cold);
                if blocks[id].is_cold { counts[to] == 1 } else { warm_ways_left[to] == 0 }
            };
            let stays_warm = blocks[to].is_cold <= blocks[id].is_cold;
            if index == 0 && !is_table && is_last_way && stays_warm {
                next = Some(to);
            } else if places[to] == UNSEEN {
                places[to] = QUEUED;
                queue.push(priority(to));
            }
        }
    }
    let mut old = std::mem::take(&mut function.blocks);
    function.blocks = order.into_iter().map(|id| std::mem::take(&mut old[id])).collect();
    let edges = function.blocks.iter_mut().flat_map(|block| block.end.edges_mut());
    edges.for_each(|edge| edge.block = places[edge.block]);
    function.entries.iter_mut().for_each(|entry| entry.1 = places[entry.1]);
}
