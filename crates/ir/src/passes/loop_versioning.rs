//! Hoists the checks of induction pointers out of a loop whose trips can be counted beforehand.
//!
//! Code before the loop works out the trip whose test ends it, and checks each pointer for its whole
//! way up to there. If all is well, the loop runs without those checks. Otherwise a copy of it runs that
//! has them all, so no exit is added, moved or lost.
//!
//! That code first makes sure that the numbers which the pointers are made of are small. Intervals then
//! show that none of their sums and products overflows on any trip. So those need no checks either, and
//! a linear value lies between its first and its last.

use rustc_hash::FxHashMap;

use super::duplication::Duplication;
use super::induction::{Limit, Linear, Loop};
use super::interval::Interval;
use super::range_checks::require_accessible;
use crate::dominators::Dominators;
use crate::{
    BlockId, BoundsCheck, Builder, Condition, Function, Op, Operand, Operator, Relation,
    Terminator, Value, Zone,
};

/// Small numbers have this many bits, and a sign. So does the count of trips.
const SMALL_BITS: i64 = 29;
const SMALL: Interval = Interval { low: -1 << SMALL_BITS, high: 1 << SMALL_BITS };
/// Fewer trips would not pay for the code before the loop.
const MIN_TRIPS: i64 = 8;
/// The values that a pointer can be hoisted with. They leave room to add an offset and to take differences.
const HOISTABLE: Interval = Interval { low: i64::MIN / 8, high: i64::MAX / 8 };

/// Returns whether any edge has changed.
pub fn run(function: &mut Function, dominators: &Dominators) -> bool {
    let predecessors = function.predecessors();
    let mut plans = Vec::new();
    for header in 0..function.blocks.len() {
        if function.blocks[header].is_loop_header
            && let Some(found) = Loop::at(function, header, &predecessors, dominators)
        {
            plans.extend(Plan::of(function, found, dominators));
        }
    }
    // One loop may lead straight to another, and must be copied with that edge as it will be.
    let preheaders: Vec<BlockId> =
        plans.iter().map(|plan| plan.found.preheader(function)).collect();
    let (mut build, mut duplication) =
        (Builder::new(std::mem::take(function)), Duplication::default());
    for (plan, preheader) in plans.iter().zip(preheaders) {
        plan.carry_out(&mut build, preheader, &mut duplication);
    }
    *function = build.function;
    duplication.finish(function)
}

/// A check that is made before the loop.
#[derive(Clone, Copy)]
enum Hoisted {
    Bounds(BoundsCheck),
    /// A linear value is not among the numbers from 0 up to this one.
    Outside(Operand, i64),
}

struct Plan {
    found: Loop,
    limit: Limit,
    /// The values from before the loop that must be small.
    inputs: Vec<Value>,
    /// What follows from that for the linear values, on any trip.
    intervals: FxHashMap<Value, Interval>,
    /// Each check by its instruction's value, and whether it comes after the limit's test.
    hoisted: Vec<(Value, Hoisted, bool)>,
}

impl Plan {
    fn of(function: &Function, found: Loop, dominators: &Dominators) -> Option<Plan> {
        let blocks: Vec<_> = found.blocks.iter().map(|&id| (id, &function.blocks[id])).collect();
        // The targets of a jump table or a call cannot be shared with a copy.
        if blocks.iter().any(|(_, block)| {
            matches!(block.terminator, Terminator::JumpTable(..) | Terminator::Call { .. })
        }) {
            return None;
        }
        let limit = found.limit(function, dominators)?;
        let (inputs, intervals, hoisted) = Default::default();
        let mut plan = Plan { found, limit, inputs, intervals, hoisted };
        plan.bound(limit.condition.a).and(plan.bound(limit.condition.b))?;
        let is_only_way = function.blocks[limit.onward].params.is_empty()
            && limit.onward != blocks[0].0
            && blocks
                .iter()
                .flat_map(|(_, block)| block.terminator.edges())
                .filter(|edge| edge.block == limit.onward)
                .count()
                == 1;
        for (id, block) in blocks {
            let is_after_test = is_only_way && dominators.dominates(limit.onward, id);
            for inst in &block.insts {
                let (value, hoisted) = match inst.op {
                    Op::BoundsCheck(check) if check.zone != Zone::Far => {
                        (check.first.base, Hoisted::Bounds(check))
                    }
                    Op::Guard(
                        Condition {
                            relation: Relation::Below,
                            is_negated: true,
                            a,
                            b: Operand::Constant(end @ 0..),
                        },
                        _,
                    ) => (a, Hoisted::Outside(a, end)),
                    _ => continue,
                };
                if plan.bound(value).is_some() {
                    plan.hoisted.push((inst.result, hoisted, is_after_test));
                }
            }
        }
        plan.hoisted.iter().any(|hoisted| matches!(hoisted.1, Hoisted::Bounds(_))).then_some(plan)
    }

    /// The values of a linear operand, given that what it is made of is small, which this arranges.
    fn bound(&mut self, operand: Operand) -> Option<Interval> {
        let value = match operand {
            Operand::Value(value) => value,
            _ => {
                return self
                    .interval(operand)
                    .filter(|&interval| HOISTABLE.hull(interval) == HOISTABLE);
            }
        };
        if let Some(&known) = self.intervals.get(&value) {
            return Some(known);
        }
        let (interval, fits) = match self.found.linear(operand)? {
            Linear::Invariant => {
                self.inputs.push(value);
                (SMALL, true)
            }
            Linear::Induction { first, step } => {
                let (growth, fits) = self.bound(step)?.combine(Operator::Mul, SMALL);
                (self.bound(first)?.combine(Operator::Add, growth).0, fits)
            }
            Linear::Binary(operator, a, b) => self.bound(a)?.combine(operator, self.bound(b)?),
        };
        (fits && HOISTABLE.hull(interval) == HOISTABLE)
            .then(|| *self.intervals.entry(value).or_insert(interval))
    }

    fn interval(&self, operand: Operand) -> Option<Interval> {
        operand
            .constant()
            .map(Interval::point)
            .or_else(|| self.intervals.get(&operand.value()?).copied())
    }

    fn carry_out(&self, build: &mut Builder, preheader: BlockId, duplication: &mut Duplication) {
        let (header, firsts) = (self.found.blocks[0], self.found.firsts.clone());
        build.function.blocks[header].preheader_exit = None;
        let checked_copy = duplication.copy(&mut build.function, &self.found.blocks);
        let last_rank = self.found.blocks.iter().map(|&id| build.function.blocks[id].rank).max();
        let checked = build.function.new_block(false);
        build.block = checked;
        build.jump(checked_copy, firsts.clone());
        build.function.blocks[checked_copy..]
            .iter_mut()
            .for_each(|block| block.rank = last_rank.unwrap_or(0));

        let (rank, first_new) =
            (build.function.blocks[preheader].rank, build.function.blocks.len());
        build.block = preheader;
        self.check_all_trips(build, checked);
        build.jump(header, firsts);
        build.function.blocks[preheader].rank = rank;
        build.function.blocks[first_new..].iter_mut().for_each(|block| block.rank = rank);
        self.drop_checks(&mut build.function);
    }

    /// Goes to `failed` unless every hoisted check would pass on every trip.
    fn check_all_trips(&self, build: &mut Builder, failed: BlockId) {
        let mut first = Trip::new(&self.found, 0.into());
        let trips = self.last_trip(build, &mut first);
        let surplus = build.wrapping(Operator::Add, trips, -MIN_TRIPS);
        build.require(Condition::new(surplus, Relation::Below, SMALL.high - MIN_TRIPS), failed);
        let mut biased = 0.into();
        for &input in &self.inputs {
            let term = build.wrapping(Operator::Add, input, SMALL.high);
            biased = build.wrapping(Operator::Or, biased, term);
        }
        build.require(Condition::new(biased, Relation::Below, 2 * SMALL.high), failed);

        let last_whole = build.wrapping(Operator::Add, trips, -1);
        let mut lasts = [trips, last_whole].map(|trip| Trip::new(&self.found, trip));
        for &(_, hoisted, is_after_test) in &self.hoisted {
            let (Hoisted::Bounds(BoundsCheck { first: crate::Sum { base: value, .. }, .. })
            | Hoisted::Outside(value, _)) = hoisted;
            let (from, to) =
                (first.of(build, value), lasts[usize::from(is_after_test)].of(build, value));
            let rises = Condition::new(from, Relation::Less, to);
            let (low, high) = match self.found.step(value) {
                Some(0..) => (from, to),
                Some(_) => (to, from),
                None => (build.select(rises, from, to), build.select(rises, to, from)),
            };
            match hoisted {
                Hoisted::Bounds(check) => require_accessible(build, check, low, high, failed),
                Hoisted::Outside(_, end) => {
                    let is_below = Condition::new(high, Relation::Less, 0);
                    let lowest = build.select(is_below, end.into(), low);
                    build.require(Condition::new(lowest, Relation::Less, end).negated(), failed);
                }
            }
        }
    }

    /// The trip that fails the limit's test, counted from 0. It is right if the inputs are small, and it is not negative.
    fn last_trip(&self, build: &mut Builder, first: &mut Trip<'_>) -> Operand {
        let Limit { condition: Condition { relation, is_negated, a, b }, change, .. } = self.limit;
        let [a, b] = [a, b].map(|operand| first.of(build, operand));
        let (ahead, behind) = if change < 0 { (b, a) } else { (a, b) };
        let distance = build.wrapping(Operator::Sub, ahead, behind);
        // `a < b` fails when the distance is 0, and `a >= b` only below that.
        let is_inclusive = relation == Relation::Less && is_negated;
        let rounded_up =
            build.wrapping(Operator::Add, distance, change.abs() - 1 + i64::from(is_inclusive));
        build.wrapping(Operator::FloorDivide, rounded_up, change.abs())
    }

    fn drop_checks(&self, function: &mut Function) {
        let always_holds = |Condition { relation, is_negated, a, b }| {
            self.interval(a).zip(self.interval(b)).and_then(|(a, b)| a.decide(relation, b))
                == Some(!is_negated)
        };
        for &id in &self.found.blocks {
            function.blocks[id].insts.retain_mut(|inst| match &mut inst.op {
                _ if self.hoisted.iter().any(|hoisted| hoisted.0 == inst.result) => false,
                Op::Guard(condition, _) => !always_holds(*condition),
                Op::Binary(operator, a, b, exit) => {
                    exit.take_if(|_| {
                        always_holds(Condition::new(*a, Relation::Fits(*operator), *b))
                    });
                    true
                }
                _ => true,
            });
        }
    }
}

/// The linear values on one trip, computed before the loop as they are asked for.
struct Trip<'a> {
    found: &'a Loop,
    number: Operand,
    values: FxHashMap<Operand, Operand>,
}

impl<'a> Trip<'a> {
    fn new(found: &'a Loop, number: Operand) -> Trip<'a> {
        Trip { found, number, values: FxHashMap::default() }
    }

    fn of(&mut self, build: &mut Builder, operand: Operand) -> Operand {
        if let Some(&known) = self.values.get(&operand) {
            return known;
        }
        let value = match self.found.linear(operand).expect("only linear values are hoisted") {
            Linear::Invariant => operand,
            Linear::Induction { first, step } => {
                let growth = build.wrapping(Operator::Mul, self.number, step);
                build.wrapping(Operator::Add, first, growth)
            }
            Linear::Binary(operator, a, b) => {
                let (a, b) = (self.of(build, a), self.of(build, b));
                build.wrapping(operator, a, b)
            }
        };
        *self.values.entry(operand).or_insert(value)
    }
}
