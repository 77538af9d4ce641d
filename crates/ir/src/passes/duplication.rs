//! Copying blocks, and mending the SSA form afterwards.
//!
//! A value that was made in one place is then made in several. Each use outside those blocks gets
//! whichever one control has passed last, through new parameters where the ways meet.

use rustc_hash::FxHashMap;

use crate::{BlockId, Exit, Function, Operand, Value};

/// The copies so far, of groups of blocks that have none in common.
#[derive(Default)]
pub struct Duplication {
    /// For each copied block and each copy: the group, by its first block, and which copy it is, if one.
    members: FxHashMap<BlockId, (BlockId, Option<usize>)>,
    /// For each copy, its values by the original ones.
    copies: Vec<FxHashMap<Value, Value>>,
    /// The group that makes each value which has been copied.
    groups: FxHashMap<Value, BlockId>,
}

impl Duplication {
    /// Copies a group of blocks, which is entered only by the first, and returns the copy of that one.
    /// No edge leads there yet.
    pub fn copy(&mut self, function: &mut Function, blocks: &[BlockId]) -> BlockId {
        let (group, first_new) = (blocks[0], function.blocks.len());
        let mut values = FxHashMap::default();
        for (new, &id) in (first_new..).zip(blocks) {
            let mut block = function.blocks[id].clone();
            let results = block.insts.iter_mut().map(|inst| &mut inst.result);
            for value in block.params.iter_mut().chain(results) {
                self.groups.insert(*value, group);
                *value = *values.entry(*value).or_insert(function.new_value());
            }
            for edge in block.terminator.edges_mut() {
                if let Some(index) = blocks.iter().position(|&id| id == edge.block) {
                    edge.block = first_new + index;
                }
            }
            function.blocks.push(block);
            self.members.extend([(id, (group, None)), (new, (group, Some(self.copies.len())))]);
        }
        for id in first_new..function.blocks.len() {
            replace_uses(function, id, |value| values.get(&value).copied());
        }
        self.copies.push(values);
        first_new
    }

    /// Mends the uses outside the groups, once all edges are in place. Says whether anything was copied.
    pub fn finish(self, function: &mut Function) -> bool {
        if self.copies.is_empty() {
            return false;
        }
        let mut repair = Repair {
            duplication: &self,
            predecessors: function.predecessors(),
            at_start: FxHashMap::default(),
            parameters: Vec::new(),
            value_count: function.value_count,
        };
        for id in 0..function.blocks.len() {
            self.drop_stale_preheader_exit(function, id);
            let group = self.members.get(&id).map(|member| member.0);
            replace_uses(function, id, |value| {
                (Some(*self.groups.get(&value)?) != group).then(|| repair.reaching(id, value))
            });
        }
        repair.add_parameters(function);
        true
    }

    /// That exit belongs to no instruction yet, so it cannot be mended.
    fn drop_stale_preheader_exit(&self, function: &mut Function, id: BlockId) {
        function.blocks[id].preheader_exit.take_if(|exit| {
            let mut is_stale = false;
            function.snapshots[exit.snapshot as usize].operands(|operand| {
                is_stale |= operand.value().is_some_and(|value| self.groups.contains_key(&value));
            });
            is_stale
        });
    }
}

struct Repair<'a> {
    duplication: &'a Duplication,
    predecessors: Vec<Vec<BlockId>>,
    /// What stands for a copied value at the start of a block.
    at_start: FxHashMap<(BlockId, Value), Value>,
    /// The new parameters, each with its block and the value that it stands for.
    parameters: Vec<(BlockId, Value, Value)>,
    value_count: usize,
}

impl Repair<'_> {
    /// What stands for a value at the end of a block.
    fn reaching(&mut self, mut block: BlockId, value: Value) -> Value {
        let Duplication { members, copies, groups } = self.duplication;
        let mut passed = Vec::new();
        let found = loop {
            if let Some(&(_, copy)) =
                members.get(&block).filter(|member| member.0 == groups[&value])
            {
                break copy.map_or(value, |copy| copies[copy][&value]);
            }
            if let Some(&known) = self.at_start.get(&(block, value)) {
                break known;
            }
            passed.push(block);
            let [only] = self.predecessors[block][..] else {
                let parameter = Value(self.value_count as u32);
                self.value_count += 1;
                self.parameters.push((block, value, parameter));
                break parameter;
            };
            block = only;
        };
        self.at_start.extend(passed.into_iter().map(|block| ((block, value), found)));
        found
    }

    /// Finding the arguments for one may call for more.
    fn add_parameters(mut self, function: &mut Function) {
        while let Some((block, value, parameter)) = self.parameters.pop() {
            function.blocks[block].params.push(parameter);
            for from in self.predecessors[block].clone() {
                let argument = self.reaching(from, value).into();
                let edges = function.blocks[from].terminator.edges_mut().iter_mut();
                edges.filter(|edge| edge.block == block).for_each(|edge| edge.args.push(argument));
            }
        }
        function.value_count = self.value_count;
    }
}

/// Replaces some of the values that a block uses. A snapshot may serve other blocks too, so it is copied.
fn replace_uses(function: &mut Function, id: BlockId, mut new: impl FnMut(Value) -> Option<Value>) {
    let mut block = std::mem::take(&mut function.blocks[id]);
    let mut replace = |operand: &mut Operand| {
        *operand = operand.value().and_then(&mut new).map_or(*operand, Operand::Value);
    };
    block.insts.iter_mut().for_each(|inst| inst.op.operands_mut(&mut replace));
    block.terminator.operands_mut(&mut replace);
    block.terminator.edges_mut().iter_mut().flat_map(|edge| &mut edge.args).for_each(&mut replace);

    let mut replaced = FxHashMap::default();
    let mut redirect = |exit: &mut Exit| {
        exit.snapshot = *replaced.entry(exit.snapshot).or_insert_with(|| {
            let mut snapshot = function.snapshots[exit.snapshot as usize].clone();
            snapshot.operands_mut(&mut replace);
            let is_same = snapshot == function.snapshots[exit.snapshot as usize];
            if is_same { exit.snapshot } else { function.new_snapshot(snapshot) }
        });
    };
    block.insts.iter_mut().for_each(|inst| inst.op.exits_mut(&mut redirect));
    block.terminator.exit_mut().into_iter().for_each(redirect);
    function.blocks[id] = block;
}
