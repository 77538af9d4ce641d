//! The native calling convention, and the small pieces of IR that everything else is made of.

use std::mem::offset_of;
use std::ops::{Deref, DerefMut};

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    AbiParam, Block, BlockArg, Function, InstBuilder, MemFlagsData, SigRef, Signature, Value,
};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use intcodec_abi::Context;

use super::location::{Location, Role};

pub const WORD_BYTES: i32 = 8;
pub const TRUSTED: MemFlagsData = MemFlagsData::trusted();

/// The offset of a field of the [`Context`].
macro_rules! field {
    ($name:ident) => {
        std::mem::offset_of!(intcodec_abi::Context, $name)
    };
}
pub(super) use field;

/// How a function goes on in another one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Calls {
    /// It calls or jumps, in Cranelift's `tail` convention.
    Native,
    /// It returns the address, in the System V convention. The others may then have any.
    ByReturn,
}

/// `(context, bp, ip) -> (next, bp)`
pub fn function_signature(calls: Calls) -> Signature {
    let word = AbiParam::new(I64);
    let call_conv = if calls == Calls::Native { CallConv::Tail } else { CallConv::SystemV };
    Signature { params: vec![word; 3], returns: vec![word; 2], call_conv }
}

/// A cursor in a function whose first parameter is the context.
pub struct Writer<'a> {
    cursor: FuncCursor<'a>,
    pub isa: &'a dyn TargetIsa,
    pub context: Value,
    pub params: Vec<Value>,
    location: Location,
    pub function_signature: SigRef,
    helper_signature: SigRef,
}

impl<'a> Writer<'a> {
    /// Starts at the entry of an empty function.
    pub fn new(function: &'a mut Function, isa: &'a dyn TargetIsa) -> Writer<'a> {
        let word = vec![AbiParam::new(I64)];
        let helper =
            Signature { params: word.clone(), returns: word, call_conv: isa.default_call_conv() };
        let helper_signature = function.import_signature(helper);
        let function_signature = function.import_signature(function_signature(Calls::Native));
        let entry = function.dfg.make_block();
        let params: Vec<Value> = (0..function.signature.params.len())
            .map(|_| function.dfg.append_block_param(entry, I64))
            .collect();
        let mut cursor = FuncCursor::new(function);
        cursor.insert_block(entry);
        let (context, location) = (params[0], Location { block: 0, role: Role::None });
        Writer { cursor, isa, context, params, location, function_signature, helper_signature }
    }

    /// Gives the instructions from here on a location.
    pub fn locate(&mut self, location: Location) {
        self.location = location;
        self.cursor.set_srcloc(location.into());
    }

    /// Gives the instructions that `add` makes a role.
    pub fn in_role<T>(&mut self, role: Role, add: impl FnOnce(&mut Self) -> T) -> T {
        self.locate(Location { role, ..self.location });
        let result = add(self);
        self.locate(Location { role: Role::None, ..self.location });
        result
    }

    pub fn block(&mut self, is_cold: bool) -> Block {
        let block = self.func.dfg.make_block();
        self.func.layout.append_block(block);
        if is_cold {
            self.func.layout.set_cold(block);
        }
        block
    }

    pub fn here(&self) -> Block {
        self.current_block().expect("the cursor is always in a block")
    }

    pub fn parameter(&mut self, block: Block) -> Value {
        self.func.dfg.append_block_param(block, I64)
    }

    pub fn jump(&mut self, block: Block, arguments: &[Value]) {
        let arguments: Vec<BlockArg> = arguments.iter().map(|&value| value.into()).collect();
        self.ins().jump(block, &arguments);
    }

    /// Goes to `block` if `condition` holds, and carries on for when it does not.
    pub fn branch(&mut self, condition: Value, block: Block, arguments: &[BlockArg]) {
        let is_cold = self.func.layout.is_cold(self.here());
        let next = self.block(is_cold);
        self.ins().brif(condition, block, arguments, next, &[]);
        self.goto_bottom(next);
    }

    pub fn constant(&mut self, value: i64) -> Value {
        self.ins().iconst(I64, value)
    }

    pub fn add(&mut self, value: Value, constant: impl Into<i64>) -> Value {
        match constant.into() {
            0 => value,
            constant => self.ins().iadd_imm_s(value, constant),
        }
    }

    /// The same number as a value of its own. The register allocator then need not give all that flows
    /// into the first the register that a calling convention asks of the other.
    pub fn copy(&mut self, value: Value) -> Value {
        self.ins().iadd_imm_s(value, 0)
    }

    /// The same value, which Cranelift will not compute anew as a part of another instruction. That would
    /// keep its operands alive, and so cost a loop a move on each trip.
    pub fn opaque(&mut self, value: Value) -> Value {
        self.ins().bitcast(I64, MemFlagsData::new(), value)
    }

    pub fn load(&mut self, structure: Value, offset: usize) -> Value {
        self.ins().load(I64, TRUSTED, structure, offset as i32)
    }

    pub fn get(&mut self, field: usize) -> Value {
        self.load(self.context, field)
    }

    pub fn set(&mut self, field: usize, value: Value) {
        self.cursor.ins().store(TRUSTED, value, self.context, field as i32);
    }

    /// Compares a value with a field of the context.
    pub fn compare(&mut self, value: Value, code: IntCC, field: usize) -> Value {
        let bound = self.get(field);
        self.ins().icmp(code, value, bound)
    }

    /// The address of an element in an array of words.
    pub fn element(&mut self, array: Value, index: Value) -> Value {
        let bytes = self.ins().ishl_imm_u(index, i64::from(WORD_BYTES.ilog2()));
        self.ins().iadd(array, bytes)
    }

    /// Calls a helper, and returns its answer.
    pub fn call_helper(&mut self, helper: u8, arguments: &[Value]) -> Value {
        for (index, &argument) in arguments.iter().enumerate() {
            self.set(offset_of!(Context, arguments) + index * WORD_BYTES as usize, argument);
        }
        let (helpers, context) = (self.get(field!(helpers)), self.get(field!(this)));
        let helper = self.load(helpers, usize::from(helper) * WORD_BYTES as usize);
        let call = self.cursor.ins().call_indirect(self.helper_signature, helper, &[context]);
        self.func.dfg.first_result(call)
    }

    /// The code in the table of entries for `ip`. Goes to `far` if the table is too short, and to
    /// `missing` if it has none, both with `arguments`.
    pub fn look_up(
        &mut self,
        ip: Value,
        [far, missing]: [Block; 2],
        arguments: &[BlockArg],
    ) -> Value {
        let is_past = self.compare(ip, IntCC::UnsignedGreaterThanOrEqual, field!(entry_count));
        self.branch(is_past, far, arguments);
        let table = self.get(field!(entries));
        let entry = self.element(table, ip);
        let function = self.load(entry, 0);
        let is_missing = self.ins().icmp_imm_s(IntCC::Equal, function, 0);
        self.branch(is_missing, missing, arguments);
        function
    }

    /// Calls a function, and returns its `(next, bp)`.
    pub fn call_function(&mut self, function: Value, ip: Value, bp: Value) -> [Value; 2] {
        let context = self.get(field!(this));
        let call =
            self.cursor.ins().call_indirect(self.function_signature, function, &[context, bp, ip]);
        [0, 1].map(|index| self.func.dfg.inst_results(call)[index])
    }
}

impl<'a> Deref for Writer<'a> {
    type Target = FuncCursor<'a>;

    fn deref(&self) -> &FuncCursor<'a> {
        &self.cursor
    }
}

impl<'a> DerefMut for Writer<'a> {
    fn deref_mut(&mut self) -> &mut FuncCursor<'a> {
        &mut self.cursor
    }
}
