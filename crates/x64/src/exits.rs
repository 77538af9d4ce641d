//! The code that leaves native code when a guard fails.

use intcodec_abi::EXITED;
use intcodec_ir::{Exit, Function, Sum};
use smallvec::SmallVec;

use crate::assembler::{Assembler, Label, Mem, RAX, Reg, Section};
use crate::convention::{BP, CELLS, field};
use crate::moves::{self, MoveSource, REGISTERS};
use crate::registers::Registers;

/// The code for one snapshot, with its values in these places.
struct Stub {
    sources: SmallVec<[MoveSource; 8]>,
    label: Label,
    /// The last reason, and the code that sets it and then leads here.
    reason: (u8, Label),
}

pub struct Exits<'a> {
    function: &'a Function,
    /// The last stub for each snapshot. The guards of one instruction mostly share it.
    stubs: Vec<Option<Box<Stub>>>,
}

/// Puts a sum in a register.
pub fn load_sum(asm: &mut Assembler, to: Reg, base: MoveSource, offset: i32) {
    match base {
        MoveSource::Constant(base) => asm.constant(to, base.wrapping_add(offset.into())),
        MoveSource::Location(reg @ ..REGISTERS) => asm.lea(to, Mem::at(Reg(reg as u8), offset)),
        _ => {
            moves::copy(asm, to, base);
            asm.lea(to, Mem::at(to, offset));
        }
    }
}

/// The cell at a constant index, if that is near enough to need no register.
pub fn near_cell(index: Sum) -> Option<Mem> {
    Some(Mem::at(CELLS, i32::try_from(index.constant()?).ok()?.checked_mul(8)?))
}

impl<'a> Exits<'a> {
    pub fn new(function: &'a Function) -> Exits<'a> {
        Exits { function, stubs: function.snapshots.iter().map(|_| None).collect() }
    }

    /// Where to jump in order to leave, with the values where they are now.
    pub fn label(&mut self, asm: &mut Assembler, registers: &Registers<'_>, exit: Exit) -> Label {
        let snapshot = &self.function.snapshots[exit.snapshot as usize];
        let mut sources = SmallVec::new();
        snapshot.operands(|operand| sources.push(registers.source(operand)));
        let last = &mut self.stubs[exit.snapshot as usize];
        let shared = last.as_deref_mut().filter(|last| last.sources == sources);
        if let Some(Stub { reason: (reason, label), .. }) = shared
            && *reason == exit.reason
        {
            return *label;
        }
        let section = asm.switch(Section::Exits);
        let entry = asm.here();
        asm.mov(field!(reason), i32::from(exit.reason));
        if let Some(stub) = shared {
            asm.jump(stub.label);
            stub.reason = (exit.reason, entry);
        } else {
            *last =
                Some(Box::new(Stub { sources, label: asm.here(), reason: (exit.reason, entry) }));
            for &(index, value) in &snapshot.stores {
                let cell = near_cell(index).unwrap_or_else(|| {
                    load_sum(asm, RAX, registers.source(index.base), index.offset);
                    Mem::indexed(CELLS, RAX, 3, 0)
                });
                moves::copy(asm, cell, registers.source(value));
            }
            if let Some(fuel) = snapshot.fuel {
                load_sum(asm, RAX, registers.source(fuel.base), fuel.offset);
                asm.mov(field!(fuel), RAX);
            }
            load_sum(asm, BP, registers.source(snapshot.bp.base), snapshot.bp.offset);
            asm.constant(field!(ip), snapshot.ip as i64);
            asm.constant(RAX, EXITED);
            asm.ret();
        }
        asm.switch(section);
        entry
    }
}
