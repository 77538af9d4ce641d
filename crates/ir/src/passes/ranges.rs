//! Works out an interval for each value, and drops the checks and branches that those decide.
//!
//! What a branch or a guard shows holds in the blocks that it dominates. A loop header starts from the
//! guess that its values stay about as they enter the loop. Nothing is rewritten until a whole walk has
//! confirmed every guess.

use intcodec_abi::MAX_DENSE_LEN;

use super::interval::Interval;
use super::substitution::Substitution;
use crate::dominators::Dominators;
use crate::{
    BlockId, BoundsCheck, Condition, Edge, Function, Inst, Op, Operand, Operator, Terminator,
    Value, Zone,
};

/// After this many walks, a guess that fails keeps no bound but the extremes.
const MAX_GUESSES: usize = 4;
/// Through how many sums a bound on an address is followed back.
const MAX_DEPTH: usize = 3;

/// What can be done to an instruction.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Keep,
    /// It cannot overflow.
    Uncheck,
    /// It cannot leave, and this is its result.
    Replace(Operand),
}

struct Walk<'a> {
    function: &'a Function,
    edge_counts: Vec<u32>,
    /// What is known of each value where the walk stands.
    intervals: Vec<Interval>,
    /// The intervals to put back on the way out of each block.
    undo: Vec<(Value, Interval)>,
    /// For each parameter, the hull of the arguments so far, and what its loop guesses.
    incoming: Vec<Option<Interval>>,
    guesses: Vec<Option<Interval>>,
    edges_seen: Vec<u32>,
    /// For a block with one way in, what holds on it.
    conditions: Vec<Option<Condition>>,
    verdicts: Vec<Verdict>,
    branches: Vec<Option<bool>>,
    /// The terms of each sum that is known not to have wrapped.
    terms: Vec<Option<[Operand; 2]>>,
}

/// Returns whether any edge has changed.
pub fn run(function: &mut Function, dominators: &Dominators) -> bool {
    let (values, blocks) = (function.value_count, function.blocks.len());
    let mut walk = Walk {
        function,
        edge_counts: function.edge_counts(),
        intervals: vec![Interval::FULL; values],
        undo: Vec::new(),
        incoming: vec![None; values],
        guesses: vec![None; values],
        edges_seen: vec![0; blocks],
        conditions: vec![None; blocks],
        verdicts: vec![Verdict::Keep; values],
        branches: vec![None; blocks],
        terms: vec![None; values],
    };
    for round in 1.. {
        walk.all(dominators);
        if walk.has_guessed_right(round >= MAX_GUESSES) {
            break;
        }
    }

    let Walk { verdicts, branches, .. } = walk;
    let mut substitution = Substitution::new(function);
    for (block, decided) in function.blocks.iter_mut().zip(&branches) {
        block.insts.retain_mut(|Inst { result, op }| {
            match (verdicts[result.index()], op) {
                (Verdict::Uncheck, Op::Binary(.., exit)) => *exit = None,
                (Verdict::Replace(operand), _) => substitution.set(*result, operand),
                _ => {}
            }
            !substitution.replaces(*result)
        });
        if let (Terminator::Branch(_, edges, _), Some(holds)) = (&block.terminator, decided) {
            block.terminator = Terminator::Jump(edges[usize::from(!holds)].clone());
        }
    }
    substitution.apply(function);
    branches.iter().any(Option::is_some)
}

impl Walk<'_> {
    fn all(&mut self, dominators: &Dominators) {
        self.incoming.fill(None);
        self.edges_seen.fill(0);
        let mut open: Vec<(BlockId, usize)> = Vec::new();
        for &id in &dominators.preorder {
            while let Some((_, mark)) = open.pop_if(|(above, _)| !dominators.dominates(*above, id))
            {
                self.forget(mark);
            }
            open.push((id, self.undo.len()));
            self.block(id);
        }
        self.forget(0);
    }

    /// Whether no edge broke a guess. Those that one did are widened, and if `is_last` nearly all the way.
    fn has_guessed_right(&mut self, is_last: bool) -> bool {
        let heads = self.function.blocks.iter().filter(|block| block.is_loop_header);
        let mut is_right = true;
        for param in heads.flat_map(|block| &block.params) {
            if let (Some(guess), Some(incoming)) =
                (&mut self.guesses[param.index()], self.incoming[param.index()])
                && guess.hull(incoming) != *guess
            {
                let least = if is_last { Interval::INNER } else { *guess };
                *guess = guess.hull(incoming).hull(least).widened();
                is_right = false;
            }
        }
        is_right
    }

    #[inline]
    fn of(&self, operand: Operand) -> Interval {
        match operand {
            Operand::Value(value) => self.intervals[value.index()],
            Operand::Constant(constant) => Interval::point(constant),
            Operand::Global(_) => Interval::FULL,
        }
    }

    fn narrow(&mut self, operand: Operand, interval: Interval) {
        if let Some(value) = operand.value() {
            let old = self.intervals[value.index()];
            self.undo.push((value, old));
            self.intervals[value.index()] = old.intersection(interval);
        }
    }

    /// Narrows a sum, and with it the terms that it was made from: an index is as small as its address.
    fn narrow_terms(&mut self, operand: Operand, interval: Interval, depth: usize) {
        self.narrow(operand, interval);
        if let Some([a, b]) = operand.value().and_then(|value| self.terms[value.index()])
            && depth < MAX_DEPTH
        {
            for (term, other) in [(a, b), (b, a)] {
                let (rest, _) = self.of(operand).combine(Operator::Sub, self.of(other));
                self.narrow_terms(term, rest, depth + 1);
            }
        }
    }

    fn forget(&mut self, mark: usize) {
        self.undo.drain(mark..).rev().for_each(|(value, old)| self.intervals[value.index()] = old);
    }

    fn decide(&self, condition: Condition) -> Option<bool> {
        let by_intervals = || self.of(condition.a).decide(condition.relation, self.of(condition.b));
        condition.decided().or_else(|| Some(by_intervals()? != condition.is_negated))
    }

    fn assume(&mut self, condition: Condition) {
        let (a, b) = self.of(condition.a).given(
            condition.relation,
            !condition.is_negated,
            self.of(condition.b),
        );
        self.narrow(condition.a, a);
        self.narrow(condition.b, b);
    }

    fn given<T>(&mut self, condition: Condition, ask: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.undo.len();
        self.assume(condition);
        let answer = ask(self);
        self.forget(mark);
        answer
    }

    fn block(&mut self, id: BlockId) {
        let block = &self.function.blocks[id];
        for param in block.params.iter().map(|param| param.index()) {
            self.intervals[param] = match self.incoming[param] {
                Some(incoming) if self.edges_seen[id] == self.edge_counts[id] => incoming,
                Some(incoming) if block.is_loop_header => {
                    let guess = self.guesses[param].map_or(incoming, |guess| guess.hull(incoming));
                    *self.guesses[param].insert(guess.widened())
                }
                _ => Interval::FULL,
            };
        }
        if let Some(condition) = self.conditions[id].take() {
            self.assume(condition);
        }
        for inst in &block.insts {
            let (interval, verdict) = self.inst(&inst.op);
            (self.intervals[inst.result.index()], self.verdicts[inst.result.index()]) =
                (interval, verdict);
            if let Op::Binary(Operator::Add, a, b, Some(_)) = inst.op {
                self.terms[inst.result.index()] = Some([a, b]);
            }
        }
        let Terminator::Branch(condition, edges, _) = &block.terminator else {
            return block.terminator.edges().iter().for_each(|edge| self.edge(edge));
        };
        self.branches[id] = self.decide(*condition);
        for (edge, condition) in edges.iter().zip([*condition, condition.negated()]) {
            self.given(condition, |walk| walk.edge(edge));
            self.conditions[edge.block] = (self.edge_counts[edge.block] == 1).then_some(condition);
        }
    }

    fn edge(&mut self, edge: &Edge) {
        self.edges_seen[edge.block] += 1;
        for (param, &arg) in self.function.blocks[edge.block].params.iter().zip(&edge.args) {
            let (interval, incoming) = (self.of(arg), &mut self.incoming[param.index()]);
            *incoming = Some(incoming.map_or(interval, |incoming| incoming.hull(interval)));
        }
    }

    fn inst(&mut self, op: &Op) -> (Interval, Verdict) {
        let known = |constant: i64| (Interval::point(constant), Verdict::Replace(constant.into()));
        match *op {
            Op::Binary(operator, a, b, exit) => match self.of(a).combine(operator, self.of(b)) {
                (results, true) => results.as_point().map_or((results, Verdict::Uncheck), known),
                (results, false) => (exit.map_or(Interval::FULL, |_| results), Verdict::Keep),
            },
            Op::Compare(condition) => self
                .decide(condition)
                .map_or((Interval::BOOLEAN, Verdict::Keep), |holds| known(holds.into())),
            Op::Select(condition, then, otherwise) => match self.decide(condition) {
                Some(holds) => {
                    let chosen = if holds { then } else { otherwise };
                    (self.of(chosen), Verdict::Replace(chosen))
                }
                None => {
                    let then = self.given(condition, |walk| walk.of(then));
                    (
                        self.given(condition.negated(), |walk| walk.of(otherwise)).hull(then),
                        Verdict::Keep,
                    )
                }
            },
            Op::Guard(condition, _) if self.decide(condition) == Some(true) => known(0),
            Op::Guard(condition, _) => {
                self.assume(condition);
                (Interval::FULL, Verdict::Keep)
            }
            Op::BoundsCheck(BoundsCheck {
                first,
                span: 1,
                forbidden: 0,
                zone: Zone::Low | Zone::High,
                ..
            }) if first.offset == 0
                && self.of(first.base).low >= 0
                && self.of(first.base).high < self.function.min_bound as i64 =>
            {
                known(0)
            }
            Op::BoundsCheck(BoundsCheck { first, zone, .. }) => {
                let offset = i64::from(first.offset);
                if zone != Zone::Far {
                    let dense = Interval { low: -offset, high: MAX_DENSE_LEN as i64 - offset };
                    self.narrow_terms(first.base, dense, 0);
                }
                (Interval::FULL, Verdict::Keep)
            }
            Op::LoadField(_) => (Interval { low: 0, high: i64::MAX }, Verdict::Keep),
            Op::Load(_)
            | Op::LoadHost { .. }
            | Op::Store(..)
            | Op::StoreField(..)
            | Op::CountDown(..)
            | Op::CallHelper(..)
            | Op::Wide(..) => (Interval::FULL, Verdict::Keep),
        }
    }
}
