//! Division that rounds down, by unsigned operations.
//!
//! For a negative x and a positive k, floor(x / k) is !(!x / k), and !x is below 2^63. An exclusive or
//! with x's sign bits does both complements, and nothing for a positive x.

use crate::builder::Builder;
use crate::op::Op;
use crate::operand::{Operand, Operator};

/// Adds all but the last operation of the quotient, and returns that one.
pub fn expand(build: &mut Builder, dividend: Operand, divisor: Operand) -> Op {
    // Negating both leaves the quotient as it is.
    let divisor_sign = build.wrapping(Operator::ShiftRightSigned, divisor, 63);
    let [dividend, divisor] = [dividend, divisor].map(|operand| {
        let complement = build.wrapping(Operator::Xor, operand, divisor_sign);
        build.wrapping(Operator::Sub, complement, divisor_sign)
    });
    if let Some(bits) = divisor.log2() {
        return Op::Binary(Operator::ShiftRightSigned, dividend, i64::from(bits).into(), None);
    }
    let sign = build.wrapping(Operator::ShiftRightSigned, dividend, 63);
    let magnitude = build.wrapping(Operator::Xor, dividend, sign);
    let quotient = match divisor.constant() {
        // Below 2^63, a reciprocal of 64 bits that is rounded up is always exact.
        Some(divisor @ 1..) => {
            let log = divisor.ilog2();
            let reciprocal = (1u128 << (64 + log)).div_ceil(divisor as u128);
            let high = build.wrapping(Operator::MulHigh, magnitude, reciprocal as i64);
            build.wrapping(Operator::ShiftRight, high, i64::from(log))
        }
        _ => build.wrapping(Operator::Divide, magnitude, divisor),
    };
    Op::Binary(Operator::Xor, quotient, sign, None)
}
