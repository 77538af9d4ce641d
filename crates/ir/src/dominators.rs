//! The dominator tree. The block after a native call is a root of it, as an entry is.

use crate::function::{BlockId, Function};

const UNKNOWN: usize = usize::MAX;

pub struct Dominators {
    /// Every block, each before those that it dominates, and otherwise in their own order.
    pub preorder: Vec<BlockId>,
    /// For each block, its place in that order and the end of the blocks that it dominates.
    spans: Vec<(usize, usize)>,
}

impl Dominators {
    /// Cooper, Harvey and Kennedy's algorithm. Block `n` has the number `n + 1`, below a common root 0.
    pub fn of(function: &Function) -> Dominators {
        let count = function.blocks.len();
        let roots = function.roots().into_iter().map(|is_root| if is_root { 0 } else { UNKNOWN });
        let mut parents: Vec<usize> = [0].into_iter().chain(roots).collect();
        let mut is_stale = true;
        while std::mem::take(&mut is_stale) {
            for (from, block) in (1..).zip(&function.blocks) {
                for edge in block.terminator.edges() {
                    let to = edge.block + 1;
                    let (mut a, mut b) =
                        (from, if parents[to] == UNKNOWN { from } else { parents[to] });
                    while a != b {
                        if a > b { a = parents[a] } else { b = parents[b] }
                    }
                    // Only a change behind the sweep calls for another.
                    is_stale |= parents[to] != a && to <= from;
                    parents[to] = a;
                }
            }
        }

        let mut sizes = vec![1; count + 1];
        (1..=count).rev().for_each(|node| sizes[parents[node]] += sizes[node]);
        let (mut free, mut spans, mut preorder) =
            (vec![0; count + 1], Vec::with_capacity(count), vec![0; count]);
        for node in 1..=count {
            let place = free[parents[node]];
            (free[parents[node]], free[node]) = (place + sizes[node], place + 1);
            spans.push((place, place + sizes[node]));
            preorder[place] = node - 1;
        }
        Dominators { preorder, spans }
    }

    /// A block's index in `preorder`.
    pub fn place(&self, block: BlockId) -> usize {
        self.spans[block].0
    }

    #[inline]
    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        let (start, end) = self.spans[above];
        (start..end).contains(&self.spans[below].0)
    }
}
