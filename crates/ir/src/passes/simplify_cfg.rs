//! Keeps the graph plain: no branch that is decided, parameter that is always the same, chain of jumps,
//! or block that nothing reaches.

use super::layout::order_by_rank;
use super::substitution::{Substitution, retain_params};
use crate::function::{Block, Function, Terminator};
use crate::operand::Operand;

pub fn run(function: &mut Function) {
    fold_branches(function);
    order_by_rank(function);
    drop_constant_params(function);
    merge_chains(function);
    order_by_rank(function);
}

fn fold_branches(function: &mut Function) {
    for block in &mut function.blocks {
        if let Terminator::Branch(condition, edges, _) = &block.terminator
            && let Some(holds) = condition.decided()
        {
            block.terminator = Terminator::Jump(edges[usize::from(!holds)].clone());
        }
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
        for edge in function.blocks.iter().flat_map(|block| block.terminator.edges()) {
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
        while let Terminator::Jump(edge) = &function.blocks[id].terminator
            && counts[edge.block] == 1
            && edge.args.is_empty()
        {
            let next = edge.block;
            let Block { mut insts, terminator, is_cold, rank, .. } =
                std::mem::take(&mut function.blocks[next]);
            let block = &mut function.blocks[id];
            if block.insts.is_empty() {
                std::mem::swap(&mut block.insts, &mut insts);
            }
            block.insts.append(&mut insts);
            (block.terminator, block.is_cold) = (terminator, block.is_cold || is_cold);
            block.rank = if block.rank == 0 { 0 } else { rank };
        }
    }
}
