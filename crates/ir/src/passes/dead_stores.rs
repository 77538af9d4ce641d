//! Drops a store that its block overwrites before anything can read it. The exits in between make it
//! instead, from their snapshots.

use rustc_hash::FxHashMap;

use crate::{Access, Function, Inst, Op, Snapshot};

/// How many operations after a store are searched for the next. Its value may have to live that long.
const LOOKAHEAD: usize = 16;

pub fn run(function: &mut Function) {
    let Function { blocks, snapshots, .. } = function;
    for block in blocks {
        let mut index = 0;
        while index < block.insts.len() {
            let (store, later) = block.insts[index..].split_first_mut().expect("it is in range");
            if let Op::Store(access, value) = store.op
                && let Some(distance) = next_store(access, later)
            {
                let mut copies = FxHashMap::default();
                for inst in &mut later[..distance] {
                    inst.op.exits_mut(|exit| {
                        exit.snapshot = *copies.entry(exit.snapshot).or_insert_with(|| {
                            let mut snapshot: Snapshot = snapshots[exit.snapshot as usize].clone();
                            // The stores that it has already are later ones.
                            snapshot.stores.insert(0, (access.index, value));
                            snapshot.ordered += 1;
                            snapshots.push(snapshot);
                            snapshots.len() as u32 - 1
                        });
                    });
                }
                block.insts.remove(index);
            } else {
                index += 1;
            }
        }
    }
}

/// The index of the next store to a cell, if nothing before it may touch that cell.
fn next_store(cell: Access, later: &[Inst]) -> Option<usize> {
    for (index, inst) in later.iter().take(LOOKAHEAD).enumerate() {
        match inst.op {
            Op::Store(access, _) if access == cell => return Some(index),
            Op::Store(access, _) | Op::Load(access) if access == cell || access.may_alias(cell) => {
                break;
            }
            Op::CallHelper(..) => break,
            _ => {}
        }
    }
    None
}
