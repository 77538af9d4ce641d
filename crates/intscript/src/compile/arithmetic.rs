//! Exact arithmetic on small values. Operands may be big; each result is small, or the command
//! is diverted.
//!
//! With a constant operand, one comparison of the other rules out both overflow and a big value.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::FunctionBuilder;
use intcodec_codegen::ir::{overflowing_add, overflowing_mul};

use super::emitter::Emitter;
use super::frame::Number;
use crate::interpreter::floor_divide;
use crate::program::LEAST;

impl<'a> Emitter<'a> {
    /// Diverts unless a number lies from `low` to `high`.
    fn narrow(&mut self, number: Number, low: i64, high: i64) -> Number {
        let (new_low, new_high) = (number.low.max(low), number.high.min(high));
        if new_low > new_high {
            self.divert();
            return Number::constant(low);
        }
        let Some(value) = number.value else { return number };
        match (number.low < low, number.high > high) {
            (false, false) => {}
            (true, false) => self.divert_if_compared(value, IntCC::SignedLessThan, low),
            (false, true) => self.divert_if_compared(value, IntCC::SignedGreaterThan, high),
            (true, true) => {
                let (above_low, width) = (self.plus(value, -low), high.wrapping_sub(low));
                self.divert_if_compared(above_low, IntCC::UnsignedGreaterThan, width);
            }
        }
        let narrowed = Number::between(value, new_low, new_high);
        let copies = self.frame.cells.iter_mut().filter(|(_, copy)| *copy == number);
        copies.for_each(|(_, copy)| *copy = narrowed);
        narrowed
    }

    pub fn small(&mut self, number: Number) -> Number {
        self.narrow(number, LEAST, i64::MAX)
    }

    /// Applies a monotonic function, given both as arithmetic and as code.
    fn map(
        &mut self,
        number: Number,
        function: impl Fn(i64) -> i64,
        emit: impl FnOnce(&mut Self, Value) -> Value,
    ) -> Number {
        let (a, b) = (function(number.low), function(number.high));
        match number.value {
            Some(value) if a != b => Number::between(emit(self, value), a.min(b), a.max(b)),
            _ => Number::constant(a),
        }
    }

    pub fn negate(&mut self, number: Number) -> Number {
        let number = self.small(number);
        self.map(number, |x| -x, |this, x| this.builder.ins().ineg(x))
    }

    pub fn add(&mut self, a: Number, b: Number) -> Number {
        if let Some((other, k)) = with_constant(a, b) {
            let other = self.narrow(other, LEAST - k.min(0), i64::MAX - k.max(0));
            return self.map(other, |x| x + k, |this, x| this.plus(x, k));
        }
        let (a, b) = self.both_small(a, b);
        let (x, y) = (self.value(a), self.value(b));
        let bounds = [(a.low, b.low), (a.high, b.high)].map(|(x, y)| i128::from(x) + i128::from(y));
        self.exact(&bounds, [x, y], |builder, x, y| builder.ins().iadd(x, y), overflowing_add)
    }

    pub fn multiply(&mut self, a: Number, b: Number) -> Number {
        if let Some((other, k)) = with_constant(a, b) {
            let bound = i64::MAX / k.abs().max(1);
            let other = self.narrow(other, -bound, bound);
            return self.map(other, |x| x * k, |this, x| this.builder.ins().imul_imm_s(x, k));
        }
        let (a, b) = self.both_small(a, b);
        let (x, y) = (self.value(a), self.value(b));
        let corners = [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)];
        let bounds = corners.map(|(x, y)| i128::from(x) * i128::from(y));
        self.exact(&bounds, [x, y], |builder, x, y| builder.ins().imul(x, y), overflowing_mul)
    }

    fn both_small(&mut self, a: Number, b: Number) -> (Number, Number) {
        let small_a = self.small(a);
        (small_a, if a == b { small_a } else { self.small(b) })
    }

    /// Emits an operation whose result lies among `bounds`, with a check unless they all fit.
    fn exact(
        &mut self,
        bounds: &[i128],
        [x, y]: [Value; 2],
        plain: fn(&mut FunctionBuilder<'a>, Value, Value) -> Value,
        overflowing: fn(&mut FunctionBuilder<'a>, &dyn TargetIsa, Value, Value) -> (Value, Value),
    ) -> Number {
        let result = if bounds.iter().all(|&bound| i64::try_from(bound).is_ok()) {
            plain(&mut self.builder, x, y)
        } else {
            let (result, overflowed) = overflowing(&mut self.builder, self.isa, x, y);
            self.divert_if(overflowed);
            result
        };
        let clamped =
            bounds.iter().map(|&bound| bound.clamp(i64::MIN.into(), i64::MAX.into()) as i64);
        let (low, high) =
            clamped.fold((i64::MAX, i64::MIN), |(low, high), x| (low.min(x), high.max(x)));
        self.small(Number::between(result, low, high))
    }

    /// Divides, rounding down.
    pub fn divide(&mut self, dividend: Number, divisor: Number) -> Number {
        let (dividend, divisor) = self.both_small(dividend, divisor);
        match divisor.as_constant() {
            Some(0) => {
                self.divert();
                dividend
            }
            Some(k) => {
                let dividend = if k < 0 { self.negate(dividend) } else { dividend };
                let quotient = |x| floor_divide(x, k.abs()).expect("the divisor is positive");
                self.map(dividend, quotient, |this, x| this.divide_by(x, dividend.low < 0, k.abs()))
            }
            None => self.divide_by_variable(dividend, divisor),
        }
    }

    /// For a negative x, floor(x / k) is !(!x / k), and !x is below 2^63. So one unsigned
    /// multiplication by a rounded-up reciprocal serves both signs.
    fn divide_by(&mut self, x: Value, may_be_negative: bool, k: i64) -> Value {
        let (builder, log) = (&mut self.builder, k.ilog2());
        if k.count_ones() == 1 {
            return builder.ins().sshr_imm_u(x, i64::from(log));
        }
        let sign = may_be_negative.then(|| builder.ins().sshr_imm_u(x, 63));
        let magnitude = sign.map_or(x, |sign| builder.ins().bxor(x, sign));
        let reciprocal = (1_u128 << (64 + log)).div_ceil(k as u128);
        let reciprocal = builder.ins().iconst(I64, reciprocal as i64);
        let high = builder.ins().umulhi(magnitude, reciprocal);
        let quotient = builder.ins().ushr_imm_u(high, i64::from(log));
        sign.map_or(quotient, |sign| builder.ins().bxor(quotient, sign))
    }

    fn divide_by_variable(&mut self, dividend: Number, divisor: Number) -> Number {
        let (x, y) = (self.value(dividend), self.value(divisor));
        if (divisor.low..=divisor.high).contains(&0) {
            self.divert_if_compared(y, IntCC::Equal, 0);
        }
        let builder = &mut self.builder;
        let truncated = builder.ins().sdiv(x, y);
        let multiple = builder.ins().imul(truncated, y);
        let is_inexact = builder.ins().icmp(IntCC::NotEqual, multiple, x);
        let signs = builder.ins().bxor(x, y);
        let is_negative = builder.ins().ushr_imm_u(signs, 63);
        let is_inexact = builder.ins().uextend(I64, is_inexact);
        let excess = builder.ins().band(is_negative, is_inexact);
        let bound = dividend.high.max(-dividend.low);
        Number::between(builder.ins().isub(truncated, excess), -bound, bound)
    }
}

/// The other operand and the constant, if one is constant.
fn with_constant(a: Number, b: Number) -> Option<(Number, i64)> {
    b.as_constant().map(|k| (a, k)).or(a.as_constant().map(|k| (b, k)))
}
