//! The pieces that commands are made of: guards, exits, the tape, and calls to the helper.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Block, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::FunctionBuilder;

use super::frame::{Frame, Number};
use super::survey::Survey;
use crate::native::abi::Context;
use crate::native::{Exit, Variant};
use crate::program::LEAST;

const CELL_BYTES: i64 = size_of::<i64>() as i64;
const TRUSTED: MemFlagsData = MemFlagsData::trusted();

/// The C signature of a function from `parameters` words to one.
pub fn signature(isa: &dyn TargetIsa, parameters: usize) -> Signature {
    let mut signature = Signature::new(isa.default_call_conv());
    signature.params = vec![AbiParam::new(I64); parameters];
    signature.returns = vec![AbiParam::new(I64)];
    signature
}

/// An exit whose block is filled in at the end.
struct Departure {
    block: Block,
    code: i64,
    frame: Frame,
}

pub struct Emitter<'a> {
    pub builder: FunctionBuilder<'a>,
    pub isa: &'a dyn TargetIsa,
    pub survey: Survey<'a>,
    pub variant: Variant,
    pub frame: Frame,
    /// The current command.
    pub index: usize,
    /// Where the current command goes if its fast path fails. It is made on first use.
    pub slow_path: Option<Block>,
    context: Value,
    departures: Vec<Departure>,
}

impl<'a> Emitter<'a> {
    pub fn new(
        mut builder: FunctionBuilder<'a>,
        isa: &'a dyn TargetIsa,
        survey: Survey<'a>,
        variant: Variant,
    ) -> Self {
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let context = builder.block_params(entry)[0];
        let [base, fuel] = [offset_of!(Context, pointer), offset_of!(Context, fuel)]
            .map(|field| builder.ins().load(I64, TRUSTED, context, field as i32));
        let frame = Frame::new(base, fuel);
        Emitter {
            builder,
            isa,
            survey,
            variant,
            frame,
            index: 0,
            slow_path: None,
            context,
            departures: Vec::new(),
        }
    }

    /// Leaves at the end of the region, and fills in the exits.
    pub fn finish(mut self) {
        let leave = self.builder.create_block();
        let [code, pointer, fuel] = [(); 3].map(|()| self.builder.append_block_param(leave, I64));
        self.jump_to_leave(leave, self.exit_code(Exit::Finished));
        for Departure { block, code, frame } in std::mem::take(&mut self.departures) {
            self.builder.switch_to_block(block);
            self.frame = frame;
            self.jump_to_leave(leave, code);
        }
        self.builder.switch_to_block(leave);
        for (value, field) in
            [(pointer, offset_of!(Context, pointer)), (fuel, offset_of!(Context, fuel))]
        {
            self.builder.ins().store(TRUSTED, value, self.context, field as i32);
        }
        self.builder.ins().return_(&[code]);
        self.builder.seal_all_blocks();
        self.builder.finalize(self.isa.frontend_config());
    }

    fn exit_code(&self, exit: Exit) -> i64 {
        (self.index as i64) << Exit::BITS | exit as i64
    }

    fn jump_to_leave(&mut self, leave: Block, code: i64) {
        let arguments = [self.builder.ins().iconst(I64, code), self.address(0), self.fuel_plus(0)];
        self.builder.ins().jump(leave, &arguments.map(Into::into));
    }

    /// Leaves before the current command if `condition` is not 0. Returns the block that goes on.
    fn exit_if(&mut self, condition: Value, exit: Exit) -> Block {
        let code = self.exit_code(exit);
        let state = |frame: &Frame| (frame.base, frame.offset, frame.fuel, frame.spent);
        let block = match self.departures.last() {
            Some(last) if last.code == code && state(&last.frame) == state(&self.frame) => {
                last.block
            }
            _ => {
                let block = self.builder.create_block();
                self.builder.set_cold_block(block);
                self.departures.push(Departure { block, code, frame: self.frame.clone() });
                block
            }
        };
        self.branch_off(condition, block)
    }

    fn branch_off(&mut self, condition: Value, block: Block) -> Block {
        let onward = self.builder.create_block();
        self.builder.ins().brif(condition, block, &[], onward, &[]);
        self.builder.switch_to_block(onward);
        onward
    }

    /// Gives up the current command's fast path if `condition` is not 0.
    pub fn divert_if(&mut self, condition: Value) {
        if self.variant == Variant::Leaving {
            self.exit_if(condition, Exit::Slow);
            return;
        }
        let block = *self.slow_path.get_or_insert_with(|| self.builder.create_block());
        self.builder.set_cold_block(block);
        self.branch_off(condition, block);
    }

    pub fn divert_if_compared(&mut self, value: Value, comparison: IntCC, k: i64) {
        let condition = self.builder.ins().icmp_imm_s(comparison, value, k);
        self.divert_if(condition);
    }

    /// Diverts for certain. The rest of the fast path never runs.
    pub fn divert(&mut self) {
        let always = self.builder.ins().iconst(I64, 1);
        self.divert_if(always);
    }

    pub fn exit_if_compared(&mut self, value: Value, comparison: IntCC, k: i64, exit: Exit) {
        let condition = self.builder.ins().icmp_imm_s(comparison, value, k);
        self.exit_if(condition, exit);
    }

    /// Leaves for certain. What is emitted after this never runs.
    pub fn exit(&mut self, exit: Exit) {
        let always = self.builder.ins().iconst(I64, 1);
        self.exit_if(always, exit);
    }

    pub fn value(&mut self, number: Number) -> Value {
        number.value.unwrap_or_else(|| self.builder.ins().iconst(I64, number.low))
    }

    pub fn plus(&mut self, value: Value, k: i64) -> Value {
        if k == 0 { value } else { self.builder.ins().iadd_imm_s(value, k) }
    }

    /// The fuel left, plus `k`.
    pub fn fuel_plus(&mut self, k: i64) -> Value {
        self.plus(self.frame.fuel, k - self.frame.spent)
    }

    pub fn address(&mut self, cell: i64) -> Value {
        self.plus(self.frame.base, (self.frame.offset + cell) * CELL_BYTES)
    }

    fn field(&mut self, offset: usize) -> Value {
        self.builder.ins().load(I64, TRUSTED, self.context, offset as i32)
    }

    /// Leaves unless the cells from `low` to `high` are in the window.
    pub fn check_span(&mut self, span: (i64, i64)) {
        self.check_edges(span, |this, is_outside| _ = this.exit_if(is_outside, Exit::Range));
    }

    /// Addresses are compared as signed numbers, so one that falls below 0 is before the window too.
    fn check_edges(&mut self, (low, high): (i64, i64), fail_if: fn(&mut Self, Value)) {
        let check = |this: &mut Self, cell, beyond: IntCC, edge| {
            let (address, edge) = (this.address(cell), this.field(edge));
            let is_outside = this.builder.ins().icmp(beyond, address, edge);
            fail_if(this, is_outside);
        };
        if low < self.frame.checked_low {
            check(self, low, IntCC::SignedLessThan, offset_of!(Context, start));
            self.frame.checked_low = low;
        }
        if high > self.frame.checked_high {
            check(self, high, IntCC::SignedGreaterThanOrEqual, offset_of!(Context, end));
            self.frame.checked_high = high;
        }
    }

    /// Checks a cell of the current command, along with those that are sure to be needed after it.
    pub fn reach(&mut self, cell: i64) {
        if !self.frame.is_checked(cell) {
            let needs = self.survey.needs(self.index, self.frame.near());
            let (low, high) = needs.span.unwrap_or((cell, cell));
            self.check_span((low.min(cell), high.max(cell)));
        }
    }

    /// Diverts the current command unless a cell is in the window.
    pub fn reach_far(&mut self, cell: i64) {
        self.check_edges((cell, cell), Self::divert_if);
    }

    /// The only way to the tape, so that no access goes unchecked.
    fn location(&mut self, cell: i64) -> (Value, i32) {
        assert!(self.frame.is_checked(cell), "cell {cell} is not known to be in the window");
        match i32::try_from((self.frame.offset + cell) * CELL_BYTES) {
            Ok(displacement) => (self.frame.base, displacement),
            Err(_) => (self.address(cell), 0),
        }
    }

    /// A cell's 64 bits, which may be the marker for a big value.
    pub fn read(&mut self, cell: i64) -> Number {
        let number = self.frame.known(cell).unwrap_or_else(|| {
            let (address, displacement) = self.location(cell);
            Number::any(self.builder.ins().load(I64, TRUSTED, address, displacement))
        });
        self.frame.remember(cell, number);
        number
    }

    /// The same, as a value.
    pub fn bits(&mut self, cell: i64) -> Value {
        let number = self.read(cell);
        self.value(number)
    }

    pub fn read_small(&mut self, cell: i64) -> Number {
        let number = self.read(cell);
        self.small(number)
    }

    /// Writes a small value. No guard of the command may follow.
    pub fn write(&mut self, cell: i64, number: Number) {
        assert!(number.low >= LEAST, "native code writes only small values");
        if self.frame.known(cell) != Some(number) {
            let (value, (address, displacement)) = (self.value(number), self.location(cell));
            self.builder.ins().store(TRUSTED, value, address, displacement);
        }
        self.frame.remember(cell, number);
    }

    /// Has the helper run the current command. Returns the block that goes on after it.
    pub fn call_helper(&mut self) -> Block {
        let index = self.builder.ins().iconst(I64, self.index as i64);
        let arguments = [self.context, index, self.address(0)];
        let signature = self.builder.import_signature(signature(self.isa, arguments.len()));
        let helper = self.field(offset_of!(Context, helper));
        let call = self.builder.ins().call_indirect(signature, helper, &arguments);
        let must_leave = self.builder.inst_results(call)[0];
        self.exit_if(must_leave, Exit::Helper)
    }
}
