//! Arithmetic that tells whether it has overflowed.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use intcodec_ir::Operator;
use target_lexicon::Architecture;

use super::writer::Writer;

/// The wrapped result, and a condition that holds if it overflowed.
pub fn overflowing(out: &mut Writer<'_>, operator: Operator, a: Value, b: Value) -> (Value, Value) {
    // Cranelift has no such instructions for RISC-V, which has no flags.
    let has_flag = !matches!(out.isa.triple().architecture, Architecture::Riscv64(_));
    let (result, wrong_way) = match operator {
        Operator::Add if has_flag => return out.ins().sadd_overflow(a, b),
        Operator::Sub if has_flag => return out.ins().ssub_overflow(a, b),
        Operator::Mul if has_flag => return out.ins().smul_overflow(a, b),
        Operator::Add => (out.ins().iadd(a, b), IntCC::SignedLessThan),
        Operator::Sub => (out.ins().isub(a, b), IntCC::SignedGreaterThan),
        Operator::Mul => {
            let (low, high) = (out.ins().imul(a, b), out.ins().smulhi(a, b));
            let sign = out.ins().sshr_imm_u(low, 63);
            return (low, out.ins().icmp(IntCC::NotEqual, high, sign));
        }
        _ => unreachable!("no other operator can overflow"),
    };
    // The result moves that way from `a` exactly if `b` is negative, unless it has wrapped.
    let has_moved = out.ins().icmp(wrong_way, result, a);
    let is_negative = out.ins().icmp_imm_s(IntCC::SignedLessThan, b, 0);
    (result, out.ins().bxor(has_moved, is_negative))
}
