//! The native calling convention, and the small pieces of IR that everything else is made of.

use std::mem::offset_of;
use std::ops::{Deref, DerefMut};

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{
    AbiParam, Block, BlockArg, FuncRef, Function, InstBuilder, MemFlagsData, SigRef, Signature,
    Value,
};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_module::{Linkage, Module};
use intcodec_runtime::native::{Context, Exit, INPUT_SYMBOL, OUTPUT_SYMBOL};

use super::state::Bits;
use crate::Error;

pub const CELL_BYTES: i32 = 8;
pub const TRUSTED: MemFlagsData = MemFlagsData::trusted();

/// `(context, rb, ip) -> (next, rb)`
pub fn region_signature() -> Signature {
    let word = AbiParam::new(I64);
    Signature { params: vec![word; 3], returns: vec![word; 2], call_conv: CallConv::Tail }
}

/// The runtime's I/O functions.
#[derive(Clone, Copy)]
pub struct Ports {
    pub input: FuncRef,
    pub output: FuncRef,
}

pub fn import_ports(module: &mut dyn Module, function: &mut Function) -> Result<Ports, Error> {
    let signature = Signature {
        params: vec![AbiParam::new(I64); 2],
        returns: vec![AbiParam::new(I8)],
        ..module.make_signature()
    };
    let mut import = |name| {
        let id = module.declare_function(name, Linkage::Import, &signature)?;
        Ok::<_, Error>(module.declare_func_in_func(id, function))
    };
    Ok(Ports { input: import(INPUT_SYMBOL)?, output: import(OUTPUT_SYMBOL)? })
}

/// A cursor in a region's function. Blocks can be left unfinished and taken up again later.
pub struct Emitter<'a> {
    cursor: FuncCursor<'a>,
    pub isa: &'a dyn TargetIsa,
    pub ports: Ports,
    pub context: Value,
    pub cells: Value,
    entry: Block,
    signature: SigRef,
    /// Takes `(next, rb)` and returns them.
    leave: Block,
    /// Takes `(next, rb)`, and goes on in the region that has an entry there, if any.
    dispatch: Option<Block>,
    /// The guards' exits, which are filled in last.
    exits: Vec<(Exit, Value, Block)>,
}

impl<'a> Emitter<'a> {
    pub fn new(
        function: &'a mut Function,
        isa: &'a dyn TargetIsa,
        ports: Ports,
        makes_calls: bool,
    ) -> Emitter<'a> {
        let signature = function.import_signature(region_signature());
        let [entry, leave] = [(); 2].map(|()| function.dfg.make_block());
        let [context, ..] = [(); 3].map(|()| function.dfg.append_block_param(entry, I64));
        let results = [(); 2].map(|()| function.dfg.append_block_param(leave, I64));
        let mut cursor = FuncCursor::new(function);
        cursor.insert_block(entry);
        cursor.insert_block(leave);
        cursor.ins().return_(&results);
        cursor.func.layout.set_cold(leave);
        cursor.goto_bottom(entry);
        let cells = cursor.ins().load(I64, TRUSTED, context, offset_of!(Context, cells) as i32);
        let this = offset_of!(Context, this) as i32;
        let context =
            if makes_calls { cursor.ins().load(I64, TRUSTED, context, this) } else { context };
        Emitter {
            cursor,
            isa,
            ports,
            context,
            cells,
            entry,
            signature,
            leave,
            dispatch: None,
            exits: Vec::new(),
        }
    }

    pub fn entry_rb(&self) -> Value {
        self.func.dfg.block_params(self.entry)[1]
    }

    pub fn entry_ip(&self) -> Value {
        self.func.dfg.block_params(self.entry)[2]
    }

    pub fn block(&mut self) -> Block {
        let block = self.func.dfg.make_block();
        self.func.layout.append_block(block);
        block
    }

    pub fn cold_block(&mut self) -> Block {
        let block = self.block();
        self.func.layout.set_cold(block);
        block
    }

    /// A block that is as cold as the current one.
    pub fn next_block(&mut self) -> Block {
        if self.func.layout.is_cold(self.here()) { self.cold_block() } else { self.block() }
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

    /// Goes to `block` if `condition` holds, and carries on emitting for when it does not.
    pub fn branch(&mut self, condition: Value, block: Block, arguments: &[BlockArg]) {
        let next = self.next_block();
        self.ins().brif(condition, block, arguments, next, &[]);
        self.goto_bottom(next);
    }

    pub fn constant(&mut self, value: i64) -> Value {
        self.ins().iconst(I64, value)
    }

    pub fn value(&mut self, bits: Bits) -> Value {
        bits.value.unwrap_or_else(|| self.constant(bits.range.low))
    }

    pub fn add(&mut self, value: Value, constant: impl Into<i64>) -> Value {
        match constant.into() {
            0 => value,
            constant => self.ins().iadd_imm_s(value, constant),
        }
    }

    /// Loads the field of the [`Context`] at this offset.
    pub fn field(&mut self, offset: usize) -> Value {
        self.cursor.ins().load(I64, TRUSTED, self.context, offset as i32)
    }

    pub fn context_argument(&mut self) -> Value {
        self.field(offset_of!(Context, this))
    }

    /// Whether `index` is past the length in a field of the context. A negative one is.
    pub fn is_past(&mut self, index: Value, length_offset: usize) -> Value {
        let length = self.field(length_offset);
        self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, length)
    }

    /// The address of an element in an array of words.
    pub fn element(&mut self, array: Value, index: Value) -> Value {
        let bytes = self.ins().ishl_imm_u(index, i64::from(CELL_BYTES.ilog2()));
        self.ins().iadd(array, bytes)
    }

    /// The block that leaves native code with `exit`, whose delta is relative to `base`.
    pub fn exit(&mut self, exit: Exit, base: Value) -> Block {
        match self.exits.last() {
            Some(&(last, last_base, block)) if (last, last_base) == (exit, base) => block,
            _ => {
                let block = self.cold_block();
                self.exits.push((exit, base, block));
                block
            }
        }
    }

    /// The region with an entry at `ip`. If there is none, this region returns `ip` instead.
    /// `known` is that address, if it is a constant inside the table.
    pub fn find_entry(&mut self, ip: Value, known: Option<u32>, rb: Value) -> Value {
        let (leave, results) = (self.leave, [ip.into(), rb.into()]);
        if known.is_none() {
            let is_past = self.is_past(ip, offset_of!(Context, entry_count));
            self.branch(is_past, leave, &results);
        }
        let table = self.field(offset_of!(Context, entries));
        let (address, offset) = known
            .map_or_else(|| (self.element(table, ip), 0), |ip| (table, ip as i32 * CELL_BYTES));
        let function = self.ins().load(I64, TRUSTED, address, offset);
        let is_missing = self.ins().icmp_imm_s(IntCC::Equal, function, 0);
        self.branch(is_missing, leave, &results);
        function
    }

    /// Calls a region, and returns its `(next, rb)`.
    pub fn call(&mut self, function: Value, ip: Value, rb: Value) -> (Value, Value) {
        let context = self.context_argument();
        let call = self.cursor.ins().call_indirect(self.signature, function, &[context, rb, ip]);
        let results = self.func.dfg.inst_results(call);
        (results[0], results[1])
    }

    /// Goes on at `ip` in another region, or else returns it.
    pub fn tail_call(&mut self, ip: Value, rb: Value) {
        let function = self.find_entry(ip, None, rb);
        let context = self.context_argument();
        self.cursor.ins().return_call_indirect(self.signature, function, &[context, rb, ip]);
    }

    /// A cold block that takes `(ip, rb)` and makes a [`Emitter::tail_call`].
    pub fn dispatch(&mut self) -> Block {
        let block = self.dispatch.unwrap_or_else(|| self.cold_block());
        *self.dispatch.insert(block)
    }

    pub fn finish(mut self) {
        if let Some(block) = self.dispatch {
            let (ip, rb) = (self.parameter(block), self.parameter(block));
            self.goto_bottom(block);
            self.tail_call(ip, rb);
        }
        for (exit, base, block) in std::mem::take(&mut self.exits) {
            self.goto_bottom(block);
            let code = self.constant(exit.encode());
            self.jump(self.leave, &[code, base]);
        }
    }
}

impl<'a> Deref for Emitter<'a> {
    type Target = FuncCursor<'a>;

    fn deref(&self) -> &FuncCursor<'a> {
        &self.cursor
    }
}

impl<'a> DerefMut for Emitter<'a> {
    fn deref_mut(&mut self) -> &mut FuncCursor<'a> {
        &mut self.cursor
    }
}
