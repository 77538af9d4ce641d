//! The instructions for each operation.

use intcodec_ir::{Condition, Exit, Function, Inst, Op, Operand, Operator, Relation, Sum, Value};

use crate::assembler::{Alu, Arg, Assembler, Cond, Label, Mem, RAX, RDX, Reg, Section, Shift};
use crate::convention::{CELLS, VOLATILE, argument, call_helper, field, in_context, saved};
use crate::exits::{Exits, load_sum, near_cell};
use crate::moves;
use crate::registers::Registers;

pub struct OpEmitter<'a> {
    function: &'a Function,
    pub asm: &'a mut Assembler,
    pub registers: Registers<'a>,
    exits: Exits<'a>,
}

/// A condition whose operands are at hand, so that making it moves no value.
pub struct Comparison {
    relation: Relation,
    a: Reg,
    b: Arg,
    /// When the condition holds.
    cond: Cond,
}

impl Comparison {
    /// Sets the flags.
    pub fn make(&self, asm: &mut Assembler) -> Cond {
        match (self.relation, self.b) {
            (Relation::Fits(Operator::Mul), Arg::Imm(factor)) => {
                asm.imul_imm(RAX, self.a.into(), factor)
            }
            (Relation::Fits(operator), _) => {
                asm.mov(RAX, self.a);
                arithmetic(asm, operator, RAX, self.b);
            }
            (Relation::Disjoint, Arg::Imm(mask)) => asm.test_byte(self.a, mask as u8),
            (_, Arg::Imm(0)) => asm.test(self.a),
            _ => asm.alu(Alu::Cmp, self.a, self.b),
        }
        self.cond
    }
}

/// `to = to operator by`, with the overflow flag set as it should be.
fn arithmetic(asm: &mut Assembler, operator: Operator, to: Reg, by: Arg) {
    match (operator, by) {
        (Operator::Add, _) => asm.alu(Alu::Add, to, by),
        (Operator::Sub, _) => asm.alu(Alu::Sub, to, by),
        (Operator::And, _) => asm.alu(Alu::And, to, by),
        (Operator::Or, _) => asm.alu(Alu::Or, to, by),
        (Operator::Xor, _) => asm.alu(Alu::Xor, to, by),
        (Operator::Mul, Arg::Imm(-1)) => asm.neg(to),
        (Operator::Mul, Arg::Imm(2)) => asm.alu(Alu::Add, to, to),
        (Operator::Mul, _) => asm.imul(to, by),
        (Operator::ShiftRight, Arg::Imm(bits)) => asm.shift(Shift::Right, to, bits as u8),
        (Operator::ShiftRightSigned, Arg::Imm(bits)) => {
            asm.shift(Shift::RightSigned, to, bits as u8)
        }
        _ => unreachable!("{operator:?} has no such form"),
    }
}

impl<'a> OpEmitter<'a> {
    pub fn new(function: &'a Function, asm: &'a mut Assembler) -> OpEmitter<'a> {
        let (registers, exits) = (Registers::new(function), Exits::new(function));
        OpEmitter { function, asm, registers, exits }
    }

    /// The way out. No value may move between this and the jump to it.
    pub fn exit(&mut self, exit: Exit) -> Label {
        self.exits.label(self.asm, &self.registers, exit)
    }

    fn reg(&mut self, operand: Operand) -> Reg {
        self.registers.reg(self.asm, operand)
    }

    fn arg(&mut self, operand: Operand) -> Arg {
        self.registers.arg(self.asm, operand)
    }

    fn take(&mut self, result: Value) -> Reg {
        self.registers.take(self.asm, Some(result))
    }

    pub fn load_sum(&mut self, to: Reg, sum: Sum) {
        load_sum(self.asm, to, self.registers.source(sum.base), sum.offset);
    }

    fn cell(&mut self, index: Sum) -> Mem {
        near_cell(index)
            .unwrap_or_else(|| Mem::indexed(CELLS, self.reg(index.base), 3, 8 * index.offset))
    }

    pub fn comparison(
        &mut self,
        Condition { relation, is_negated, a, b }: Condition,
    ) -> Comparison {
        use Operand::Constant;
        let (a, b, cond) = match (relation, a, b) {
            (Relation::Fits(_), ..) => (a, b, !Cond::OVERFLOW),
            // Only the extremes overflow when they are moved by one, and that needs no long constant.
            (Relation::Less, _, Constant(i64::MAX)) => (a, Constant(-1), !Cond::OVERFLOW),
            (Relation::Less, Constant(i64::MIN), _) => (b, Constant(1), !Cond::OVERFLOW),
            (Relation::Less, Constant(_), _) => (b, a, Cond::GREATER),
            (Relation::Less, ..) => (a, b, Cond::LESS),
            (Relation::Below, ..) => (a, b, Cond::BELOW),
            (Relation::Equal, Constant(_), _) => (b, a, Cond::EQUAL),
            (Relation::Equal | Relation::Disjoint, ..) => (a, b, Cond::EQUAL),
        };
        let cond = if is_negated { !cond } else { cond };
        Comparison { relation, a: self.reg(a), b: self.arg(b), cond }
    }

    pub fn inst(&mut self, &Inst { result, ref op }: &Inst) {
        let to = match *op {
            Op::Binary(operator @ (Operator::Divide | Operator::MulHigh), a, b, _) => {
                Some(self.double_width(result, operator, a, b))
            }
            Op::Binary(operator, a, b, exit) => Some(self.binary(result, operator, a, b, exit)),
            Op::Compare(condition) => {
                let (comparison, to) = (self.comparison(condition), self.take(result));
                self.asm.zero(to);
                let cond = comparison.make(self.asm);
                self.asm.set(cond, to);
                Some(to)
            }
            Op::Select(condition, then, otherwise) => {
                Some(self.select(result, condition, then, otherwise))
            }
            Op::Load(access) => {
                let (cell, to) = (self.cell(access.index), self.take(result));
                self.asm.mov(to, cell);
                Some(to)
            }
            Op::Store(access, value) => {
                let cell = self.cell(access.index);
                let value = match self.arg(value) {
                    Arg::Mem(_) => self.reg(value).into(),
                    arg => arg,
                };
                self.asm.mov(cell, value);
                None
            }
            Op::LoadField(field) => {
                let to = self.take(result);
                self.asm.mov(to, in_context(field.offset()));
                Some(to)
            }
            Op::StoreField(field, value) => {
                self.load_sum(RAX, value);
                self.asm.mov(in_context(field.offset()), RAX);
                None
            }
            Op::Guard(condition, exit) => {
                let (comparison, exit) = (self.comparison(condition), self.exit(exit));
                let cond = comparison.make(self.asm);
                self.asm.jump_if(!cond, exit);
                None
            }
            Op::CountDown(work, exit) => {
                let exit = self.exit(exit);
                self.asm.alu(Alu::Sub, field!(countdown), work);
                self.asm.jump_if(Cond::SIGN, exit);
                None
            }
            Op::LoadHost { table, offset, bytes } => {
                Some(self.load_host(result, table, offset, bytes))
            }
            Op::BoundsCheck(_) => unreachable!("the function has been legalised"),
            Op::CallHelper(helper, ref arguments, exit)
            | Op::Wide(_, helper, ref arguments, exit) => {
                Some(self.call_helper(result, helper, arguments, exit))
            }
        };
        if let Some(to) = to {
            self.registers.define(to, result);
        }
        self.registers.advance();
    }

    fn is_in_snapshot(&self, exit: Option<Exit>, operand: Operand) -> bool {
        let mut is_used = false;
        if let Some(exit) = exit {
            self.function.snapshots[exit.snapshot as usize]
                .operands(|used| is_used |= used == operand);
        }
        is_used
    }

    fn binary(
        &mut self,
        result: Value,
        operator: Operator,
        mut a: Operand,
        mut b: Operand,
        exit: Option<Exit>,
    ) -> Reg {
        let can_undo = matches!(operator, Operator::Add | Operator::Sub) && a != b;
        let mut reusable = |operand| {
            let is_free = can_undo || !self.is_in_snapshot(exit, operand);
            self.registers.dying(operand).filter(|_| is_free)
        };
        let mut reused = reusable(a);
        if reused.is_none()
            && operator.commutes()
            && let Some(other) = reusable(b)
        {
            (reused, a, b) = (Some(other), b, a);
        }
        let by = self.arg(b);
        let from = if reused.is_none() && a.value().is_some() { Some(self.reg(a)) } else { reused };
        let to = reused.unwrap_or_else(|| self.take(result));
        let mut overflow = exit.map(|exit| self.exit(exit));

        match (operator, from, by, b.log2().filter(|_| exit.is_none())) {
            (Operator::Add, Some(from), Arg::Imm(imm), _) if exit.is_none() => {
                self.asm.lea(to, Mem::at(from, imm))
            }
            (Operator::Add, Some(from), Arg::Reg(by), _) if exit.is_none() && from != to => {
                self.asm.lea(to, Mem::indexed(from, by, 0, 0));
            }
            (Operator::Mul, Some(from), _, Some(bits)) => {
                self.asm.mov(to, from);
                self.asm.shift(Shift::Left, to, bits as u8);
            }
            (Operator::Mul, Some(from), Arg::Imm(imm), _) if imm != -1 && imm != 2 => {
                self.asm.imul_imm(to, from.into(), imm)
            }
            _ => {
                moves::copy(self.asm, to, self.registers.source(a));
                arithmetic(self.asm, operator, to, by);
            }
        }
        if let Some(label) =
            overflow.as_mut().filter(|_| reused.is_some() && self.is_in_snapshot(exit, a))
        {
            // The snapshot wants the operand that has just been overwritten.
            *label = self.asm.within(Section::Exits, |asm| {
                let undo = asm.here();
                asm.alu(if operator == Operator::Add { Alu::Sub } else { Alu::Add }, to, by);
                asm.jump(*label);
                undo
            });
        }
        if let Some(label) = overflow {
            self.asm.jump_if(Cond::OVERFLOW, label);
        }
        to
    }

    /// A quotient or a product's upper half, whose instructions work in `rax` and `rdx`.
    fn double_width(&mut self, result: Value, operator: Operator, a: Operand, b: Operand) -> Reg {
        let by = self.reg(b);
        moves::copy(self.asm, RAX, self.registers.source(a));
        let to = self.registers.dying(a).unwrap_or_else(|| self.take(result));
        let keeps_rdx = to != RDX && self.registers.is_taken(RDX);
        if keeps_rdx || by == RDX {
            self.asm.mov(saved(0), RDX);
        }
        if operator == Operator::MulHigh {
            self.asm.mul(by);
            self.asm.mov(to, RDX);
        } else {
            self.asm.zero(RDX);
            self.asm.div(if by == RDX { Arg::Mem(saved(0)) } else { by.into() });
            self.asm.mov(to, RAX);
        }
        if keeps_rdx {
            self.asm.mov(RDX, saved(0));
        }
        to
    }

    fn load_host(&mut self, result: Value, table: Operand, offset: Sum, bytes: u32) -> Reg {
        let table = if table.value().is_some() {
            self.reg(table)
        } else {
            moves::copy(self.asm, RAX, self.registers.source(table));
            RAX
        };
        let from = match offset.constant().map(i32::try_from) {
            Some(Ok(near)) => Mem::at(table, near),
            _ => Mem::indexed(table, self.reg(offset.base), 0, offset.offset),
        };
        let to = self.take(result);
        self.asm.load_unsigned(to, from, bytes);
        to
    }

    fn select(
        &mut self,
        result: Value,
        mut condition: Condition,
        mut then: Operand,
        mut otherwise: Operand,
    ) -> Reg {
        let mut reused = self.registers.dying(otherwise);
        if reused.is_none() && (then.constant().is_some() || self.registers.dying(then).is_some()) {
            (condition, then, otherwise) = (condition.negated(), otherwise, then);
            reused = self.registers.dying(otherwise);
        }
        let comparison = self.comparison(condition);
        let then = match self.arg(then) {
            Arg::Imm(_) => self.reg(then).into(),
            arg => arg,
        };
        let to = reused.unwrap_or_else(|| self.take(result));
        moves::copy(self.asm, to, self.registers.source(otherwise));
        let cond = comparison.make(self.asm);
        self.asm.cmov(cond, to, then);
        to
    }

    fn call_helper(&mut self, result: Value, helper: u8, arguments: &[Operand], exit: Exit) -> Reg {
        let (to, stopped) = (self.take(result), self.exit(exit));
        for (index, &operand) in arguments.iter().enumerate() {
            moves::copy(self.asm, argument(index), self.registers.source(operand));
        }
        let live = VOLATILE.into_iter().filter(|&reg| self.registers.is_taken(reg)).enumerate();
        live.clone().for_each(|(index, reg)| self.asm.mov(saved(index), reg));
        call_helper(self.asm, helper);
        live.for_each(|(index, reg)| self.asm.mov(reg, saved(index)));
        self.asm.test(RAX);
        self.asm.jump_if(!Cond::EQUAL, stopped);
        self.asm.mov(to, argument(0));
        to
    }
}
