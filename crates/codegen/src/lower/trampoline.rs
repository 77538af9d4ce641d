//! The way in from the host: a C function that runs regions for as long as one follows another.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, Signature, UserFuncName};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use intcodec_runtime::native::Context;

use super::emitter::{CELL_BYTES, TRUSTED, region_signature};

/// The stack that native calls may use. A deeper program unwinds them, and loses only the
/// prediction of their returns.
const STACK_BYTES: i64 = 128 << 10;

/// `extern "C" fn(context, ip) -> next`
pub fn trampoline(isa: &dyn TargetIsa) -> Function {
    let word = AbiParam::new(I64);
    let signature = Signature {
        params: vec![word; 2],
        returns: vec![word],
        call_conv: isa.default_call_conv(),
    };
    let mut function = Function::with_name_signature(UserFuncName::default(), signature);
    let mut scratch = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(&mut function, &mut scratch);
    let [start, find, look_up, call, done] = [(); 5].map(|()| builder.create_block());
    let (ip, rb) = (builder.append_block_param(find, I64), builder.append_block_param(find, I64));

    builder.append_block_params_for_function_params(start);
    builder.switch_to_block(start);
    let (context, first_ip) = (builder.block_params(start)[0], builder.block_params(start)[1]);
    let field = |builder: &mut FunctionBuilder<'_>, offset: usize| {
        builder.ins().load(I64, TRUSTED, context, offset as i32)
    };
    let stack = builder.ins().get_stack_pointer(I64);
    let limit = builder.ins().iadd_imm_s(stack, -STACK_BYTES);
    builder.ins().store(TRUSTED, limit, context, offset_of!(Context, stack_limit) as i32);
    builder.ins().store(TRUSTED, context, context, offset_of!(Context, this) as i32);
    let first_rb = field(&mut builder, offset_of!(Context, rb));
    builder.ins().jump(find, &[first_ip.into(), first_rb.into()]);

    builder.switch_to_block(find);
    let count = field(&mut builder, offset_of!(Context, entry_count));
    let is_past = builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, ip, count);
    builder.ins().brif(is_past, done, &[], look_up, &[]);

    builder.switch_to_block(look_up);
    let table = field(&mut builder, offset_of!(Context, entries));
    let bytes = builder.ins().ishl_imm_u(ip, i64::from(CELL_BYTES.ilog2()));
    let entry = builder.ins().iadd(table, bytes);
    let region = builder.ins().load(I64, TRUSTED, entry, 0);
    builder.ins().brif(region, call, &[], done, &[]);

    builder.switch_to_block(call);
    let signature = builder.import_signature(region_signature());
    let run = builder.ins().call_indirect(signature, region, &[context, rb, ip]);
    let results = [0, 1].map(|index| builder.inst_results(run)[index].into());
    builder.ins().jump(find, &results);

    builder.switch_to_block(done);
    builder.ins().store(TRUSTED, rb, context, offset_of!(Context, rb) as i32);
    builder.ins().return_(&[ip]);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());
    function
}
