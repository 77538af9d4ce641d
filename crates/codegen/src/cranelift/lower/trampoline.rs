//! The way in from the host: a C function that runs functions for as long as one follows another.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, Signature, UserFuncName};
use cranelift_codegen::isa::TargetIsa;
use intcodec_abi::{FIND_HELPER, STACK_BYTES};

use super::writer::{Writer, field};

/// `extern "C" fn(context)`
pub fn trampoline(isa: &dyn TargetIsa) -> Function {
    let params = vec![AbiParam::new(I64)];
    let signature = Signature { params, returns: Vec::new(), call_conv: isa.default_call_conv() };
    let mut function = Function::with_name_signature(UserFuncName::default(), signature);
    let mut out = Writer::new(&mut function, isa);
    let [find, call, far, missing, done] = [(); 5].map(|()| out.block(false));
    let [ip, bp, callee] = [find, find, call].map(|block| out.parameter(block));

    let stack = out.ins().get_stack_pointer(I64);
    let limit = out.add(stack, -STACK_BYTES);
    out.set(field!(stack_limit), limit);
    out.set(field!(this), out.context);
    let first = [field!(ip), field!(bp)].map(|field| out.get(field));
    out.jump(find, &first);

    out.goto_bottom(find);
    let near = out.look_up(ip, [far, missing], &[]);
    out.jump(call, &[near]);

    out.goto_bottom(far);
    let has_exited = out.ins().icmp_imm_s(IntCC::SignedLessThan, ip, 0);
    out.branch(has_exited, done, &[]);
    let found = out.call_helper(FIND_HELPER, &[ip]);
    out.ins().brif(found, call, &[found.into()], missing, &[]);

    out.goto_bottom(call);
    let results = out.call_function(callee, ip, bp);
    out.jump(find, &results);

    out.goto_bottom(missing);
    out.set(field!(ip), ip);
    out.jump(done, &[]);

    out.goto_bottom(done);
    out.set(field!(bp), bp);
    out.ins().return_(&[]);
    function
}
