//! Sums, products and comparisons, with only those overflow checks that ranges cannot rule out.

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use intcodec_runtime::native::{Arithmetic, ExitReason};

use super::Lowering;
use super::memory::ADDRESSES;
use super::range::Range;
use super::state::Bits;
use crate::ir;

/// `a < b`, `a == b`, or the opposite of either.
#[derive(Clone, Copy)]
pub struct Comparison {
    pub code: IntCC,
    pub a: Bits,
    pub b: Bits,
}

impl Comparison {
    pub fn negated(self) -> Comparison {
        Comparison { code: self.code.complement(), ..self }
    }

    /// Its result, if the ranges decide it.
    pub fn decided(self) -> Option<bool> {
        let (a, b) = (self.a.range, self.b.range);
        match self.code {
            IntCC::SignedLessThan if a.high < b.low => Some(true),
            IntCC::SignedLessThan => (a.low >= b.high).then_some(false),
            IntCC::Equal if self.a.is(self.b) => Some(true),
            IntCC::Equal => (a.high < b.low || b.high < a.low).then_some(false),
            _ => self.negated().decided().map(|holds| !holds),
        }
    }
}

/// The operands of a commutative operation, with any constant second.
fn constant_last(a: Bits, b: Bits) -> (Bits, Bits) {
    if a.value.is_none() { (b, a) } else { (a, b) }
}

impl Lowering<'_> {
    pub(super) fn add(&mut self, a: Bits, b: Bits) -> Bits {
        let (a, b) = constant_last(self.small(a), self.small(b));
        let (range, fits) = a.range.combine(b.range, |a, b| a + b);
        if b.as_constant() == Some(0) {
            return a;
        }
        if let Some(sum) = range.as_point().filter(|_| fits) {
            return self.small(Bits::constant(sum));
        }
        let (x, y) = (self.emit.value(a), self.emit.value(b));
        if fits || self.wraps() {
            let sum = self.emit.ins().iadd(x, y);
            return self.small(Bits::new(sum, if fits { range } else { Range::FULL }));
        }
        let (sum, overflowed) = match b.as_constant() {
            // A compare fuses with its branch, which Cranelift's overflow flag does not.
            Some(step) => {
                let sum = self.emit.ins().iadd(x, y);
                let backwards =
                    if step > 0 { IntCC::SignedLessThan } else { IntCC::SignedGreaterThan };
                (sum, self.emit.ins().icmp(backwards, sum, x))
            }
            None => {
                let isa = self.emit.isa;
                ir::overflowing_add(&mut *self.emit, isa, x, y)
            }
        };
        self.exit_if(overflowed, ExitReason::Overflow);
        self.small(Bits::new(sum, range))
    }

    /// A sum that is about to be used as an address. If one term is a modest constant, the bounds
    /// check stands in for all others: neither a wrapped sum nor a marker can pass it.
    pub(super) fn add_address(&mut self, a: Bits, b: Bits) -> Bits {
        let (a, b) = constant_last(a, b);
        let (Some(index), Some(base)) =
            (a.value, b.as_constant().filter(|&base| i32::try_from(base).is_ok()))
        else {
            return self.add(a, b);
        };
        let sum = if base == 0 { a } else { Bits::new(self.emit.add(index, base), Range::FULL) };
        let sum = self.check_bounds(sum, ExitReason::Range);
        self.state.narrow(a, Range { low: ADDRESSES.low - base, high: ADDRESSES.high - base });
        sum
    }

    pub(super) fn multiply(&mut self, a: Bits, b: Bits) -> Bits {
        let (a, b) = constant_last(self.small(a), self.small(b));
        let (range, fits) = a.range.combine(b.range, |a, b| a * b);
        if b.as_constant() == Some(1) {
            return a;
        }
        if let Some(product) = range.as_point().filter(|_| fits) {
            return self.small(Bits::constant(product));
        }
        let x = self.emit.value(a);
        if fits || self.wraps() {
            let product = match b.as_constant() {
                Some(-1) => self.emit.ins().ineg(x),
                Some(factor) if factor.count_ones() == 1 => {
                    self.emit.ins().ishl_imm_u(x, i64::from(factor.trailing_zeros()))
                }
                _ => {
                    let y = self.emit.value(b);
                    self.emit.ins().imul(x, y)
                }
            };
            return self.small(Bits::new(product, if fits { range } else { Range::FULL }));
        }
        if b.as_constant() == Some(-1) {
            let is_smallest = self.emit.ins().icmp_imm_s(IntCC::Equal, x, i64::MIN);
            self.exit_if(is_smallest, ExitReason::Overflow);
            self.state.narrow(a, Range::NEGATABLE);
            return Bits::new(self.emit.ins().ineg(x), range.intersection(Range::NEGATABLE));
        }
        let (y, isa) = (self.emit.value(b), self.emit.isa);
        let (product, overflowed) = ir::overflowing_mul(&mut *self.emit, isa, x, y);
        self.exit_if(overflowed, ExitReason::Overflow);
        self.small(Bits::new(product, range))
    }

    fn wraps(&self) -> bool {
        self.options.variant.arithmetic == Arithmetic::Wrapping
    }

    /// A comparison's result as a cell.
    pub(super) fn truth(&mut self, comparison: Comparison) -> Bits {
        if let Some(holds) = comparison.decided() {
            return Bits::constant(holds.into());
        }
        let condition = self.condition(comparison);
        Bits::new(self.emit.ins().uextend(I64, condition), Range::BOOLEAN)
    }

    pub(super) fn condition(&mut self, Comparison { code, a, b }: Comparison) -> Value {
        let (a, b) = (self.emit.value(a), self.emit.value(b));
        self.emit.ins().icmp(code, a, b)
    }

    /// Learns that a comparison holds. After `i < n`, for one, `i + 1` cannot overflow.
    pub(super) fn assume(&mut self, Comparison { code, a, b }: Comparison) {
        let at_most = |high| Range { high, ..Range::FULL };
        let at_least = |low| Range { low, ..Range::FULL };
        let (for_a, for_b) = match code {
            IntCC::SignedLessThan => {
                (at_most(b.range.high.saturating_sub(1)), at_least(a.range.low.saturating_add(1)))
            }
            IntCC::SignedGreaterThanOrEqual => (at_least(b.range.low), at_most(a.range.high)),
            IntCC::Equal => (b.range, a.range),
            _ => return,
        };
        self.state.narrow(a, for_a);
        self.state.narrow(b, for_b);
    }
}
