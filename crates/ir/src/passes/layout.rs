//! Puts the blocks in order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::function::{Block, BlockId, Edge, Function, Terminator};

/// The final order: cold blocks last, and likely edges falling through.
pub fn run(function: &mut Function) {
    skip_empty_blocks(function);
    set_unlikely_arms_aside(function);
    let counts = function.edge_counts();
    let mut warm_edges_left = vec![0u32; counts.len()];
    for block in function.blocks.iter().filter(|block| !block.is_cold) {
        block.terminator.edges().iter().for_each(|edge| warm_edges_left[edge.block] += 1);
    }
    // A block follows its likely predecessor directly, and a join follows its last warm one.
    let falls_through = |from: &Block, index: usize, to: BlockId, blocks: &[Block]| {
        warm_edges_left[to] -= u32::from(!from.is_cold);
        let is_last_edge = if from.is_cold { counts[to] == 1 } else { warm_edges_left[to] == 0 };
        let is_likely = index == 0 && !matches!(from.terminator, Terminator::JumpTable(..));
        is_likely && is_last_edge && (from.is_cold || !blocks[to].is_cold)
    };
    order(function, |block| (block.is_cold, block.rank), falls_through);
}

/// Drops the blocks that nothing reaches, and orders the others by rank.
pub fn order_by_rank(function: &mut Function) {
    order(function, |block| block.rank, |_, _, _, _| false);
}

/// Keeps the reachable blocks, by `key` as far as each must follow one that leads to it. `falls_through`
/// is asked once about each edge, by its block, its index and its target, and may put that target next.
fn order<Key: Ord>(
    function: &mut Function,
    key: impl Fn(&Block) -> Key,
    mut falls_through: impl FnMut(&Block, usize, BlockId, &[Block]) -> bool,
) {
    #[derive(Clone, Copy, PartialEq)]
    enum State {
        Unseen,
        Queued,
        Placed,
    }
    let blocks = &function.blocks;
    let priority = |id: BlockId| Reverse((key(&blocks[id]), id));
    let mut states = vec![State::Unseen; blocks.len()];
    let mut queue: BinaryHeap<_> = function.entries.iter().map(|entry| priority(entry.1)).collect();
    let (mut order, mut next) = (Vec::with_capacity(blocks.len()), None);
    while let Some(id) = next.take().or_else(|| queue.pop().map(|Reverse((_, id))| id)) {
        if std::mem::replace(&mut states[id], State::Placed) == State::Placed {
            continue;
        }
        order.push(id);
        for (index, &Edge { block: to, .. }) in blocks[id].terminator.edges().iter().enumerate() {
            if falls_through(&blocks[id], index, to, blocks) {
                next = Some(to);
            } else if states[to] == State::Unseen {
                states[to] = State::Queued;
                queue.push(priority(to));
            }
        }
    }
    function.reorder(&order);
}

/// Of two arms that meet again at once, the likely one should need no jump at all.
fn set_unlikely_arms_aside(function: &mut Function) {
    let counts = function.edge_counts();
    for id in 0..function.blocks.len() {
        let Terminator::Branch(_, [likely, unlikely], _) = &function.blocks[id].terminator else {
            continue;
        };
        let onward = |arm: BlockId| function.arm_exit(arm, &counts).map(|edge| edge.block);
        let (join, arm) = (onward(likely.block).unwrap_or(likely.block), unlikely.block);
        if join > id && onward(arm) == Some(join) {
            function.blocks[arm].is_cold = true;
        }
    }
}

fn skip_empty_blocks(function: &mut Function) {
    let counts = function.edge_counts();
    for id in (0..function.blocks.len()).rev() {
        let mut own = std::mem::take(&mut function.blocks[id].terminator);
        if let Terminator::Branch(..) | Terminator::Jump(_) = own {
            for edge in own.edges_mut() {
                let Block { params, insts, terminator, .. } = &function.blocks[edge.block];
                if let Terminator::Jump(onward) = terminator
                    && params.is_empty()
                    && insts.is_empty()
                    && (counts[edge.block] == 1 || onward.args.is_empty())
                {
                    let skipped = std::mem::replace(edge, onward.clone()).block;
                    if counts[skipped] == 1 {
                        function.blocks[skipped].terminator = Terminator::Unreachable;
                    }
                }
            }
        }
        function.blocks[id].terminator = own;
    }
}
