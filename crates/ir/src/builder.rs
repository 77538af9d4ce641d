//! Adds to a function, folding what its operands decide.

use crate::function::{BlockId, Edge, Function, Terminator};
use crate::op::{Exit, Op};
use crate::operand::{Condition, Operand, Operator, Relation, Sum};

/// A function, and the block that is being added to.
pub struct Builder {
    /// The function so far.
    pub function: Function,
    /// The current block.
    pub block: BlockId,
    /// Blocks are ranked in the order in which they are terminated.
    next_rank: u32,
    /// The condition behind each value that [`Builder::compare`] has made.
    conditions: Vec<Option<Condition>>,
}

impl Builder {
    /// Takes over a function.
    pub fn new(function: Function) -> Builder {
        Builder { function, block: 0, next_rank: 1, conditions: Vec::new() }
    }

    /// Starts a block at which the function can be entered, and returns the base pointer there.
    pub fn entry(&mut self, address: u64) -> Operand {
        self.block = self.function.new_block(false);
        self.function.blocks[self.block].address = Some(address);
        self.function.entries.push((address, self.block));
        self.param(self.block)
    }

    /// A block that is cold if `is_cold` or the current one is.
    pub fn new_block(&mut self, is_cold: bool) -> BlockId {
        self.function.new_block(is_cold || self.function.blocks[self.block].is_cold)
    }

    /// Adds a parameter to a block.
    pub fn param(&mut self, block: BlockId) -> Operand {
        let value = self.function.new_value();
        self.function.blocks[block].params.push(value);
        value.into()
    }

    /// Adds an operation as it is.
    pub fn push(&mut self, op: Op) -> Operand {
        self.function.push(self.block, op)
    }

    /// Ends the current block.
    pub fn terminate(&mut self, terminator: Terminator) {
        let block = &mut self.function.blocks[self.block];
        (block.terminator, block.rank) = (terminator, self.next_rank);
        self.next_rank += 1;
    }

    /// Ends it in a jump.
    pub fn jump(&mut self, block: BlockId, args: Vec<Operand>) {
        self.terminate(Terminator::Jump(Edge { block, args }));
    }

    /// Goes on in a new block if the condition holds, and otherwise at `otherwise`.
    pub fn require(&mut self, condition: Condition, otherwise: BlockId) {
        if condition.decided() != Some(true) {
            let next = self.new_block(false);
            self.terminate(Terminator::Branch(condition, [next, otherwise].map(Edge::to), None));
            self.block = next;
        }
    }

    /// The result, or else a jump to `otherwise` if it overflows.
    pub fn exact(
        &mut self,
        operator: Operator,
        a: Operand,
        b: Operand,
        otherwise: BlockId,
    ) -> Operand {
        Builder::fold(operator, a, b, true).unwrap_or_else(|| {
            self.require(Condition::new(a, Relation::Fits(operator), b), otherwise);
            self.wrapping(operator, a, b)
        })
    }

    /// The result, if it needs no instruction.
    pub fn fold(operator: Operator, a: Operand, b: Operand, is_checked: bool) -> Option<Operand> {
        use Operand::Constant;
        match (operator, a, b) {
            (_, Constant(a), Constant(b)) => {
                let (result, overflows) = operator.apply(a, b);
                (!overflows || !is_checked).then_some(result.into())
            }
            (Operator::Add | Operator::Sub | Operator::Or | Operator::Xor, kept, Constant(0))
            | (Operator::Add | Operator::Or, Constant(0), kept)
            | (Operator::Mul | Operator::Divide | Operator::FloorDivide, kept, Constant(1))
            | (Operator::Mul, Constant(1), kept) => Some(kept),
            (Operator::Mul, Constant(0), _) | (Operator::Mul, _, Constant(0)) => Some(0.into()),
            _ => None,
        }
    }

    /// Arithmetic, which wraps unless it has an exit for overflow.
    pub fn binary(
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
        // A product with 0 or 1 is a choice.
        for (flag, other) in [(a, b), (b, a)] {
            if let Some(condition) =
                self.condition_behind(flag).filter(|_| operator == Operator::Mul)
            {
                return self.select(condition, other, 0.into());
            }
        }
        self.push(Op::Binary(operator, a, b, exit))
    }

    /// Arithmetic that wraps.
    pub fn wrapping(
        &mut self,
        operator: Operator,
        a: impl Into<Operand>,
        b: impl Into<Operand>,
    ) -> Operand {
        self.binary(operator, a.into(), b.into(), None)
    }

    /// A sum as one operand.
    pub fn total(&mut self, sum: Sum) -> Operand {
        self.wrapping(Operator::Add, sum.base, i64::from(sum.offset))
    }

    /// The condition that an operand is the result of comparing, if it is one.
    pub fn condition_behind(&self, flag: Operand) -> Option<Condition> {
        *self.conditions.get(flag.value()?.index())?
    }

    /// The same condition, on the operands of a comparison rather than on its result.
    pub fn simplified(&self, condition: Condition) -> Condition {
        let Condition { relation, is_negated, a, b } = condition;
        let (a, b) =
            if relation == Relation::Equal && a.constant().is_some() { (b, a) } else { (a, b) };
        match (relation, self.condition_behind(a), b.constant()) {
            (Relation::Equal, Some(inner), Some(flag @ (0 | 1))) => {
                inner.is((flag == 1) != is_negated)
            }
            _ => Condition { a, b, ..condition },
        }
    }

    /// 1 if the condition holds, else 0.
    pub fn compare(&mut self, condition: Condition) -> Operand {
        let condition = self.simplified(condition);
        if let Some(holds) = condition.decided() {
            return i64::from(holds).into();
        }
        let flag = self.push(Op::Compare(condition));
        self.conditions.resize(self.function.value_count - 1, None);
        self.conditions.push(Some(condition));
        flag
    }

    /// `then` if the condition holds, else `otherwise`.
    pub fn select(&mut self, condition: Condition, then: Operand, otherwise: Operand) -> Operand {
        let Condition { relation, is_negated, a, b } = condition;
        let are_compared = [[a, b], [b, a]].contains(&[then, otherwise]);
        match (condition.decided(), then.constant(), otherwise.constant()) {
            _ if then == otherwise => then,
            // Where they are equal, either will do.
            _ if relation == Relation::Equal && are_compared => {
                if is_negated {
                    then
                } else {
                    otherwise
                }
            }
            (Some(true), ..) => then,
            (Some(false), ..) => otherwise,
            (_, Some(1), Some(0)) => self.compare(condition),
            (_, Some(0), Some(1)) => self.compare(condition.negated()),
            _ => self.push(Op::Select(condition, then, otherwise)),
        }
    }
}
