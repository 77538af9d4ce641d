//! The code that leaves native code when a guard fails.
//!
//! It would be most of a function, as each guard must store all that has been postponed. But neighbours
//! store much the same, so exits share their ends, as the branches of a tree whose root is the return.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use intcodec_abi::{EXITED, ShortExit};
use intcodec_ir::{Exit, Function, Operand, Snapshot, Sum};
use rustc_hash::FxHashMap;

use super::values::Values;
use super::writer::{Writer, field};

/// One thing that an exit writes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Write {
    Cell(Sum, Operand),
    Field(usize, Sum),
}

pub struct Exits<'a> {
    snapshots: &'a [Snapshot],
    /// How many snapshots have each store. The commonest lie nearest to the root.
    counts: FxHashMap<(Sum, Operand), u32>,
    blocks: FxHashMap<Exit, Block>,
    /// The block that makes a write, and then goes on in another.
    tree: FxHashMap<(Write, Block), Block>,
    root: Option<Block>,
}

impl<'a> Exits<'a> {
    pub fn new(function: &'a Function) -> Exits<'a> {
        let mut counts = FxHashMap::default();
        for &store in function.snapshots.iter().flat_map(|snapshot| &snapshot.stores) {
            *counts.entry(store).or_default() += 1;
        }
        let (blocks, tree) = Default::default();
        Exits { snapshots: &function.snapshots, counts, blocks, tree, root: None }
    }

    /// Whether an exit stores this value.
    pub fn stores(&self, exit: Exit, value: Operand) -> bool {
        self.snapshots[exit.snapshot as usize].stores.iter().any(|store| store.1 == value)
    }

    /// The block that leaves by an exit.
    pub fn block(&mut self, out: &mut Writer<'_>, values: &Values, exit: Exit) -> Block {
        if let Some(&block) = self.blocks.get(&exit) {
            return block;
        }
        let block = self.recomputing(out, values, exit, |_| None);
        *self.blocks.entry(exit).or_insert(block)
    }

    /// Such a block that starts with `recompute`, which may give one stored value another source.
    pub fn recomputing(
        &mut self,
        out: &mut Writer<'_>,
        values: &Values,
        exit: Exit,
        recompute: impl FnOnce(&mut Writer<'_>) -> Option<(Operand, Value)>,
    ) -> Block {
        let (here, block) = (out.here(), out.block(true));
        let Snapshot { ip, bp, mut fuel, ref stores, ordered } =
            self.snapshots[exit.snapshot as usize];
        out.goto_bottom(block);
        let (recomputed, mut shared) = (recompute(out), Vec::new());
        for (position, &(index, value)) in stores.iter().enumerate() {
            let own = recomputed.filter(|recomputed| recomputed.0 == value).map(|found| found.1);
            if position < ordered || own.is_some() {
                let value = own.unwrap_or_else(|| values.operand(out, value));
                values.store(out, index, value);
            } else {
                shared.push((index, value));
            }
        }
        // Passing these on would tie the registers of all exits together.
        let steps = fuel.map_or(0, |fuel| -i64::from(fuel.offset)) as u64;
        if let Some(packed) = (ShortExit { ip, reason: exit.reason, steps }).pack() {
            fuel = fuel.map(|fuel| Sum::of(fuel.base));
            set_constant(out, field!(exit), packed);
        } else {
            set_constant(out, field!(ip), ip);
            set_constant(out, field!(reason), exit.reason.into());
        }

        shared.sort_by_key(|store| std::cmp::Reverse(self.counts[store]));
        let fields = [(field!(bp), Some(bp)), (field!(fuel), fuel)];
        let fields = fields.into_iter().filter_map(|(field, sum)| Some(Write::Field(field, sum?)));
        let writes =
            fields.chain(shared.into_iter().map(|(index, value)| Write::Cell(index, value)));
        let root = self.root(out);
        let rest = writes.fold(root, |next, write| self.branch(out, values, write, next));
        out.goto_bottom(block);
        out.jump(rest, &[]);
        out.goto_bottom(here);
        block
    }

    /// The block that makes a write, and goes on in `next`.
    fn branch(
        &mut self,
        out: &mut Writer<'_>,
        values: &Values,
        write: Write,
        next: Block,
    ) -> Block {
        *self.tree.entry((write, next)).or_insert_with(|| {
            let block = out.block(true);
            out.goto_bottom(block);
            match write {
                Write::Cell(index, value) => {
                    let value = values.operand(out, value);
                    values.store(out, index, value);
                }
                Write::Field(field, sum) => {
                    let value = values.sum(out, sum);
                    out.set(field, value);
                }
            }
            out.jump(next, &[]);
            block
        })
    }

    /// The block that returns, once the context is up to date.
    fn root(&mut self, out: &mut Writer<'_>) -> Block {
        *self.root.get_or_insert_with(|| {
            let block = out.block(true);
            out.goto_bottom(block);
            let (exited, bp) = (out.constant(EXITED), out.get(field!(bp)));
            out.ins().return_(&[exited, bp]);
            block
        })
    }
}

fn set_constant(out: &mut Writer<'_>, field: usize, value: u64) {
    let value = out.constant(value as i64);
    out.set(field, value);
}
