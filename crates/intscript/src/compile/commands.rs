//! The commands that are not blocks: their fast paths on small values, and their calls to the helper.

use intcodec_ir::{self as ir, BlockId, Builder, Condition, Operand, Operator, Relation};
use intcodec_isa::BIG;

use super::lookahead::{has_fast_path, named_cells, read_cells, written_cells};
use super::translator::Translator;
use crate::native::{Exit, RUN_COMMAND, Variant};
use crate::program::{self, Command, Op};

/// The condition that some bits are a value, and not the marker for a big one.
pub fn is_small(bits: Operand) -> Condition {
    Condition::new(BIG, Relation::Less, bits)
}

/// Translates the current command, and moves past it.
pub fn translate(out: &mut Translator<'_>, command: Command) {
    match (command.op, has_fast_path(command)) {
        (Op::Move, true) => out.state.move_pointer(command.argument),
        (Op::Move, false) => out.guard(Condition::new(0, Relation::Less, 0), Exit::LongMove),
        (_, true) => with_fast_path(out, command),
        (_, false) => call_helper(out, command),
    }
    out.state.fuel = out.state.fuel.plus(-1);
    out.index += 1;
}

fn call_helper(out: &mut Translator<'_>, command: Command) {
    // The helper may move the window, so its exit must store nothing.
    out.flush(|_| true);
    let arguments = vec![(out.index as i64).into(), out.total_index_of(0)];
    let exit = out.exit(Exit::Helper);
    out.build.push(ir::Op::CallHelper(RUN_COMMAND, arguments, exit));
    out.evict(|cell| written_cells(command).any(|written| written == cell));
}

fn with_fast_path(out: &mut Translator<'_>, command: Command) {
    // What is checked and loaded before the paths part is known after they meet.
    for cell in named_cells(command) {
        if out.state.near().contains(&cell) {
            out.guard_cell(cell);
        }
    }
    for cell in read_cells(command) {
        if out.state.is_checked(cell) {
            out.read(cell);
        }
    }
    let before = out.state.clone();
    let failure = match out.variant {
        Variant::Leaving => Failure::Exit(out.exit(Exit::Slow)),
        Variant::Helped => Failure::SlowPath(out.build.new_block(true)),
    };
    FastPath { out, failure }.command(command);

    if let Failure::SlowPath(slow) = failure {
        let fast = std::mem::replace(&mut out.build.block, slow);
        let after = std::mem::replace(&mut out.state, before);
        call_helper(out, command);
        for cell in written_cells(command) {
            if out.state.is_checked(cell) {
                out.read(cell);
            }
        }
        let fuel_offset = after.fuel.offset;
        out.join(fast, after, fuel_offset);
    }
}

/// Where a fast path goes at a big value, an overflow or a cell outside the window.
#[derive(Clone, Copy)]
enum Failure {
    Exit(ir::Exit),
    SlowPath(BlockId),
}

struct FastPath<'a, 'b> {
    out: &'a mut Translator<'b>,
    failure: Failure,
}

impl FastPath<'_, '_> {
    fn require(&mut self, condition: Condition) {
        match self.failure {
            _ if condition.decided() == Some(true) => {}
            Failure::Exit(exit) => _ = self.out.build.push(ir::Op::Guard(condition, exit)),
            Failure::SlowPath(slow) => self.out.build.require(condition, slow),
        }
    }

    fn read_small(&mut self, cell: i64) -> Operand {
        let bits = self.out.read(cell);
        self.require(is_small(bits));
        bits
    }

    fn command(&mut self, command @ Command { op, argument, .. }: Command) {
        for cell in named_cells(command) {
            for condition in self.out.bounds_for((cell, cell)) {
                self.require(condition);
            }
        }
        match op {
            Op::Copy => {
                let value = self.read_small(0);
                self.out.write(argument, value);
            }
            Op::Swap => {
                let (near, far) = (self.read_small(0), self.read_small(argument));
                self.out.write(0, far);
                self.out.write(argument, near);
            }
            Op::Set => self.out.write(0, argument.into()),
            _ => {
                let a = self.read_small(0);
                let is_constant = op.operand() == program::Operand::Constant;
                let b = if is_constant { argument.into() } else { self.read_small(argument) };
                let result = self.calculate(op, a, b);
                self.out.write(0, result);
            }
        }
    }

    fn calculate(&mut self, op: Op, a: Operand, b: Operand) -> Operand {
        let operator = match op {
            Op::Add | Op::CAdd => Operator::Add,
            Op::Sub => Operator::Sub,
            Op::Mul | Op::CMul => Operator::Mul,
            Op::Div | Op::CDiv => {
                self.require(Condition::new(b, Relation::Equal, 0).negated());
                return self.out.build.wrapping(Operator::FloorDivide, a, b);
            }
            _ => unreachable!("{op:?} is no arithmetic"),
        };
        let build: &mut Builder = &mut self.out.build;
        let result = match self.failure {
            Failure::Exit(exit) => build.binary(operator, a, b, Some(exit)),
            Failure::SlowPath(slow) => build.exact(operator, a, b, slow),
        };
        self.require(is_small(result));
        result
    }
}
