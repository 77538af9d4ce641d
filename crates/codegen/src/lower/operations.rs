//! Cranelift's instructions for each operation, and for each way out.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use intcodec_abi::EXITED;
use intcodec_ir::{
    Condition, Exit, Function, Global, Inst, Op, Operand, Operator, Relation, Sum, WideOperator,
};
use rustc_hash::FxHashMap;

use super::location::Role;
use super::overflow::overflowing;
use super::wide;
use super::writer::{TRUSTED, WORD_BYTES, Writer, field};

pub struct OpLowering<'a> {
    pub out: Writer<'a>,
    function: &'a Function,
    cells: Value,
    /// Cranelift folds no load into a branch's comparison, so this most used global is loaded only once.
    bound: Value,
    values: Vec<Option<Value>>,
    exits: FxHashMap<Exit, Block>,
    /// Leaves native code, once the context is up to date.
    leave: Option<Block>,
}

impl<'a> OpLowering<'a> {
    pub fn new(mut out: Writer<'a>, function: &'a Function) -> OpLowering<'a> {
        let (cells, values) = (out.get(field!(cells)), vec![None; function.value_count]);
        let bound = out.get(Global::Bound.offset());
        OpLowering { out, function, cells, bound, values, exits: FxHashMap::default(), leave: None }
    }

    pub fn define(&mut self, value: intcodec_ir::Value, lowered: Value) {
        self.values[value.index()] = Some(lowered);
    }

    pub fn operand(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Value(value) => {
                self.values[value.index()].expect("a value comes before its uses")
            }
            Operand::Constant(constant) => self.out.constant(constant),
            Operand::Global(Global::Bound) => self.bound,
            Operand::Global(global) => self.out.get(global.offset()),
        }
    }

    pub fn sum(&mut self, sum: Sum) -> Value {
        let base = self.operand(sum.constant().map_or(sum.base, Operand::Constant));
        if sum.constant().is_some() { base } else { self.out.add(base, sum.offset) }
    }

    fn cell(&mut self, index: Sum) -> (Value, i32) {
        let near =
            index.constant().and_then(|index| i32::try_from(index).ok()?.checked_mul(WORD_BYTES));
        near.map(|offset| (self.cells, offset)).unwrap_or_else(|| {
            let base = self.operand(index.base);
            (self.out.element(self.cells, base), index.offset * WORD_BYTES)
        })
    }

    fn store(&mut self, index: Sum, value: Operand) {
        let (value, (address, offset)) = (self.operand(value), self.cell(index));
        self.out.ins().store(TRUSTED, value, address, offset);
    }

    /// The block that leaves native code.
    pub fn exit(&mut self, exit: Exit) -> Block {
        if let Some(&block) = self.exits.get(&exit) {
            return block;
        }
        let block = self.new_exit(exit, |_| None);
        *self.exits.entry(exit).or_insert(block)
    }

    /// Such a block that starts with `recompute`, which may give one value another source.
    fn new_exit(
        &mut self,
        exit: Exit,
        recompute: impl FnOnce(&mut Self) -> Option<(intcodec_ir::Value, Value)>,
    ) -> Block {
        let (here, leave, block) = (self.out.here(), self.leave(), self.out.block(true));
        let snapshot = &self.function.snapshots[exit.snapshot as usize];
        self.out.goto_bottom(block);
        let usual =
            recompute(self).map(|(value, new)| (value, self.values[value.index()].replace(new)));
        snapshot.stores.iter().for_each(|&(index, value)| self.store(index, value));
        if let Some(fuel) = snapshot.fuel {
            let fuel = self.sum(fuel);
            self.out.set(field!(fuel), fuel);
        }
        // Passing these on would tie the registers of all exits together.
        let [ip, reason] =
            [snapshot.ip as i64, exit.reason.into()].map(|number| self.out.constant(number));
        let bp = self.sum(snapshot.bp);
        for (field, value) in [(field!(ip), ip), (field!(reason), reason), (field!(bp), bp)] {
            self.out.set(field, value);
        }
        self.out.jump(leave, &[]);
        self.out.goto_bottom(here);
        if let Some((value, lowered)) = usual {
            self.values[value.index()] = lowered;
        }
        block
    }

    fn leave(&mut self) -> Block {
        *self.leave.get_or_insert_with(|| {
            let out = &mut self.out;
            let block = out.block(true);
            out.goto_bottom(block);
            let (exited, bp) = (out.constant(EXITED), out.get(field!(bp)));
            out.ins().return_(&[exited, bp]);
            block
        })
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
        let stores = &self.function.snapshots[exit.snapshot as usize].stores;
        let is_stored = |terms: &(Operand, Operand)| {
            terms.0.value().is_some() && stores.iter().any(|store| store.1 == terms.0)
        };
        // The exit takes a term back out of the sum, so that the sum can have that term's register.
        let undone = [(a, b), (b, a)]
            .into_iter()
            .find(is_stored)
            .filter(|_| operator == Operator::Add && a != b);
        self.overflowing(operator, a, b, |this, sum| match undone {
            Some((term, other)) => this.new_exit(exit, |this| {
                let other = this.operand(other);
                term.value().zip(Some(this.out.ins().isub(sum, other)))
            }),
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
        self.values[result.index()] = match *op {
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
            Op::Load(access) => {
                let (address, offset) = self.cell(access.index);
                Some(self.out.ins().load(I64, TRUSTED, address, offset))
            }
            Op::Store(access, value) => {
                self.store(access.index, value);
                None
            }
            Op::LoadField(field) => Some(self.out.get(field.offset())),
            Op::StoreField(field, value) => {
                let value = self.sum(value);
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
