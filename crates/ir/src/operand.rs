//! Values, and what can be said of two of them.

use std::mem::offset_of;

use intcodec_abi::Context;

/// Defines a method that visits operands by value, and one that visits them in place.
macro_rules! visitors {
    ($(#[$doc:meta])* $read:ident, $write:ident, |$this:ident, $visit:ident| $body:block) => {
        $(#[$doc])*
        #[inline]
        pub fn $read(&$this, mut visit: impl FnMut(Operand)) {
            let mut $visit = |operand: &Operand| visit(*operand);
            $body
        }

        /// The same, to change them.
        #[inline]
        pub fn $write(&mut $this, mut $visit: impl FnMut(&mut Operand)) $body
    };
}
pub(crate) use visitors;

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

macro_rules! globals {
    ($($name:ident: $field:ident,)*) => {
        /// A field of the context that cannot change while native code runs.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Global { $(#[doc = concat!("[`Context::", stringify!($field), "`]")] $name,)* }

        impl Global {
            /// Where it lies in the context.
            pub fn offset(self) -> usize {
                match self { $(Global::$name => offset_of!(Context, $field),)* }
            }
        }
    };
}

globals! {
    Bound: bound,
    Marks: marks,
    MarksLen: marks_len,
    UnmarkedLen: unmarked_len,
    GapStart: gap_start,
    GapEnd: gap_end,
    Buckets: buckets,
    BucketMask: bucket_mask,
}

/// What an operation takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// A value.
    Value(Value),
    /// A number.
    Constant(i64),
    /// A field that is read where it is used, and so takes no register.
    Global(Global),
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

impl From<Global> for Operand {
    fn from(global: Global) -> Operand {
        Operand::Global(global)
    }
}

impl From<i64> for Operand {
    fn from(constant: i64) -> Operand {
        Operand::Constant(constant)
    }
}

/// A wrapping sum with a small constant. Most users fold it into an addressing mode.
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
    /// The upper 64 bits of `a * b`, unsigned.
    MulHigh,
    /// `a & b`
    And,
    /// `a | b`
    Or,
    /// `a ^ b`
    Xor,
    /// `a >> b`, unsigned, for a constant `b` below 64.
    ShiftRight,
    /// The same, signed.
    ShiftRightSigned,
    /// `a / b`, unsigned, for a `b` that is not 0.
    Divide,
    /// `a / b`, signed and rounded down, for a `b` that is not 0. Neither may be `i64::MIN`.
    /// Legalisation expands it.
    FloorDivide,
}

impl Operator {
    /// The wrapped result, and whether the signed one overflows.
    pub fn apply(self, a: i64, b: i64) -> (i64, bool) {
        let result = match self {
            Operator::Add => return a.overflowing_add(b),
            Operator::Sub => return a.overflowing_sub(b),
            Operator::Mul => return a.overflowing_mul(b),
            Operator::MulHigh => ((u128::from(a as u64) * u128::from(b as u64)) >> 64) as i64,
            Operator::And => a & b,
            Operator::Or => a | b,
            Operator::Xor => a ^ b,
            Operator::ShiftRight => (a as u64 >> b) as i64,
            Operator::ShiftRightSigned => a >> b,
            Operator::Divide => (a as u64).checked_div(b as u64).unwrap_or(0) as i64,
            Operator::FloorDivide => {
                let (a, b) = if b < 0 { (a.wrapping_neg(), b.wrapping_neg()) } else { (a, b) };
                a.checked_div_euclid(b).unwrap_or(0)
            }
        };
        (result, false)
    }

    /// Whether its result can be checked for overflow.
    pub fn can_overflow(self) -> bool {
        matches!(self, Operator::Add | Operator::Sub | Operator::Mul)
    }

    /// Whether its operands may change places.
    pub fn commutes(self) -> bool {
        use Operator::{Add, And, Mul, MulHigh, Or, Xor};
        matches!(self, Add | Mul | MulHigh | And | Or | Xor)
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
    /// `a & b == 0`, for a constant `b` of 8 bits.
    Disjoint,
    /// The signed sum, difference or product fits in 64 bits.
    Fits(Operator),
}

/// A relation between two operands, or its opposite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Condition {
    /// What it asks.
    pub relation: Relation,
    /// Whether it holds when the relation does not.
    pub is_negated: bool,
    /// The left operand.
    pub a: Operand,
    /// The right one.
    pub b: Operand,
}

impl Condition {
    /// The condition that `a` stands in this relation to `b`.
    pub fn new(a: impl Into<Operand>, relation: Relation, b: impl Into<Operand>) -> Condition {
        Condition { relation, is_negated: false, a: a.into(), b: b.into() }
    }

    /// Its opposite.
    pub fn negated(self) -> Condition {
        Condition { is_negated: !self.is_negated, ..self }
    }

    /// It, or else its opposite.
    pub fn is(self, holds: bool) -> Condition {
        if holds { self } else { self.negated() }
    }

    /// Its result, if the operands themselves decide it.
    pub fn decided(self) -> Option<bool> {
        let holds = match (self.relation, self.a.constant().zip(self.b.constant())) {
            (Relation::Fits(operator), Some((a, b))) => !operator.apply(a, b).1,
            (Relation::Disjoint, Some((a, b))) => a & b == 0,
            (Relation::Fits(_) | Relation::Disjoint, None) => return None,
            (relation, _) if self.a == self.b => relation == Relation::Equal,
            (_, None) => return None,
            (Relation::Less, Some((a, b))) => a < b,
            (Relation::Equal, _) => false,
            (Relation::Below, Some((a, b))) => (a as u64) < b as u64,
        };
        Some(holds != self.is_negated)
    }
}
