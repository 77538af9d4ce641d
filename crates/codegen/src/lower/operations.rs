//! Cranelift's instructions for each operation, and for each way out.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use intcodec_abi::EXITED;
use intcodec_ir::{Condition, Exit, Function, Inst, Op, Operand, Operator, Relation, Sum};
use rustc_hash::FxHashMap;

use super::overflow::overflowing;
use super::writer::{TRUSTED, WORD_BYTES, Writer, field};

pub struct OpLowering<'a> {
    pub out: Writer<'a>,
    function: &'a Function,
    cells: Value,
    values: Vec<Option<Value>>,
    exits: FxHashMap<Exit, Block>,
    /// Takes `(ip, reason, bp)`, and leaves native code.
    leave: Option<Block>,
}

impl<'a> OpLowering<'a> {
    pub fn new(mut out: Writer<'a>, function: &'a Function) -> OpLowering<'a> {
        let (cells, values) = (out.get(field!(cells)), vec![None; function.value_count]);
        OpLowering { out, function, cells, values, exits: FxHashMap::default(), leave: None }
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
        let (here, leave, block) = (self.out.here(), self.leave(), self.out.block(true));
        let snapshot = &self.function.snapshots[exit.snapshot as usize];
        self.out.goto_bottom(block);
        snapshot.stores.iter().for_each(|&(index, value)| self.store(index, value));
        if let Some(fuel) = snapshot.fuel {
            let fuel = self.sum(fuel);
            self.out.set(field!(fuel), fuel);
        }
        let [ip, reason] =
            [snapshot.ip as i64, exit.reason.into()].map(|number| self.out.constant(number));
        let bp = self.sum(snapshot.bp);
        self.out.jump(leave, &[ip, reason, bp]);
        self.out.goto_bottom(here);
        *self.exits.entry(exit).or_insert(block)
    }

    fn leave(&mut self) -> Block {
        *self.leave.get_or_insert_with(|| {
            let out = &mut self.out;
            let block = out.block(true);
            let [ip, reason, bp] = [(); 3].map(|()| out.parameter(block));
            out.goto_bottom(block);
            out.set(field!(ip), ip);
            out.set(field!(reason), reason);
            let exited = out.constant(EXITED);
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
        let y = self.operand(b);
        overflowing(&mut self.out, operator, x, y)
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
            Op::Binary(operator, a, b, Some(exit)) => {
                let (result, overflows) = self.overflowing(operator, a, b);
                self.exit_if(overflows, exit);
                Some(result)
            }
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
            Op::Guard(condition, exit) => {
                let fails = self.condition(condition.negated());
                self.exit_if(fails, exit);
                None
            }
            Op::LoadHost { table, offset, bytes } => Some(self.load_host(table, offset, bytes)),
            Op::BoundsCheck(_) => unreachable!("the function has been legalised"),
            Op::CallHelper(helper, ref arguments, exit) => {
                let arguments: Vec<Value> =
                    arguments.iter().map(|&operand| self.operand(operand)).collect();
                let stopped = self.out.call_helper(helper, &arguments);
                self.exit_if(stopped, exit);
                Some(self.out.get(field!(arguments)))
            }
        };
    }
}
