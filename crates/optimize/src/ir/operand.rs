//! Values, and what can be said of two of them.

/// The result of one instruction, or a parameter of one block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value(pub u32);

impl Value {
    /// Its index in a table of all values.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A value or a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// A value.
    Value(Value),
    /// A number.
    Constant(i64),
}

impl Operand {
    /// The value, if it is one.
    #[inline]
    pub fn value(self) -> Option<Value> {
        if let Operand::Value(value) = self { Some(value) } else { None }
    }

    /// The number, if it is one.
    #[inline]
    pub fn constant(self) -> Option<i64> {
        if let Operand::Constant(constant) = self { Some(constant) } else { None }
    }

    /// Its logarithm, if it is a power of two.
    pub fn log2(self) -> Option<u32> {
        self.constant().filter(|&number| number > 0 && number.count_ones() == 1).map(i64::ilog2)
    }
}

impl From<Value> for Operand {
    fn from(value: Value) -> Operand {
        Operand::Value(value)
    }
}

impl From<i64> for Operand {
    fn from(constant: i64) -> Operand {
        Operand::Constant(constant)
    }
}

/// A wrapping sum that is left to whoever uses it, which can mostly have it for free.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sum {
    /// One term.
    pub base: Operand,
    /// The other, which still fits in 32 bits when it is counted in bytes.
    pub offset: i32,
}

impl Sum {
    /// The sum that is just this operand.
    pub fn of(base: impl Into<Operand>) -> Sum {
        Sum { base: base.into(), offset: 0 }
    }

    /// This sum and a little more.
    pub fn plus(self, more: i32) -> Sum {
        Sum { offset: self.offset + more, ..self }
    }

    /// The number, if it is one.
    pub fn constant(self) -> Option<i64> {
        Some(self.base.constant()?.wrapping_add(self.offset.into()))
    }
}

/// Arithmetic on two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// `a + b`
    Add,
    /// `a - b`
    Sub,
    /// `a * b`
    Mul,
    /// `a | b`
    Or,
    /// `a >> b`, unsigned, for a constant `b` below 64.
    ShiftRight,
    /// `a / b`, unsigned, for a `b` that is not 0.
    Divide,
}

impl Operator {
    /// The wrapped result, and whether the signed one overflows.
    pub fn apply(self, a: i64, b: i64) -> (i64, bool) {
        match self {
            Operator::Add => a.overflowing_add(b),
            Operator::Sub => a.overflowing_sub(b),
            Operator::Mul => a.overflowing_mul(b),
            Operator::Or => (a | b, false),
            Operator::ShiftRight => ((a as u64 >> b) as i64, false),
            Operator::Divide => ((a as u64).checked_div(b as u64).unwrap_or(0) as i64, false),
        }
    }

    /// Whether its operands may change places.
    pub fn commutes(self) -> bool {
        matches!(self, Operator::Add | Operator::Mul | Operator::Or)
    }
}

/// What may hold between two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    /// `a < b`
    Less,
    /// `a == b`
    Equal,
    /// `a < b`, unsigned.
    Below,
    /// The signed sum, difference or product fits in 64 bits.
    Fits(Operator),
}

/// A condition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Test {
    /// What it asks.
    pub relation: Relation,
    /// Whether it holds when the relation does not.
    pub is_negated: bool,
    /// The left operand.
    pub a: Operand,
    /// The right one.
    pub b: Operand,
}

impl Test {
    /// The test that `a` stands in this relation to `b`.
    pub fn new(a: impl Into<Operand>, relation: Relation, b: impl Into<Operand>) -> Test {
        Test { relation, is_negated: false, a: a.into(), b: b.into() }
    }

    /// Its opposite.
    pub fn negated(self) -> Test {
        Test { is_negated: !self.is_negated, ..self }
    }

    /// It, or else its opposite.
    pub fn is(self, holds: bool) -> Test {
        if holds { self } else { self.negated() }
    }

    /// Its result, if the operands themselves decide it.
    pub fn decided(self) -> Option<bool> {
        let holds = match (self.relation, self.a.constant().zip(self.b.constant())) {
            (Relation::Fits(operator), Some((a, b))) => !operator.apply(a, b).1,
            (Relation::Fits(_), None) => return None,
            (relation, _) if self.a == self.b => relation == Relation::Equal,
            (_, None) => return None,
            (Relation::Less, Some((a, b))) => a < b,
            (Relation::Equal, _) => false,
            (Relation::Below, Some((a, b))) => (a as u64) < b as u64,
        };
        Some(holds != self.is_negated)
    }
}
