//! How functions are entered, find each other and call helpers.
//!
//! A function is called or jumped to with the base pointer in [`BP`], and returns the next address in
//! `rax`. Its only stack is its return address. [`CONTEXT`] and [`CELLS`] never change, and `rax` holds
//! nothing from one operation to the next.

use std::mem::offset_of;

use intcodec_abi::{Context, FIND_HELPER, STACK_BYTES};

use crate::assembler::{
    Alu, Assembler, Cond, Label, MachineCode, Mem, Prologue, RAX, RBP, RBX, RCX, RDI, RDX, RSI,
    RSP, Reg,
};

pub const BP: Reg = RBX;
pub const CELLS: Reg = Reg(14);
pub const CONTEXT: Reg = Reg(15);

/// The registers that a helper may change, on any system.
pub const VOLATILE: [Reg; 8] = [RCX, RDX, RSI, RDI, Reg(8), Reg(9), Reg(10), Reg(11)];
/// Those that the host expects back, on any system.
const PRESERVED: [Reg; 8] = [RBX, RBP, RSI, RDI, Reg(12), Reg(13), CELLS, CONTEXT];
/// The stack that a C function may use above its return address, on any system.
const SHADOW_BYTES: i32 = 32;

/// How the host calls C functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    /// As on every system but Windows.
    SystemV,
    /// As on Windows.
    Windows,
}

impl Convention {
    /// That of this process.
    pub const HOST: Convention =
        if cfg!(windows) { Convention::Windows } else { Convention::SystemV };

    /// Where a function takes its first argument.
    fn argument(self) -> Reg {
        if self == Convention::Windows { RCX } else { RDI }
    }
}

/// A field of the [`Context`].
macro_rules! field {
    ($name:ident) => {
        $crate::convention::in_context(std::mem::offset_of!(intcodec_abi::Context, $name))
    };
}
pub(crate) use field;

pub fn in_context(offset: usize) -> Mem {
    Mem::at(CONTEXT, offset as i32)
}

pub fn argument(index: usize) -> Mem {
    in_context(offset_of!(Context, arguments) + 8 * index)
}

/// A place to keep a register while no other function runs.
pub fn saved(index: usize) -> Mem {
    in_context(offset_of!(Context, saved) + 8 * index)
}

/// Calls a helper. Its answer is then in `rax`.
pub fn call_helper(asm: &mut Assembler, helper: u8) {
    asm.mov(RAX, field!(helpers));
    asm.mov(RAX, Mem::at(RAX, 8 * i32::from(helper)));
    let gate = asm.helper_gate();
    asm.call(gate);
}

/// Calls the function in `rax` in a way that suits either convention.
pub fn helper_gate(asm: &mut Assembler) {
    let (start, gate) = (asm.offset(), asm.helper_gate());
    asm.bind(gate);
    let pushes = push_all(asm, &[RBP]);
    asm.mov(RBP, RSP);
    let frame_set = Some(asm.offset() - start);
    asm.alu(Alu::And, RSP, -16);
    asm.lea(RSP, Mem::at(RSP, -SHADOW_BYTES));
    asm.mov(Convention::SystemV.argument(), CONTEXT);
    asm.mov(Convention::Windows.argument(), CONTEXT);
    asm.call_to(RAX);
    asm.mov(RSP, RBP);
    asm.pop(RBP);
    asm.ret();
    asm.prologues.push(Prologue { code: start..asm.offset(), pushes, frame_set });
}

/// Pushes registers at the start of a routine, and says where each push ends.
fn push_all(asm: &mut Assembler, registers: &[Reg]) -> Vec<(u8, usize)> {
    let start = asm.offset();
    let push = |&reg: &Reg| {
        asm.push(reg);
        (reg.0, asm.offset() - start)
    };
    registers.iter().map(push).collect()
}

/// Puts the code for the address in `rax` into `rcx`. Goes to `far` if the table is too short to
/// say, and to `missing` if it has none.
pub fn look_up(asm: &mut Assembler, far: Label, missing: Label) {
    asm.alu(Alu::Cmp, RAX, field!(entry_count));
    asm.jump_if(!Cond::BELOW, far);
    asm.mov(RCX, field!(entries));
    asm.mov(RCX, Mem::indexed(RCX, RAX, 3, 0));
    asm.test(RCX);
    asm.jump_if(Cond::EQUAL, missing);
}

/// The same for an address past the table, or for the sign of an exit.
fn look_up_far(asm: &mut Assembler, missing: Label) {
    asm.test(RAX);
    asm.jump_if(Cond::SIGN, missing);
    asm.mov(argument(0), RAX);
    call_helper(asm, FIND_HELPER);
    asm.mov(RCX, RAX);
    asm.mov(RAX, argument(0));
    asm.test(RCX);
    asm.jump_if(Cond::EQUAL, missing);
}

/// Goes on at the address in `rax`, or returns it if no function has an entry there.
pub fn dispatch(asm: &mut Assembler) {
    let (far, missing) = (asm.label(), asm.label());
    look_up(asm, far, missing);
    asm.jump_to(RCX);
    asm.bind(far);
    look_up_far(asm, missing);
    asm.jump_to(RCX);
    asm.bind(missing);
    asm.ret();
}

/// The way in from the host: `extern "C" fn(context)`.
pub fn trampoline(convention: Convention) -> MachineCode {
    let mut asm = Assembler::default();
    let [far, missing, exited] = [(); 3].map(|()| asm.label());
    let pushes = push_all(&mut asm, &PRESERVED);
    asm.mov(CONTEXT, convention.argument());
    asm.lea(RAX, Mem::at(RSP, -STACK_BYTES));
    asm.mov(field!(stack_limit), RAX);
    asm.mov(CELLS, field!(cells));
    asm.mov(BP, field!(bp));
    asm.mov(RAX, field!(ip));

    let next = asm.here();
    look_up(&mut asm, far, missing);
    let found = asm.here();
    asm.call_to(RCX);
    asm.jump(next);
    asm.bind(far);
    look_up_far(&mut asm, missing);
    asm.jump(found);

    asm.bind(missing);
    asm.test(RAX);
    asm.jump_if(Cond::SIGN, exited);
    asm.mov(field!(ip), RAX);
    asm.bind(exited);
    asm.mov(field!(bp), BP);
    PRESERVED.iter().rev().for_each(|&reg| asm.pop(reg));
    asm.ret();
    asm.prologues.push(Prologue { code: 0..asm.offset(), pushes, frame_set: None });
    helper_gate(&mut asm);
    asm.finish()
}

/// An entry of this convention to a System V function `(context, bp, ip) -> (next, bp)`, whose code is
/// to follow these bytes. Their length is a multiple of [`MachineCode::ALIGNMENT`].
pub fn adapter() -> Vec<u8> {
    let mut asm = Assembler::default();
    let function = asm.label();
    asm.mov(RBP, RSP);
    asm.alu(Alu::And, RSP, -16);
    asm.mov(field!(this), CONTEXT);
    asm.mov(RDI, CONTEXT);
    asm.mov(RSI, BP);
    asm.mov(RDX, RAX);
    asm.call(function);
    asm.mov(BP, RDX);
    asm.mov(RSP, RBP);
    asm.ret();
    asm.align(MachineCode::ALIGNMENT);
    asm.bind(function);
    asm.finish().bytes
}
