//! The instructions for each operation.

use intcodec_optimize::ir::{
    Exit, Function, Inst, Op, Operand, Operator, Reach, Relation, Sum, Test, Value, Zone,
};
use intcodec_runtime::native::Helper;

use crate::assembler::{Alu, Arg, Assembler, Cond, Label, Mem, RAX, RDX, Reg, Section};
use crate::convention::{CELLS, CONTEXT, VOLATILE, argument, call_helper, saved};
use crate::exits::{Exits, load_sum, near_cell};
use crate::moves;
use crate::reach::Guard;
use crate::registers::Registers;

pub struct Operations<'a> {
    function: &'a Function,
    pub asm: &'a mut Assembler,
    pub registers: Registers<'a>,
    exits: Exits<'a>,
}

/// A test whose operands are at hand, so that making it moves no value.
pub struct Comparison {
    /// Arithmetic that is done only for its flags, or else a compare.
    operator: Option<Operator>,
    a: Reg,
    b: Arg,
    /// When the test holds.
    cond: Cond,
}

impl Comparison {
    pub fn make(&self, asm: &mut Assembler) -> Cond {
        match self.operator {
            Some(Operator::Mul) if let Arg::Imm(factor) = self.b => {
                asm.imul_imm(RAX, self.a.into(), factor)
            }
            Some(operator) => {
                asm.mov(RAX, self.a);
                arithmetic(asm, operator, RAX, self.b);
            }
            None if self.b == Arg::Imm(0) => asm.test(self.a),
            None => asm.alu(Alu::Cmp, self.a, self.b),
        }
        self.cond
    }
}

/// `to = to operator by`, with the overflow flag set as it should be.
fn arithmetic(asm: &mut Assembler, operator: Operator, to: Reg, by: Arg) {
    match (operator, by) {
        (Operator::Add, _) => asm.alu(Alu::Add, to, by),
        (Operator::Sub, _) => asm.alu(Alu::Sub, to, by),
        (Operator::Or, _) => asm.alu(Alu::Or, to, by),
        (Operator::Mul, Arg::Imm(-1)) => asm.neg(to),
        (Operator::Mul, Arg::Imm(2)) => asm.alu(Alu::Add, to, to),
        (Operator::Mul, _) => asm.imul(to, by),
        (Operator::ShiftRight, Arg::Imm(bits)) => asm.shr(to, bits as u8),
        (Operator::ShiftRight | Operator::Divide, _) => unreachable!("it has no such form"),
    }
}

impl<'a> Operations<'a> {
    pub fn new(function: &'a Function, asm: &'a mut Assembler) -> Operations<'a> {
        let (registers, exits) = (Registers::new(function), Exits::new(function));
        Operations { function, asm, registers, exits }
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

    pub fn comparison(&mut self, Test { relation, is_negated, a, b }: Test) -> Comparison {
        use Operand::Constant;
        let (operator, a, b, cond) = match (relation, a, b) {
            (Relation::Fits(operator), ..) => (Some(operator), a, b, !Cond::OVERFLOW),
            // Only the extremes overflow when they are moved by one, and that needs no long constant.
            (Relation::Less, _, Constant(i64::MAX)) => (None, a, Constant(-1), !Cond::OVERFLOW),
            (Relation::Less, Constant(i64::MIN), _) => (None, b, Constant(1), !Cond::OVERFLOW),
            (Relation::Less, Constant(_), _) => (None, b, a, Cond::GREATER),
            (Relation::Less, ..) => (None, a, b, Cond::LESS),
            (Relation::Below, ..) => (None, a, b, Cond::BELOW),
            (Relation::Equal, Constant(_), _) => (None, b, a, Cond::EQUAL),
            (Relation::Equal, ..) => (None, a, b, Cond::EQUAL),
        };
        Comparison {
            operator,
            a: self.reg(a),
            b: self.arg(b),
            cond: if is_negated { !cond } else { cond },
        }
    }

    pub fn inst(&mut self, &Inst { result, ref op }: &Inst) {
        let to = match *op {
            Op::Compute(Operator::Divide, a, b, _) => Some(self.divide(result, a, b)),
            Op::Compute(operator, a, b, exit) => Some(self.compute(result, operator, a, b, exit)),
            Op::Truth(test) => {
                let (comparison, to) = (self.comparison(test), self.take(result));
                self.asm.zero(to);
                let cond = comparison.make(self.asm);
                self.asm.set(cond, to);
                Some(to)
            }
            Op::Select(test, then, otherwise) => Some(self.select(result, test, then, otherwise)),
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
                self.asm.mov(to, Mem::at(CONTEXT, field.offset() as i32));
                Some(to)
            }
            Op::StoreField(field, value) => {
                self.load_sum(RAX, value);
                self.asm.mov(Mem::at(CONTEXT, field.offset() as i32), RAX);
                None
            }
            Op::Guard(test, exit) => {
                let (comparison, exit) = (self.comparison(test), self.exit(exit));
                let cond = comparison.make(self.asm);
                self.asm.jump_if(!cond, exit);
                None
            }
            Op::Reach(reach) => self.reach(result, reach),
            Op::Help(helper, ref arguments, exit) => {
                Some(self.help(result, helper, arguments, exit))
            }
        };
        to.into_iter().for_each(|to| self.registers.define(to, result));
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

    fn compute(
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
                self.asm.shl(to, bits as u8);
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
        overflow.into_iter().for_each(|label| self.asm.jump_if(Cond::OVERFLOW, label));
        to
    }

    fn divide(&mut self, result: Value, a: Operand, b: Operand) -> Reg {
        let (by, to) = (self.reg(b), self.take(result));
        moves::copy(self.asm, RAX, self.registers.source(a));
        self.asm.mov(saved(0), RDX);
        self.asm.mov(saved(1), by);
        self.asm.zero(RDX);
        self.asm.div(saved(1));
        self.asm.mov(RDX, saved(0));
        self.asm.mov(to, RAX);
        to
    }

    fn select(
        &mut self,
        result: Value,
        mut test: Test,
        mut then: Operand,
        mut otherwise: Operand,
    ) -> Reg {
        let mut reused = self.registers.dying(otherwise);
        if reused.is_none() && (then.constant().is_some() || self.registers.dying(then).is_some()) {
            (test, then, otherwise) = (test.negated(), otherwise, then);
            reused = self.registers.dying(otherwise);
        }
        let comparison = self.comparison(test);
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

    fn reach(&mut self, result: Value, reach: Reach) -> Option<Reg> {
        let base = self.reg(reach.first.base);
        let index = (reach.zone == Zone::Far).then(|| self.take(result));
        let outside = self.exit(reach.outside);
        let marked = if reach.shunned == 0 { outside } else { self.exit(reach.marked) };
        let guard = Guard { reach, base, outside, marked };
        match index {
            Some(index) => guard.far(self.asm, index),
            None => guard.near(self.asm),
        }
        index
    }

    fn help(&mut self, result: Value, helper: Helper, arguments: &[Operand], exit: Exit) -> Reg {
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
