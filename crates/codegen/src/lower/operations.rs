//! Cranelift's instructions for each operation, and for each way out.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use intcodec_optimize::ir::{
    Exit, Function, Inst, Op, Operand, Operator, Reach, Relation, Sum, Test, Zone,
};
use intcodec_runtime::native::EXITED;
use rustc_hash::FxHashMap;

use super::reach::Guard;
use super::writer::{TRUSTED, WORD_BYTES, Writer, field};
use crate::ir::{overflowing_add, overflowing_mul, overflowing_sub};

pub struct Operations<'a> {
    pub out: Writer<'a>,
    function: &'a Function,
    cells: Value,
    values: Vec<Option<Value>>,
    exits: FxHashMap<Exit, Block>,
    /// Takes `(ip, reason, rb)`, and leaves native code.
    leave: Option<Block>,
}

impl<'a> Operations<'a> {
    pub fn new(mut out: Writer<'a>, function: &'a Function) -> Operations<'a> {
        let (cells, values) = (out.get(field!(cells)), vec![None; function.value_count]);
        Operations { out, function, cells, values, exits: FxHashMap::default(), leave: None }
    }

    pub fn define(&mut self, value: intcodec_optimize::ir::Value, lowered: Value) {
        self.values[value.index()] = Some(lowered);
    }

    pub fn operand(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Value(value) => {
                self.values[value.index()].expect("a value comes before its uses")
            }
            Operand::Constant(constant) => self.out.constant(constant),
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
        let (here, leave, block) = (self.out.here(), self.leave(), self.out.block(true));
        let snapshot = &self.function.snapshots[exit.snapshot as usize];
        self.out.goto_bottom(block);
        snapshot.stores.iter().for_each(|&(index, value)| self.store(index, value));
        if let Some(fuel) = snapshot.fuel {
            let fuel = self.sum(fuel);
            self.out.set(field!(fuel), fuel);
        }
        let [ip, reason] =
            [snapshot.ip as i64, exit.reason as i64].map(|number| self.out.constant(number));
        let rb = self.sum(snapshot.rb);
        self.out.jump(leave, &[ip, reason, rb]);
        self.out.goto_bottom(here);
        *self.exits.entry(exit).or_insert(block)
    }

    fn leave(&mut self) -> Block {
        *self.leave.get_or_insert_with(|| {
            let out = &mut self.out;
            let block = out.block(true);
            let [ip, reason, rb] = [(); 3].map(|()| out.parameter(block));
            out.goto_bottom(block);
            out.set(field!(ip), ip);
            out.set(field!(reason), reason);
            let exited = out.constant(EXITED);
            out.ins().return_(&[exited, rb]);
            block
        })
    }

    pub fn exit_if(&mut self, condition: Value, exit: Exit) {
        let exit = self.exit(exit);
        self.out.branch(condition, exit, &[]);
    }

    pub fn test(&mut self, Test { relation, is_negated, a, b }: Test) -> Value {
        let code = match relation {
            Relation::Less => IntCC::SignedLessThan,
            Relation::Equal => IntCC::Equal,
            Relation::Below => IntCC::UnsignedLessThan,
            Relation::Fits(Operator::Mul) if let Some(bits @ 1..) = b.log2() => {
                // The bits that are shifted out, and the sign, must be all zeros or all ones.
                let a = self.operand(a);
                let top = self.out.ins().sshr_imm_u(a, i64::from(63 - bits));
                let top = self.out.add(top, 1);
                let code = IntCC::UnsignedLessThan;
                return self.out.ins().icmp_imm_u(
                    if is_negated { code.complement() } else { code },
                    top,
                    2,
                );
            }
            Relation::Fits(operator) => {
                let (_, overflows) = self.overflowing(operator, a, b);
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
            Operator::Add => self.out.ins().iadd(x, y),
            Operator::Sub => self.out.ins().isub(x, y),
            Operator::Mul => self.out.ins().imul(x, y),
            Operator::Or => self.out.ins().bor(x, y),
            Operator::ShiftRight => self.out.ins().ushr(x, y),
            Operator::Divide => self.out.ins().udiv(x, y),
        }
    }

    /// The wrapped result, and a condition that holds if it overflowed.
    fn overflowing(&mut self, operator: Operator, a: Operand, b: Operand) -> (Value, Value) {
        let x = self.operand(a);
        // A compare fuses with its branch, which Cranelift's overflow flag does not.
        let by_comparing = match (operator, b.constant()) {
            (Operator::Add, Some(0..)) => Some((IntCC::SignedLessThan, None)),
            (Operator::Add, Some(_)) => Some((IntCC::SignedGreaterThan, None)),
            (Operator::Mul, Some(-1)) => Some((IntCC::Equal, Some(i64::MIN))),
            _ => None,
        };
        if let Some((code, bound)) = by_comparing {
            let result = self.wrapping(operator, a, b);
            let bound = bound.map_or(x, |bound| self.out.constant(bound));
            return (result, self.out.ins().icmp(code, result, bound));
        }
        let (y, isa) = (self.operand(b), self.out.isa);
        match operator {
            Operator::Add => overflowing_add(&mut *self.out, isa, x, y),
            Operator::Sub => overflowing_sub(&mut *self.out, isa, x, y),
            Operator::Mul => overflowing_mul(&mut *self.out, isa, x, y),
            _ => unreachable!("no other operator can overflow"),
        }
    }

    pub fn inst(&mut self, Inst { result, op }: &Inst) {
        self.values[result.index()] = match *op {
            Op::Compute(operator, a, b, None) => Some(self.wrapping(operator, a, b)),
            Op::Compute(operator, a, b, Some(exit)) => {
                let (result, overflows) = self.overflowing(operator, a, b);
                self.exit_if(overflows, exit);
                Some(result)
            }
            Op::Truth(test) => {
                let holds = self.test(test);
                Some(self.out.ins().uextend(I64, holds))
            }
            Op::Select(test, then, otherwise) => {
                let (then, otherwise, holds) =
                    (self.operand(then), self.operand(otherwise), self.test(test));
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
            Op::Guard(test, exit) => {
                let fails = self.test(test.negated());
                self.exit_if(fails, exit);
                None
            }
            Op::Reach(reach) => self.reach(reach),
            Op::Help(helper, ref arguments, exit) => {
                let arguments: Vec<Value> =
                    arguments.iter().map(|&operand| self.operand(operand)).collect();
                let stopped = self.out.call_helper(helper, &arguments);
                self.exit_if(stopped, exit);
                Some(self.out.get(field!(arguments)))
            }
        };
    }

    fn reach(&mut self, reach: Reach) -> Option<Value> {
        let outside = self.exit(reach.outside);
        let marked = if reach.shunned == 0 { outside } else { self.exit(reach.marked) };
        let guard = Guard { reach, first: self.sum(reach.first), outside, marked };
        if reach.zone == Zone::Far {
            return Some(guard.far(&mut self.out));
        }
        guard.near(&mut self.out);
        None
    }
}
