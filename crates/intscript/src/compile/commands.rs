//! The commands that are not blocks: their fast paths, and their calls to the helper.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder};

use super::emitter::Emitter;
use super::frame::{Frame, Number};
use super::survey::{has_fast_path, named_cells, read_cells, written_cells};
use crate::native::Exit;
use crate::program::{Command, Op, Operand};

impl Emitter<'_> {
    pub fn command(&mut self, command: Command) {
        match (command.op, has_fast_path(command)) {
            (Op::Move, true) => self.frame.move_pointer(command.argument),
            (Op::Move, false) => self.exit(Exit::LongMove),
            (_, true) => self.fast_or_slow(command),
            (_, false) => {
                self.call_helper();
                written_cells(command).for_each(|cell| self.frame.forget(cell));
            }
        }
        self.frame.spent += 1;
        self.index += 1;
    }

    fn fast_or_slow(&mut self, command: Command) {
        // What is checked and loaded before the paths part is known after they meet.
        for cell in named_cells(command) {
            if self.frame.near().contains(&cell) {
                self.reach(cell);
            }
        }
        for cell in read_cells(command) {
            if self.frame.is_checked(cell) {
                self.read(cell);
            }
        }
        let before = self.frame.clone();
        named_cells(command).for_each(|cell| self.reach_far(cell));
        self.fast_path(command);
        if let Some(slow) = self.slow_path.take() {
            self.rejoin(slow, command, before);
        }
    }

    fn fast_path(&mut self, Command { op, argument, .. }: Command) {
        match op {
            Op::Copy => {
                let number = self.read_small(0);
                self.write(argument, number);
            }
            Op::Swap => {
                let (near, far) = (self.read_small(0), self.read_small(argument));
                self.write(0, far);
                self.write(argument, near);
            }
            Op::Set => self.write(0, Number::constant(argument)),
            _ => {
                let result = self.calculate(op, argument);
                self.write(0, result);
            }
        }
    }

    fn calculate(&mut self, op: Op, argument: i64) -> Number {
        let cell = self.read(0);
        let is_constant = op.operand() == Operand::Constant;
        let operand = if is_constant { Number::constant(argument) } else { self.read(argument) };
        match op {
            Op::Add | Op::CAdd => self.add(cell, operand),
            Op::Sub => {
                let negated = self.negate(operand);
                self.add(cell, negated)
            }
            Op::Mul | Op::CMul => self.multiply(cell, operand),
            Op::Div | Op::CDiv => self.divide(cell, operand),
            _ => unreachable!("{op:?} is no arithmetic"),
        }
    }

    /// Fills in the block `slow`, and merges it with the fast path. A written cell may then be big.
    fn rejoin(&mut self, slow: Block, command: Command, before: Frame) {
        let cells: Vec<i64> =
            written_cells(command).filter(|&cell| before.is_checked(cell)).collect();
        let joined = self.builder.create_block();
        self.jump_with(joined, &cells);

        self.builder.switch_to_block(slow);
        self.frame = before;
        let resumed = self.call_helper();
        self.builder.set_cold_block(resumed);
        written_cells(command).for_each(|cell| self.frame.forget(cell));
        self.jump_with(joined, &cells);

        self.builder.switch_to_block(joined);
        for cell in cells {
            let value = self.builder.append_block_param(joined, I64);
            self.frame.remember(cell, Number::any(value));
        }
    }

    fn jump_with(&mut self, block: Block, cells: &[i64]) {
        let values: Vec<BlockArg> = cells.iter().map(|&cell| self.bits(cell).into()).collect();
        self.builder.ins().jump(block, &values);
    }
}
