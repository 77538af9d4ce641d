//! A loop's induction variables, the values that are linear in its trip, and the test that ends it.

use rustc_hash::FxHashMap;

use crate::dominators::Dominators;
use crate::{
    Block, BlockId, Condition, Edge, Function, Op, Operand, Operator, Relation, Terminator, Value,
};

/// The most blocks in a loop that is analysed.
const MAX_BLOCKS: usize = 64;
/// The most operations that a step is followed back through.
const MAX_DEPTH: u32 = 8;

/// How a value of a loop comes about, if it is `first + trip * step` for as long as nothing overflows.
#[derive(Clone, Copy)]
pub enum Linear {
    /// It comes from before the loop.
    Invariant,
    /// A parameter that starts as `first`, and to which each trip adds an invariant `step`.
    Induction { first: Operand, step: Operand },
    /// A sum or a difference of two such values, or a product of which one factor never changes.
    Binary(Operator, Operand, Operand),
}

/// A test that every trip makes, and that some trip must fail.
#[derive(Clone, Copy)]
pub struct Limit {
    /// What holds as long as the loop goes on.
    pub condition: Condition,
    /// By how much `condition.b - condition.a` changes on each trip.
    pub change: i64,
    /// The block that it then goes on in.
    pub onward: BlockId,
}

/// An innermost loop.
pub struct Loop {
    /// The blocks outside it that lead to its header.
    pub ways_in: Vec<BlockId>,
    /// What the header's parameters start as: the arguments of the only such edge, or else new values.
    pub firsts: Vec<Operand>,
    /// The header first, and each before those that it dominates.
    pub blocks: Vec<BlockId>,
    latches: Vec<BlockId>,
    /// Each value that it makes.
    values: FxHashMap<Value, Option<Linear>>,
}

impl Loop {
    /// The loop with this header.
    pub fn at(
        function: &mut Function,
        header: BlockId,
        predecessors: &[Vec<BlockId>],
        dominators: &Dominators,
    ) -> Option<Loop> {
        let (latches, ways_in): (Vec<BlockId>, Vec<BlockId>) =
            predecessors[header].iter().partition(|&&from| dominators.dominates(header, from));
        let (mut blocks, mut pending) = (vec![header], latches.clone());
        while let Some(id) = pending.pop() {
            if !blocks.contains(&id) {
                if blocks.len() == MAX_BLOCKS || function.blocks[id].is_loop_header {
                    return None;
                }
                blocks.push(id);
                pending.extend(&predecessors[id]);
            }
        }
        blocks.sort_unstable_by_key(|&id| dominators.place(id));
        let firsts = match (&ways_in[..], &function.blocks[*ways_in.first()?].terminator) {
            ([_], Terminator::Jump(edge)) => edge.args.clone(),
            _ => (0..function.blocks[header].params.len())
                .map(|_| function.new_value().into())
                .collect(),
        };
        let mut found = Loop { ways_in, firsts, blocks, latches, values: FxHashMap::default() };
        found.classify(function);
        Some(found)
    }

    fn classify(&mut self, function: &Function) {
        let blocks = || self.blocks.iter().map(|&id| &function.blocks[id]);
        let ops: FxHashMap<Value, &Op> =
            blocks().flat_map(|block| &block.insts).map(|inst| (inst.result, &inst.op)).collect();
        let params = blocks().flat_map(|block| &block.params);
        self.values = params.chain(ops.keys()).map(|&value| (value, None)).collect();

        let header = self.blocks[0];
        for (index, &param) in function.blocks[header].params.iter().enumerate() {
            let edges = self.latches.iter().flat_map(|&id| function.blocks[id].terminator.edges());
            let mut steps = edges.filter(|edge| edge.block == header).map(|edge| {
                let &&Op::Binary(Operator::Add, a, b, _) = ops.get(&edge.args[index].value()?)?
                else {
                    return None;
                };
                let (_, step) =
                    [(a, b), (b, a)].into_iter().find(|terms| terms.0 == param.into())?;
                matches!(self.linear(step), Some(Linear::Invariant)).then_some(step)
            });
            if let Some(step) =
                steps.next().flatten().filter(|&step| steps.all(|other| other == Some(step)))
            {
                self.values
                    .insert(param, Some(Linear::Induction { first: self.firsts[index], step }));
            }
        }
        for inst in self.blocks.iter().flat_map(|&id| &function.blocks[id].insts) {
            if let Op::Binary(operator @ (Operator::Add | Operator::Sub | Operator::Mul), a, b, _) =
                inst.op
                && self.linear(a).and(self.linear(b)).is_some()
                && (operator != Operator::Mul || self.is_fixed(a) || self.is_fixed(b))
            {
                self.values.insert(inst.result, Some(Linear::Binary(operator, a, b)));
            }
        }
    }

    /// The block that ends in the only jump into the loop. If there is none, this makes it.
    pub fn preheader(&self, function: &mut Function) -> BlockId {
        if let ([only], Terminator::Jump(_)) =
            (&self.ways_in[..], &function.blocks[self.ways_in[0]].terminator)
        {
            return *only;
        }
        let (header, preheader) = (self.blocks[0], function.new_block(false));
        for &from in &self.ways_in {
            let edges = function.blocks[from].terminator.edges_mut().iter_mut();
            edges.filter(|edge| edge.block == header).for_each(|edge| edge.block = preheader);
        }
        function.blocks[preheader] = Block {
            params: self.firsts.iter().filter_map(|first| first.value()).collect(),
            terminator: Terminator::Jump(Edge { block: header, args: self.firsts.clone() }),
            rank: function.blocks[header].rank,
            ..Block::default()
        };
        preheader
    }

    /// How an operand comes about, if it is linear.
    pub fn linear(&self, operand: Operand) -> Option<Linear> {
        let own = operand.value().and_then(|value| self.values.get(&value));
        own.copied().unwrap_or(Some(Linear::Invariant))
    }

    fn is_fixed(&self, operand: Operand) -> bool {
        self.step(operand) == Some(0)
    }

    /// By how much an operand changes on each trip, if that is a known constant.
    pub fn step(&self, operand: Operand) -> Option<i64> {
        self.step_within(operand, MAX_DEPTH)
    }

    fn step_within(&self, operand: Operand, depth: u32) -> Option<i64> {
        let step = |operand| self.step_within(operand, depth.checked_sub(1)?);
        match self.linear(operand)? {
            Linear::Invariant => Some(0),
            Linear::Induction { step, .. } => step.constant(),
            Linear::Binary(Operator::Add, a, b) => step(a)?.checked_add(step(b)?),
            Linear::Binary(Operator::Sub, a, b) => step(a)?.checked_sub(step(b)?),
            Linear::Binary(_, a, Operand::Constant(factor)) => step(a)?.checked_mul(factor),
            Linear::Binary(_, a, b) => (step(a)? == 0 && step(b)? == 0).then_some(0),
        }
    }

    /// The first test that bounds its trips.
    pub fn limit(&self, function: &Function, dominators: &Dominators) -> Option<Limit> {
        self.blocks.iter().find_map(|&id| {
            let Terminator::Branch(condition, edges, _) = &function.blocks[id].terminator else {
                return None;
            };
            let stays = edges.each_ref().map(|edge| self.blocks.contains(&edge.block));
            let is_on_every_trip =
                self.latches.iter().all(|&latch| dominators.dominates(id, latch));
            let condition =
                (is_on_every_trip && stays[0] != stays[1]).then(|| condition.is(stays[0]))?;
            let change = self.step(condition.b)?.checked_sub(self.step(condition.a)?)?;
            let must_fail = match (condition.relation, condition.is_negated) {
                (Relation::Less, false) => change < 0,
                (Relation::Less, true) => change > 0,
                (Relation::Equal, true) => change == 1 || change == -1,
                _ => false,
            };
            let onward = edges[usize::from(stays[1])].block;
            (must_fail && change != i64::MIN).then_some(Limit { condition, change, onward })
        })
    }
}
