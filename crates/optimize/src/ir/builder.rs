//! Adds to a function, folding what its operands decide.

use super::function::{BlockId, Edge, End, Exit, Function, Op};
use super::operand::{Operand, Operator, Relation, Sum, Test};

/// A function, and the block that is being added to.
pub struct Builder {
    pub function: Function,
    pub block: BlockId,
    /// Blocks are ranked in the order of their ends.
    pub next_rank: u32,
    /// The test behind each value that is a truth.
    truths: Vec<Option<Test>>,
}

impl Builder {
    pub fn new(function: Function) -> Builder {
        Builder { function, block: 0, next_rank: 1, truths: Vec::new() }
    }

    pub fn is_cold(&self) -> bool {
        self.function.blocks[self.block].is_cold
    }

    /// A block that is cold if `is_cold` or the current one is.
    pub fn new_block(&mut self, is_cold: bool) -> BlockId {
        self.function.new_block(is_cold || self.is_cold())
    }

    pub fn param(&mut self, block: BlockId) -> Operand {
        let value = self.function.new_value();
        self.function.blocks[block].params.push(value);
        value.into()
    }

    pub fn push(&mut self, op: Op) -> Operand {
        self.function.push(self.block, op)
    }

    pub fn end(&mut self, end: End) {
        let block = &mut self.function.blocks[self.block];
        (block.end, block.rank) = (end, self.next_rank);
        self.next_rank += 1;
    }

    /// Goes on in a new block if `test` holds, and otherwise at `otherwise`.
    pub fn require(&mut self, test: Test, otherwise: BlockId) {
        if test.decided() != Some(true) {
            let next = self.new_block(false);
            self.end(End::Branch(test, [Edge::to(next), Edge::to(otherwise)], None));
            self.block = next;
        }
    }

    /// The result, if it needs no instruction.
    pub fn fold(operator: Operator, a: Operand, b: Operand, is_checked: bool) -> Option<Operand> {
        use Operand::Constant;
        match (operator, a, b) {
            (_, Constant(a), Constant(b)) => {
                let (result, overflows) = operator.apply(a, b);
                (!overflows || !is_checked).then_some(result.into())
            }
            (Operator::Add | Operator::Sub | Operator::Or, kept, Constant(0))
            | (Operator::Add | Operator::Or, Constant(0), kept)
            | (Operator::Mul | Operator::Divide, kept, Constant(1))
            | (Operator::Mul, Constant(1), kept) => Some(kept),
            (Operator::Mul, Constant(0), _) | (Operator::Mul, _, Constant(0)) => Some(0.into()),
            _ => None,
        }
    }

    pub fn compute(
        &mut self,
        operator: Operator,
        a: Operand,
        b: Operand,
        exit: Option<Exit>,
    ) -> Operand {
        if let Some(result) = Builder::fold(operator, a, b, exit.is_some()) {
            return result;
        }
        let (a, b) = if operator.commutes() && a.constant().is_some() { (b, a) } else { (a, b) };
        // Multiplying by a comparison is how Intcode chooses with no branch.
        for (truth, other) in [(a, b), (b, a)] {
            if let Some(test) = self.test_behind(truth).filter(|_| operator == Operator::Mul) {
                return self.select(test, other, 0.into());
            }
        }
        self.push(Op::Compute(operator, a, b, exit))
    }

    pub fn wrapping(
        &mut self,
        operator: Operator,
        a: impl Into<Operand>,
        b: impl Into<Operand>,
    ) -> Operand {
        self.compute(operator, a.into(), b.into(), None)
    }

    pub fn total(&mut self, sum: Sum) -> Operand {
        self.wrapping(Operator::Add, sum.base, i64::from(sum.offset))
    }

    pub fn test_behind(&self, truth: Operand) -> Option<Test> {
        *self.truths.get(truth.value()?.index())?
    }

    /// The same test, on the operands of a comparison rather than on its result.
    pub fn simplified(&self, test: Test) -> Test {
        let Test { relation, is_negated, a, b } = test;
        let (a, b) =
            if relation == Relation::Equal && a.constant().is_some() { (b, a) } else { (a, b) };
        match (relation, self.test_behind(a), b.constant()) {
            (Relation::Equal, Some(inner), Some(truth @ (0 | 1))) => {
                inner.is((truth == 1) != is_negated)
            }
            _ => Test { a, b, ..test },
        }
    }

    pub fn truth(&mut self, test: Test) -> Operand {
        let test = self.simplified(test);
        if let Some(holds) = test.decided() {
            return i64::from(holds).into();
        }
        let truth = self.push(Op::Truth(test));
        self.truths.resize(self.function.value_count - 1, None);
        self.truths.push(Some(test));
        truth
    }

    pub fn select(&mut self, test: Test, then: Operand, otherwise: Operand) -> Operand {
        match (test.decided(), then.constant(), otherwise.constant()) {
            _ if then == otherwise => then,
            (Some(holds), ..) => {
                if holds {
                    then
                } else {
                    otherwise
                }
            }
            (_, Some(1), Some(0)) => self.truth(test),
            (_, Some(0), Some(1)) => self.truth(test.negated()),
            _ => self.push(Op::Select(test, then, otherwise)),
        }
    }
}
