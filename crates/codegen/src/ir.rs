//! Pieces of Cranelift IR that both languages need.

use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::FunctionBuilder;
use target_lexicon::Architecture;

/// Either of Cranelift's ways to add instructions to a function.
pub trait Insert {
    /// The builder of the next instruction.
    fn ins(&mut self) -> impl InstBuilder<'_>;
}

impl Insert for FunctionBuilder<'_> {
    fn ins(&mut self) -> impl InstBuilder<'_> {
        FunctionBuilder::ins(self)
    }
}

impl Insert for FuncCursor<'_> {
    fn ins(&mut self) -> impl InstBuilder<'_> {
        FuncCursor::ins(self)
    }
}

/// Cranelift has no signed overflow instructions for RISC-V, which has no flags.
fn has_overflow_flag(isa: &dyn TargetIsa) -> bool {
    !matches!(isa.triple().architecture, Architecture::Riscv64(_))
}

/// The wrapped sum, and a condition that holds if it overflowed.
pub fn overflowing_add(
    builder: &mut impl Insert,
    isa: &dyn TargetIsa,
    a: Value,
    b: Value,
) -> (Value, Value) {
    if has_overflow_flag(isa) {
        return builder.ins().sadd_overflow(a, b);
    }
    let sum = builder.ins().iadd(a, b);
    let shrank = builder.ins().icmp(IntCC::SignedLessThan, sum, a);
    let should_shrink = builder.ins().icmp_imm_s(IntCC::SignedLessThan, b, 0);
    (sum, builder.ins().bxor(shrank, should_shrink))
}

/// The wrapped difference, and a condition that holds if it overflowed.
pub fn overflowing_sub(
    builder: &mut impl Insert,
    isa: &dyn TargetIsa,
    a: Value,
    b: Value,
) -> (Value, Value) {
    if has_overflow_flag(isa) {
        return builder.ins().ssub_overflow(a, b);
    }
    let difference = builder.ins().isub(a, b);
    let grew = builder.ins().icmp(IntCC::SignedGreaterThan, difference, a);
    let should_grow = builder.ins().icmp_imm_s(IntCC::SignedLessThan, b, 0);
    (difference, builder.ins().bxor(grew, should_grow))
}

/// The wrapped product, and a condition that holds if it overflowed.
pub fn overflowing_mul(
    builder: &mut impl Insert,
    isa: &dyn TargetIsa,
    a: Value,
    b: Value,
) -> (Value, Value) {
    if has_overflow_flag(isa) {
        return builder.ins().smul_overflow(a, b);
    }
    let (low, high) = (builder.ins().imul(a, b), builder.ins().smulhi(a, b));
    let sign = builder.ins().sshr_imm_u(low, 63);
    (low, builder.ins().icmp(IntCC::NotEqual, high, sign))
}
