//! A region's blocks and loops as a Cranelift function.

use std::ops::Range;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, BlockArg, Function, InstBuilder, UserFuncName, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use super::emitter::{Emitter, signature};
use super::frame::{Frame, Number};
use super::survey::Survey;
use crate::native::{Exit, Job, Variant};
use crate::program::{Command, Op};

/// The most cells that a loop keeps in registers from one round to the next.
const MAX_CARRIED: usize = 8;

pub fn lower(commands: &[Command], (region, variant): Job, isa: &dyn TargetIsa) -> Function {
    let mut function = Function::with_name_signature(UserFuncName::default(), signature(isa, 1));
    let mut scratch = FunctionBuilderContext::new();
    let builder = FunctionBuilder::new(&mut function, &mut scratch);
    let mut emitter = Emitter::new(builder, isa, Survey::new(commands, region.clone()), variant);
    emitter.sequence(region);
    emitter.finish();
    function
}

/// What a block's parameters stand for, after the fuel.
struct Parameters {
    pointer: bool,
    cells: Vec<i64>,
    /// What the block takes as spent of the fuel that it is given.
    spent: i64,
}

impl Emitter<'_> {
    fn sequence(&mut self, commands: Range<usize>) {
        self.index = commands.start;
        while self.index < commands.end {
            let (index, command) = (self.index, self.survey.commands[self.index]);
            match command.op {
                Op::Loop => self.repeat(index, command.target as usize - 1),
                Op::IfZero => self.if_zero(index, command.target as usize - 1),
                _ => self.command(command),
            }
        }
    }

    /// Counts a test of the cell under the pointer. The marker for a big value is rightly not 0.
    fn condition(&mut self) -> Value {
        self.reach(0);
        self.frame.spent += 1;
        self.bits(0)
    }

    /// Branches on that cell, and returns the blocks for when it is not 0 and when it is.
    fn branch(&mut self) -> (Block, Block) {
        let condition = self.condition();
        let (nonzero, zero) = (self.builder.create_block(), self.builder.create_block());
        self.builder.ins().brif(condition, nonzero, &[], zero, &[]);
        (nonzero, zero)
    }

    fn if_zero(&mut self, start: usize, end: usize) {
        let (skip, body) = self.branch();
        let skipped = self.frame.clone();
        self.builder.switch_to_block(body);
        self.frame = skipped.at_zero();
        self.sequence(start + 1..end);
        self.join(skip, skipped.spent, skipped);
        self.index = end + 1;
    }

    /// The test stands before the loop and at the end of its body.
    fn repeat(&mut self, start: usize, end: usize) {
        let (enter, skip) = self.branch();
        let skipped = self.frame.at_zero();
        self.builder.switch_to_block(enter);
        self.index = start + 1;
        let header = self.builder.create_block();
        let (parameters, frame) = self.prepare_loop(start, header);
        self.jump(header, &parameters);

        self.builder.switch_to_block(header);
        self.frame = frame;
        self.exit_if_compared(self.frame.fuel, IntCC::SignedLessThan, 0, Exit::Fuel);
        self.sequence(start + 1..end);
        // The helper may have written to them.
        parameters.cells.iter().for_each(|&cell| _ = self.read_carried(cell));
        let condition = self.condition();
        let arguments = self.arguments(&parameters);
        let done = self.builder.create_block();
        self.builder.ins().brif(condition, header, &arguments, done, &[]);

        self.builder.switch_to_block(done);
        // Going on from what the loop passes round keeps the older values from staying alive.
        if let [BlockArg::Value(fuel), rest @ ..] = &arguments[..] {
            (self.frame.fuel, self.frame.spent) = (*fuel, 0);
            if let (true, [BlockArg::Value(pointer), ..]) = (parameters.pointer, rest) {
                (self.frame.base, self.frame.offset) = (*pointer, 0);
            }
        }
        self.frame = self.frame.at_zero();
        self.join(skip, 0, skipped);
        self.index = end + 1;
    }

    /// Checks once what every round of a loop needs, and gives the frame at the top of each round.
    fn prepare_loop(&mut self, start: usize, header: Block) -> (Parameters, Frame) {
        let fuel = self.builder.append_block_param(header, I64);
        if !self.survey.is_balanced(start) {
            let base = self.builder.append_block_param(header, I64);
            return (
                Parameters { pointer: true, cells: Vec::new(), spent: 0 },
                Frame::new(base, fuel),
            );
        }
        let needs = self.survey.needs(start + 1, self.frame.near());
        self.check_span(needs.span.unwrap_or_default());
        let mut frame = Frame { fuel, spent: 0, ..self.frame.clone() };
        frame.cells.retain(|&(cell, number)| {
            number.as_constant().is_some() && !self.survey.writes(start, cell)
        });
        let mut cells = Vec::new();
        for &cell in needs.operands.iter().take(MAX_CARRIED) {
            let mut number = self.read_carried(cell);
            if self.survey.writes(start, cell) {
                let value = self.builder.append_block_param(header, I64);
                number = if self.variant == Variant::Leaving {
                    Number::small(value)
                } else {
                    Number::any(value)
                };
                cells.push(cell);
            }
            frame.remember(cell, number);
        }
        (Parameters { pointer: false, cells, spent: 0 }, frame)
    }

    /// Reads a cell that a loop keeps in a register. Code that may leave carries only small values.
    fn read_carried(&mut self, cell: i64) -> Number {
        if self.variant == Variant::Leaving { self.read_small(cell) } else { self.read(cell) }
    }

    /// Merges the current path with one that waits in the empty block `other`. A path that has
    /// `spent` just so much passes its fuel on as it is.
    fn join(&mut self, other: Block, spent: i64, theirs: Frame) {
        let (ours, joined) = (&self.frame, self.builder.create_block());
        let mut frame = Frame {
            fuel: self.builder.append_block_param(joined, I64),
            checked_low: ours.checked_low.max(theirs.checked_low),
            checked_high: ours.checked_high.min(theirs.checked_high),
            cells: Vec::new(),
            spent,
            ..theirs
        };
        let pointer = (ours.base, ours.offset) != (theirs.base, theirs.offset);
        if pointer {
            (frame.base, frame.offset) = (self.builder.append_block_param(joined, I64), 0);
        }
        let mut cells = Vec::new();
        for &(cell, a) in &ours.cells {
            let Some(b) = theirs.known(cell) else { continue };
            let (low, high) = (a.low.min(b.low), a.high.max(b.high));
            let mut value = a.value;
            if value != b.value || (value.is_none() && low != high) {
                value = Some(self.builder.append_block_param(joined, I64));
                cells.push(cell);
            }
            frame.cells.push((cell, Number { value, low, high }));
        }

        let parameters = Parameters { pointer, cells, spent };
        self.jump(joined, &parameters);
        self.builder.switch_to_block(other);
        self.frame = theirs;
        self.jump(joined, &parameters);
        self.builder.switch_to_block(joined);
        self.frame = frame;
    }

    fn jump(&mut self, block: Block, parameters: &Parameters) {
        let arguments = self.arguments(parameters);
        self.builder.ins().jump(block, &arguments);
    }

    fn arguments(&mut self, parameters: &Parameters) -> Vec<BlockArg> {
        let mut values = vec![self.fuel_plus(parameters.spent)];
        if parameters.pointer {
            values.push(self.address(0));
        }
        for &cell in &parameters.cells {
            values.push(self.bits(cell));
        }
        values.into_iter().map(BlockArg::from).collect()
    }
}
