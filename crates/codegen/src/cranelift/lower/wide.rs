//! Sums, products and comparisons of up to 128 bits, on the values in the [`WideCache`].

use std::mem::offset_of;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use intcodec_abi::WideCache;
use intcodec_ir::{Operator, WideOperator};

use super::overflow::overflowing;
use super::writer::{TRUSTED, Writer, field};

const SIGN_BIT: i64 = 63;

/// An operand.
#[derive(Clone, Copy)]
pub struct Cell {
    pub bits: Value,
    pub address: Value,
    /// Whether its bits are known to be no marker.
    pub is_small: bool,
}

/// A signed number of 128 bits.
#[derive(Clone, Copy)]
struct Halves {
    low: Value,
    high: Value,
}

/// Goes to `done` with the result's bits, or to `slow` with nothing changed.
pub fn compute(
    out: &mut Writer<'_>,
    operator: WideOperator,
    operands: [Cell; 2],
    result_address: Value,
    [done, slow]: [Block; 2],
) {
    let cache = out.get(field!(wide));
    let mut wide = WideLowering { out, cache, done, slow };
    let [a, b] = operands.map(|cell| wide.read(cell));
    let result = match operator {
        WideOperator::Add => wide.add(a, b),
        WideOperator::Mul => wide.multiply(a, b),
        WideOperator::Less => {
            return wide.compare(a, b, [IntCC::UnsignedLessThan, IntCC::SignedLessThan]);
        }
        WideOperator::Equal => return wide.compare(a, b, [IntCC::Equal; 2]),
    };
    wide.write(result, result_address);
}

struct WideLowering<'a, 'b> {
    out: &'a mut Writer<'b>,
    cache: Value,
    done: Block,
    slow: Block,
}

impl WideLowering<'_, '_> {
    fn give_up_if(&mut self, condition: Value) {
        self.out.branch(condition, self.slow, &[]);
    }

    fn is_marker(&mut self, bits: Value) -> Value {
        // The two markers are neighbours, if numbers wrap.
        let distance = self.out.add(bits, -i64::MAX);
        self.out.ins().icmp_imm_u(IntCC::UnsignedLessThan, distance, 2)
    }

    fn sign(&mut self, value: Value) -> Value {
        self.out.ins().sshr_imm_u(value, SIGN_BIT)
    }

    /// Where a cell's slot lies in each of the cache's arrays, and whether another cell has it.
    fn slot(&mut self, address: Value) -> (Value, Value) {
        let index = self.out.ins().band_imm_u(address, WideCache::SLOTS as i64 - 1);
        let slot = self.out.element(self.cache, index);
        let owner = self.out.load(slot, offset_of!(WideCache, addresses));
        (slot, self.out.ins().icmp(IntCC::NotEqual, owner, address))
    }

    /// Selects rather than branches, as the values of a hash are as often small as not.
    fn read(&mut self, Cell { bits, address, is_small }: Cell) -> Halves {
        let sign = self.sign(bits);
        if is_small {
            return Halves { low: bits, high: sign };
        }
        let (is_marker, (slot, is_missing)) = (self.is_marker(bits), self.slot(address));
        let is_unknown = self.out.ins().band(is_marker, is_missing);
        self.give_up_if(is_unknown);
        let [low, high] =
            [(offset_of!(WideCache, lows), bits), (offset_of!(WideCache, highs), sign)].map(
                |(half, small)| {
                    let cached = self.out.load(slot, half);
                    self.out.ins().select(is_marker, cached, small)
                },
            );
        Halves { low, high }
    }

    fn write(&mut self, Halves { low, high }: Halves, address: Value) {
        let (sign, large) = (self.sign(low), self.out.block(false));
        let is_large = self.out.ins().icmp(IntCC::NotEqual, high, sign);
        self.out.branch(is_large, large, &[]);
        let looks_large = self.is_marker(low);
        self.give_up_if(looks_large);
        self.out.jump(self.done, &[low]);

        self.out.goto_bottom(large);
        let (slot, is_missing) = self.slot(address);
        self.give_up_if(is_missing);
        self.out.ins().store(TRUSTED, low, slot, offset_of!(WideCache, lows) as i32);
        self.out.ins().store(TRUSTED, high, slot, offset_of!(WideCache, highs) as i32);
        // A shift takes its amount modulo 64, as the slots do.
        let (one, dirty) =
            (self.out.constant(1), self.out.load(self.cache, offset_of!(WideCache, dirty)));
        let bit = self.out.ins().ishl(one, address);
        let dirty = self.out.ins().bor(dirty, bit);
        self.out.ins().store(TRUSTED, dirty, self.cache, offset_of!(WideCache, dirty) as i32);
        let sign = self.sign(high);
        let marker = self.out.ins().bxor_imm_s(sign, i64::MAX);
        self.out.jump(self.done, &[marker]);
    }

    fn checked(&mut self, operator: Operator, a: Value, b: Value) -> Value {
        let (result, overflows) = overflowing(self.out, operator, a, b);
        self.give_up_if(overflows);
        result
    }

    fn add(&mut self, a: Halves, b: Halves) -> Halves {
        let low = self.out.ins().iadd(a.low, b.low);
        let carries = self.out.ins().icmp(IntCC::UnsignedLessThan, low, a.low);
        let carry = self.out.ins().uextend(I64, carries);
        let high = self.checked(Operator::Add, a.high, b.high);
        Halves { low, high: self.checked(Operator::Add, high, carry) }
    }

    /// Takes the low halves as signed, so that the high half of a small factor is 0. One must be.
    fn multiply(&mut self, a: Halves, b: Halves) -> Halves {
        let [a_high, b_high] = [a, b].map(|factor| {
            let sign = self.sign(factor.low);
            self.checked(Operator::Sub, factor.high, sign)
        });
        let [is_a_large, is_b_large] =
            [a_high, b_high].map(|high| self.out.ins().icmp_imm_s(IntCC::NotEqual, high, 0));
        let are_large = self.out.ins().band(is_a_large, is_b_large);
        self.give_up_if(are_large);
        let (high, other) =
            (self.out.ins().bor(a_high, b_high), self.out.ins().select(is_a_large, b.low, a.low));
        let cross = self.checked(Operator::Mul, high, other);
        let (low, carry) = (self.out.ins().imul(a.low, b.low), self.out.ins().smulhi(a.low, b.low));
        Halves { low, high: self.checked(Operator::Add, cross, carry) }
    }

    /// The high halves decide, unless they are equal.
    fn compare(&mut self, a: Halves, b: Halves, [for_lows, for_highs]: [IntCC; 2]) {
        let is_tie = self.out.ins().icmp(IntCC::Equal, a.high, b.high);
        let by_lows = self.out.ins().icmp(for_lows, a.low, b.low);
        let by_highs = self.out.ins().icmp(for_highs, a.high, b.high);
        let holds = self.out.ins().select(is_tie, by_lows, by_highs);
        let result = self.out.ins().uextend(I64, holds);
        self.out.jump(self.done, &[result]);
    }
}
