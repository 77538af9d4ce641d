//! Skips the trips of a loop whose values change by fixed amounts, so that dividing by repeated
//! subtraction costs a division.
//!
//! The loop must have one way round, and touch no memory. Every value that it tests or checks must be
//! *linear*: `first + trip * step`, as long as nothing overflows. Code before the loop guesses the last
//! trip that will go round, and makes two *probes*: copies of trip 0 and of that trip, in which every
//! operation is checked. If both go round, so would every trip between them, and the loop starts from
//! where the second ended. If anything else happens, it starts as it would have. So a wrong guess is
//! harmless, and it is still the loop itself that ends, overflows or runs out of fuel.
//!
//! Skipped trips take no time, so they may use the spare fuel: a time slice does not cut a skip short.

use rustc_hash::FxHashMap;

use crate::{
    BlockId, Builder, Condition, Edge, Field, Function, Op, Operand, Operator, Relation, Sum,
    Terminator, Value,
};

/// A loop is left alone unless it has about 2 to the power of this many trips to go.
const MIN_TRIPS_LOG: i64 = 3;

/// One thing that a trip does.
#[derive(Clone, Copy)]
enum Step {
    Binary(Value, Operator, Operand, Operand),
    Compare(Value, Condition),
    /// The trip goes on only if this holds.
    Require(Condition),
}

/// How a value depends on the trip.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Fixed,
    /// This parameter plus something fixed.
    Shifted(Value),
    Linear,
    Other,
}

struct Loop {
    header: BlockId,
    preheader: BlockId,
    params: Vec<Value>,
    /// The index of the parameter that is the fuel, in counted code.
    fuel: Option<usize>,
    firsts: Vec<Operand>,
    nexts: Vec<Operand>,
    steps: Vec<Step>,
    shapes: FxHashMap<Value, Shape>,
}

/// Returns whether any edge has changed.
pub fn run(function: &mut Function) -> bool {
    if !function.blocks.iter().any(|block| block.is_loop_header) {
        return false;
    }
    let (counts, mut sources) = (function.edge_counts(), vec![[0; 2]; function.blocks.len()]);
    for (id, block) in function.blocks.iter().enumerate() {
        for edge in block.terminator.edges() {
            sources[edge.block] = [sources[edge.block][1], id];
        }
    }
    let headers =
        (0..counts.len()).filter(|&id| function.blocks[id].is_loop_header && counts[id] == 2);
    let loops =
        headers.filter_map(|header| Loop::at(function, header, &counts, &sources)?.if_linear());
    let loops: Vec<Loop> = loops.collect();
    let mut build = Builder::new(std::mem::take(function));
    loops.iter().for_each(|found| found.skip_ahead(&mut build));
    *function = build.function;
    !loops.is_empty()
}

impl Loop {
    /// `sources` holds the last two blocks that lead to each.
    fn at(
        function: &Function,
        header: BlockId,
        counts: &[u32],
        sources: &[[BlockId; 2]],
    ) -> Option<Loop> {
        let [preheader, latch] = sources[header];
        let Terminator::Jump(entry_edge) = &function.blocks[preheader].terminator else {
            return None;
        };
        let mut body = vec![latch];
        while let Some(&id) = body.last().filter(|&&id| id != header) {
            if counts[id] != 1 || id < header || !function.blocks[id].params.is_empty() {
                return None;
            }
            body.push(sources[id][1]);
        }
        body.reverse();

        let params = function.blocks[header].params.clone();
        let (mut steps, mut nexts, mut fuel) = (Vec::new(), Vec::new(), None);
        for (index, &id) in body.iter().enumerate() {
            let (block, next) = (&function.blocks[id], body.get(index + 1).unwrap_or(&header));
            for inst in &block.insts {
                steps.push(match inst.op {
                    Op::Binary(
                        operator @ (Operator::Add | Operator::Sub | Operator::Mul),
                        a,
                        b,
                        _,
                    ) => Step::Binary(inst.result, operator, a, b),
                    Op::Compare(condition) => Step::Compare(inst.result, condition),
                    Op::Guard(condition, exit) => {
                        let counter = function.snapshots[exit.snapshot as usize].fuel;
                        if fuel.is_none() && counter.is_some_and(|sum| sum.base == condition.a) {
                            fuel = params.iter().position(|&param| condition.a == param.into());
                        }
                        Step::Require(condition)
                    }
                    // Skipped trips are no work.
                    Op::CountDown(..) => continue,
                    _ => return None,
                });
            }
            let side = block.terminator.edges().iter().position(|edge| edge.block == *next)?;
            match &block.terminator {
                Terminator::Branch(condition, ..) => {
                    steps.push(Step::Require(condition.is(side == 0)))
                }
                Terminator::Jump(_) => {}
                _ => return None,
            }
            nexts.clone_from(&block.terminator.edges()[side].args);
        }
        let (firsts, shapes) = (entry_edge.args.clone(), FxHashMap::default());
        Some(Loop { header, preheader, params, fuel, firsts, nexts, steps, shapes })
    }

    fn shape(&self, operand: Operand) -> Shape {
        operand.value().and_then(|value| self.shapes.get(&value).copied()).unwrap_or(Shape::Fixed)
    }

    fn find_shapes(&mut self) {
        use Shape::{Fixed, Linear, Other, Shifted};
        for step in self.steps.clone() {
            let (result, shape) = match step {
                Step::Binary(result, operator, a, b) => {
                    match (operator, self.shape(a), self.shape(b)) {
                        (_, Fixed, Fixed) => (result, Fixed),
                        (_, Other, _) | (_, _, Other) => (result, Other),
                        (Operator::Add | Operator::Sub, shifted @ Shifted(_), Fixed)
                        | (Operator::Add, Fixed, shifted @ Shifted(_)) => (result, shifted),
                        (Operator::Mul, a, b) if a != Fixed && b != Fixed => (result, Other),
                        _ => (result, Linear),
                    }
                }
                Step::Compare(result, _) => (result, Other),
                Step::Require(_) => continue,
            };
            self.shapes.insert(result, shape);
        }
    }

    /// The loop, if all that could keep a trip from going round is linear. A parameter that is not
    /// may only be left over from the trip before, for snapshots and for the code after the loop.
    fn if_linear(mut self) -> Option<Loop> {
        self.shapes = self.params.iter().map(|&param| (param, Shape::Shifted(param))).collect();
        self.find_shapes();
        let pairs = self.params.iter().copied().zip(self.nexts.iter().copied());
        let left_over: Vec<Value> = pairs
            .filter(|&(param, next)| self.shape(next) != Shape::Shifted(param))
            .map(|pair| pair.0)
            .collect();
        self.shapes.extend(left_over.iter().map(|&param| (param, Shape::Other)));
        self.find_shapes();

        let is_linear = |operand| self.shape(operand) != Shape::Other;
        let is_sound = self.steps.iter().all(|step| match *step {
            Step::Binary(result, ..) => is_linear(result.into()),
            Step::Compare(_, condition) => is_linear(condition.a) && is_linear(condition.b),
            Step::Require(condition) => {
                is_convex(condition) && is_linear(condition.a) && is_linear(condition.b)
            }
        });
        let is_carried = self
            .nexts
            .iter()
            .any(|next| next.value().is_some_and(|next| left_over.contains(&next)));
        (is_sound && !is_carried && self.limits().next().is_some()).then_some(self)
    }

    /// The conditions that may end it. A comparison with an extreme will hardly do so.
    fn limits(&self) -> impl Iterator<Item = Condition> {
        let is_extreme = |operand| matches!(operand, Operand::Constant(i64::MIN | i64::MAX));
        self.steps.iter().filter_map(move |step| match *step {
            Step::Require(condition)
                if condition.relation == Relation::Equal && !condition.is_negated =>
            {
                None
            }
            Step::Require(Condition { relation: Relation::Fits(_), .. }) => None,
            Step::Require(condition) if is_extreme(condition.a) || is_extreme(condition.b) => None,
            Step::Require(condition)
                if self.shape(condition.a) != Shape::Fixed
                    || self.shape(condition.b) != Shape::Fixed =>
            {
                Some(condition)
            }
            _ => None,
        })
    }

    fn skip_ahead(&self, build: &mut Builder) {
        let rank = build.function.blocks[self.preheader].rank;
        let (first_new, is_cold) =
            (build.function.blocks.len(), build.function.blocks[self.header].is_cold);
        let unskipped = build.function.new_block(is_cold);
        build.block = unskipped;
        build.jump(self.header, self.firsts.clone());

        build.block = self.preheader;
        let mut starts = self.firsts.clone();
        if let Some(fuel) = self.fuel {
            let spare = build.push(Op::LoadField(Field::SpareFuel));
            starts[fuel] = build.wrapping(Operator::Add, starts[fuel], spare);
        }
        let first = self.probe(build, &starts, unskipped);
        let steps = self.steps_per_trip(build, &first);
        let trip = self.last_trip(build, &first, &steps, unskipped);
        for (index, &param) in self.params.iter().enumerate() {
            if self.shape(param.into()) != Shape::Other {
                let (start, step) = (starts[index], change_of(&steps, param.into()));
                // The step was summed with no checks, and is the true one if this does not wrap.
                build.exact(Operator::Add, start, step, unskipped);
                let growth = build.exact(Operator::Mul, step, trip, unskipped);
                starts[index] = build.exact(Operator::Add, start, growth, unskipped);
            }
        }
        let last = self.probe(build, &starts, unskipped);
        // Two linear values that differ at both ends differ all the way, unless they have changed sides.
        for step in &self.steps {
            if let Step::Require(Condition { relation: Relation::Equal, is_negated: true, a, b }) =
                *step
            {
                let [was, is] = [&first, &last].map(|probe| {
                    build.compare(Condition::new(probe.of(a), Relation::Less, probe.of(b)))
                });
                build.require(Condition::new(was, Relation::Equal, is), unskipped);
            }
        }
        let mut args: Vec<Operand> = self.nexts.iter().map(|&next| last.of(next)).collect();
        if let Some(fuel) = self.fuel {
            let (slice, left) = (self.firsts[fuel], args[fuel]);
            args[fuel] = build.select(Condition::new(left, Relation::Less, slice), left, slice);
            let spare = build.wrapping(Operator::Sub, left, args[fuel]);
            build.push(Op::StoreField(Field::SpareFuel, Sum::of(spare)));
        }
        build.jump(self.header, args);

        build.function.blocks[self.preheader].rank = rank;
        build.function.blocks[first_new..].iter_mut().for_each(|block| block.rank = rank);
        build.function.blocks[unskipped].rank = rank + 1;
    }

    /// Makes one trip from these parameters, and goes to `failed` unless it goes round.
    fn probe(&self, build: &mut Builder, params: &[Operand], failed: BlockId) -> Values {
        let mut values = Values(self.params.iter().copied().zip(params.iter().copied()).collect());
        for step in &self.steps {
            let copy = |condition: Condition| Condition {
                a: values.of(condition.a),
                b: values.of(condition.b),
                ..condition
            };
            match *step {
                Step::Binary(result, operator, a, b) => {
                    let value = build.exact(operator, values.of(a), values.of(b), failed);
                    values.0.insert(result, value);
                }
                Step::Compare(result, condition) => {
                    let truth = build.compare(copy(condition));
                    values.0.insert(result, truth);
                }
                Step::Require(condition) => build.require(copy(condition), failed),
            }
        }
        values
    }

    /// By how much each linear value changes from trip to trip, in wrapping arithmetic.
    fn steps_per_trip(&self, build: &mut Builder, first: &Values) -> FxHashMap<Value, Operand> {
        let mut shifts = FxHashMap::default();
        for step in &self.steps {
            if let Step::Binary(result, operator, a, b) = *step
                && let Shape::Shifted(_) = self.shape(result.into())
            {
                let term = |x| {
                    if self.shape(x) == Shape::Fixed { first.of(x) } else { change_of(&shifts, x) }
                };
                let shift = build.wrapping(operator, term(a), term(b));
                shifts.insert(result, shift);
            }
        }
        let pairs = self.params.iter().zip(&self.nexts);
        let mut changes: FxHashMap<Value, Operand> =
            pairs.map(|(&param, &next)| (param, change_of(&shifts, next))).collect();
        for step in &self.steps {
            if let Step::Binary(result, operator, a, b) = *step {
                let (change_a, change_b) = (change_of(&changes, a), change_of(&changes, b));
                let change = match operator {
                    Operator::Mul if self.shape(a) == Shape::Fixed => {
                        build.wrapping(operator, first.of(a), change_b)
                    }
                    Operator::Mul => build.wrapping(operator, change_a, first.of(b)),
                    _ => build.wrapping(operator, change_a, change_b),
                };
                changes.insert(result, change);
            }
        }
        changes
    }

    /// Guesses the last trip that goes round, and goes to `failed` if that is too soon to be worth it.
    fn last_trip(
        &self,
        build: &mut Builder,
        first: &Values,
        changes: &FxHashMap<Value, Operand>,
        failed: BlockId,
    ) -> Operand {
        let mut limits = Vec::new();
        for condition in self.limits() {
            let (a, b) = (first.of(condition.a), first.of(condition.b));
            let gain = build.wrapping(
                Operator::Sub,
                change_of(changes, condition.a),
                change_of(changes, condition.b),
            );
            let rising = [build.wrapping(Operator::Sub, b, a), gain];
            let falling = rising.map(|value| build.wrapping(Operator::Sub, 0, value));
            // How far the lower of the two may still come towards the other, and how fast it does.
            let ([distance, speed], margin) = match (condition.relation, condition.is_negated) {
                (Relation::Less, false) => (rising, 1),
                (Relation::Less, true) => (falling, 0),
                _ => (
                    [0, 1].map(|i| {
                        build.select(Condition::new(a, Relation::Less, b), rising[i], falling[i])
                    }),
                    1,
                ),
            };
            let distance = build.wrapping(Operator::Sub, distance, margin);
            let (scaled, far) = (
                build.wrapping(Operator::ShiftRight, distance, MIN_TRIPS_LOG),
                build.new_block(false),
            );
            let is_near = Condition::new(scaled, Relation::Less, speed);
            build.terminate(Terminator::Branch(is_near, [Edge::to(failed), Edge::to(far)], None));
            build.block = far;
            limits.push((distance, speed));
        }
        let rare = build.new_block(true);
        build.terminate(Terminator::Jump(Edge::to(rare)));
        build.block = rare;
        let mut last = Operand::Constant(-1);
        for (distance, speed) in limits {
            let approaches = Condition::new(0, Relation::Less, speed);
            let divisor = build.select(approaches, speed, 1.into());
            let trips = build.wrapping(Operator::Divide, distance, divisor);
            let trips = build.select(approaches, trips, (-1).into());
            last = if last == (-1).into() {
                trips
            } else {
                build.select(Condition::new(trips, Relation::Below, last), trips, last)
            };
        }
        build.require(Condition::new(0, Relation::Less, last), failed);
        last
    }
}

/// Whether a condition on linear values that holds at two trips holds at all between them. `!=` does
/// only if the values have not changed sides, which [`Loop::skip_ahead`] checks.
fn is_convex(condition: Condition) -> bool {
    match condition.relation {
        Relation::Less | Relation::Equal => true,
        Relation::Fits(_) => !condition.is_negated && condition.b.constant().is_some(),
        Relation::Below | Relation::Disjoint => false,
    }
}

/// The loop's values in one probe.
struct Values(FxHashMap<Value, Operand>);

impl Values {
    fn of(&self, operand: Operand) -> Operand {
        operand.value().and_then(|value| self.0.get(&value).copied()).unwrap_or(operand)
    }
}

fn change_of(changes: &FxHashMap<Value, Operand>, operand: Operand) -> Operand {
    operand.value().and_then(|value| changes.get(&value).copied()).unwrap_or(0.into())
}
