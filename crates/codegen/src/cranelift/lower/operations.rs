//! Cranelift's instructions for each operation.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use intcodec_ir::{
    Condition, Exit, Function, Inst, Op, Operand, Operator, Relation, Sum, WideOperator,
};

use super::exits::Exits;
use super::location::Role;
use super::overflow::overflowing;
use super::values::Values;
use super::wide;
use super::writer::{Writer, field};

pub struct OpLowering<'a> {
    pub out: Writer<'a>,
    values: Values,
    exits: Exits<'a>,
}

impl<'a> OpLowering<'a> {
    pub fn new(mut out: Writer<'a>, function: &'a Function) -> OpLowering<'a> {
        OpLowering { values: Values::new(&mut out, function), out, exits: Exits::new(function) }
    }

    pub fn define(&mut self, value: intcodec_ir::Value, lowered: Value) {
        self.values.define(value, Some(lowered));
    }

    pub fn operand(&mut self, operand: Operand) -> Value {
        self.values.operand(&mut self.out, operand)
    }

    /// The block that leaves native code.
    pub fn exit(&mut self, exit: Exit) -> Block {
        self.exits.block(&mut self.out, &self.values, exit)
    }

    pub fn exit_if(&mut self, condition: Value, exit: Exit) {
        let exit = self.exit(exit);
        self.out.branch(condition, exit, &[]);
    }

    pub fn condition(&mut self, Condition { relation, is_negated, a, b }: Condition) -> Value {
        let code = match relation {
            Relation::Less => IntCC::SignedLessThan,
            Relation::Equal => IntCC::Equal,
            Relation::Below => IntCC::UnsignedLessThan,
            Relation::Disjoint => {
                let common = self.wrapping(Operator::And, a, b);
                let code = if is_negated { IntCC::NotEqual } else { IntCC::Equal };
                return self.out.ins().icmp_imm_u(code, common, 0);
            }
            Relation::Fits(operator) => {
                let (a, b) = (self.operand(a), self.operand(b));
                let (_, overflows) = overflowing(&mut self.out, operator, a, b);
                return if is_negated {
                    overflows
                } else {
                    self.out.ins().icmp_imm_u(IntCC::Equal, overflows, 0)
                };
            }
        };
        let (a, b) = (self.operand(a), self.operand(b));
        self.out.ins().icmp(if is_negated { code.complement() } else { code }, a, b)
    }

    fn wrapping(&mut self, operator: Operator, a: Operand, b: Operand) -> Value {
        let x = self.operand(a);
        match (operator, b.log2()) {
            (Operator::Mul, Some(bits)) => return self.out.ins().ishl_imm_u(x, i64::from(bits)),
            (Operator::Mul, _) if b.constant() == Some(-1) => return self.out.ins().ineg(x),
            _ => {}
        }
        let y = self.operand(b);
        match operator {
            Operator::Add => {
                let sum = self.out.ins().iadd(x, y);
                self.out.opaque(sum)
            }
            Operator::Sub => self.out.ins().isub(x, y),
            Operator::Mul => self.out.ins().imul(x, y),
            Operator::MulHigh => self.out.ins().umulhi(x, y),
            Operator::And => self.out.ins().band(x, y),
            Operator::Or => self.out.ins().bor(x, y),
            Operator::Xor => self.out.ins().bxor(x, y),
            Operator::ShiftRight => self.out.ins().ushr(x, y),
            Operator::ShiftRightSigned => self.out.ins().sshr(x, y),
            Operator::Divide => self.out.ins().udiv(x, y),
            Operator::FloorDivide => unreachable!("the function has been legalised"),
        }
    }

    /// The wrapped result. Goes to `overflowed` if that is not the true one, which gets the result.
    fn overflowing(
        &mut self,
        operator: Operator,
        a: Operand,
        b: Operand,
        overflowed: impl FnOnce(&mut Self, Value) -> Block,
    ) -> Value {
        let (operator, a, b) = match (operator, b.constant()) {
            (Operator::Mul, Some(2)) => (Operator::Add, a, a),
            (Operator::Mul, Some(-1)) => (Operator::Sub, 0.into(), a),
            _ => (operator, a, b),
        };
        let (a, b) = (self.operand(a), self.operand(b));
        let (result, overflows) =
            self.out.in_role(Role::Arithmetic, |out| overflowing(out, operator, a, b));
        let block = overflowed(self, result);
        self.out.in_role(Role::Branch, |out| out.branch(overflows, block, &[]));
        result
    }

    /// The result, unless it overflows.
    fn checked(&mut self, operator: Operator, a: Operand, b: Operand, exit: Exit) -> Value {
        // A checked product is slow, and on x86-64 it ties up two registers.
        if let (Operator::Mul, Some(bits @ 2..)) = (operator, b.log2()) {
            let (factor, product) = (self.operand(a), self.wrapping(operator, a, b));
            let quotient = self.out.ins().sshr_imm_u(product, i64::from(bits));
            let has_lost_bits = self.out.ins().icmp(IntCC::NotEqual, quotient, factor);
            self.exit_if(has_lost_bits, exit);
            return product;
        }
        let is_stored = |&(term, _): &(Operand, Operand)| {
            term.value().is_some() && self.exits.stores(exit, term)
        };
        // The exit takes a term back out of the sum, so that the sum can have that term's register.
        let undone = [(a, b), (b, a)]
            .into_iter()
            .find(is_stored)
            .filter(|_| operator == Operator::Add && a != b);
        self.overflowing(operator, a, b, |this, sum| match undone {
            Some((term, other)) => {
                this.exits.recomputing(&mut this.out, &this.values, exit, |out| {
                    let other = this.values.operand(out, other);
                    Some((term, out.ins().isub(sum, other)))
                })
            }
            None => this.exit(exit),
        })
    }

    fn load_host(&mut self, table: Operand, offset: Sum, bytes: u32) -> Value {
        let (address, offset) = match offset.constant().map(i32::try_from) {
            Some(Ok(near)) => (self.operand(table), near),
            _ => (self.wrapping(Operator::Add, table, offset.base), offset.offset),
        };
        let (ins, unaligned) = (self.out.ins(), MemFlagsData::new().with_notrap());
        match bytes {
            1 => ins.uload8(I64, unaligned, address, offset),
            2 => ins.uload16(I64, unaligned, address, offset),
            4 => ins.uload32(unaligned, address, offset),
            _ => ins.load(I64, unaligned, address, offset),
        }
    }

    pub fn inst(&mut self, Inst { result, op }: &Inst) {
        let lowered = match *op {
            Op::Binary(operator, a, b, None) => Some(self.wrapping(operator, a, b)),
            Op::Binary(operator, a, b, Some(exit)) => Some(self.checked(operator, a, b, exit)),
            Op::Compare(condition) => {
                let holds = self.condition(condition);
                Some(self.out.ins().uextend(I64, holds))
            }
            Op::Select(condition, then, otherwise) => {
                let (then, otherwise, holds) =
                    (self.operand(then), self.operand(otherwise), self.condition(condition));
                Some(self.out.ins().select(holds, then, otherwise))
            }
            Op::Load(access) => Some(self.values.load(&mut self.out, access.index)),
            Op::Store(access, value) => {
                let value = self.operand(value);
                self.values.store(&mut self.out, access.index, value);
                None
            }
            Op::LoadField(field) => Some(self.out.get(field.offset())),
            Op::StoreField(field, value) => {
                let value = self.values.sum(&mut self.out, value);
                self.out.set(field.offset(), value);
                None
            }
            Op::Guard(
                Condition { relation: Relation::Fits(operator), is_negated: false, a, b },
                exit,
            ) => {
                self.checked(operator, a, b, exit);
                None
            }
            Op::Guard(condition, exit) => {
                let fails = self.condition(condition.negated());
                self.exit_if(fails, exit);
                None
            }
            Op::CountDown(work, exit) => {
                let countdown = self.out.get(field!(countdown));
                let countdown = self.out.add(countdown, -work);
                self.out.set(field!(countdown), countdown);
                let is_over = self.out.ins().icmp_imm_s(IntCC::SignedLessThan, countdown, 0);
                self.exit_if(is_over, exit);
                None
            }
            Op::LoadHost { table, offset, bytes } => Some(self.load_host(table, offset, bytes)),
            Op::BoundsCheck(_) => unreachable!("the function has been legalised"),
            Op::CallHelper(helper, ref arguments, exit) => {
                let arguments = self.operands(arguments);
                Some(self.call_helper(helper, &arguments, exit))
            }
            Op::Wide(operator, helper, ref arguments, exit) => {
                Some(self.wide(operator, helper, arguments, exit))
            }
        };
        self.values.define(*result, lowered);
    }

    fn operands(&mut self, operands: &[Operand]) -> Vec<Value> {
        operands.iter().map(|&operand| self.operand(operand)).collect()
    }

    fn call_helper(&mut self, helper: u8, arguments: &[Value], exit: Exit) -> Value {
        let stopped = self.out.call_helper(helper, arguments);
        self.exit_if(stopped, exit);
        self.out.get(field!(arguments))
    }

    fn wide(
        &mut self,
        operator: WideOperator,
        helper: u8,
        operands: &[Operand],
        exit: Exit,
    ) -> Value {
        let arguments = self.operands(operands);
        let (slow, done) = (self.out.block(true), self.out.block(false));
        let cell = |index: usize| wide::Cell {
            bits: arguments[index],
            address: arguments[2 + index],
            is_small: operands[index]
                .constant()
                .is_some_and(|bits| bits != i64::MIN && bits != i64::MAX),
        };
        wide::compute(&mut self.out, operator, [cell(0), cell(1)], arguments[4], [done, slow]);
        self.out.goto_bottom(slow);
        let exact = self.call_helper(helper, &arguments, exit);
        self.out.jump(done, &[exact]);
        self.out.goto_bottom(done);
        self.out.parameter(done)
    }
}
