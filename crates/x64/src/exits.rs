//! The code that leaves native code when a guard fails.

use intcodec_optimize::ir::{Exit, Function, SnapshotId, Sum};
use intcodec_runtime::native::{EXITED, ExitReason};
use smallvec::SmallVec;

use crate::assembler::{Arg, Assembler, Label, Mem, RAX, Reg, Section};
use crate::convention::{CELLS, RB, field};
use crate::moves::{self, Source, arg_for};
use crate::registers::Registers;

/// The code for one snapshot, with its values in these places.
struct Stub {
    snapshot: SnapshotId,
    sources: SmallVec<[Source; 8]>,
    label: Label,
    /// The way into it for the last reason.
    reason: (ExitReason, Label),
}

pub struct Exits<'a> {
    function: &'a Function,
    /// The guards of one instruction mostly share a stub.
    last: Option<Stub>,
}

/// Puts a sum in a register.
pub fn load_sum(asm: &mut Assembler, to: Reg, base: Source, offset: i32) {
    match base {
        Source::Constant(base) => asm.constant(to, base.wrapping_add(offset.into())),
        Source::Place(place) => {
            let Arg::Reg(base) = arg_for(place) else {
                moves::copy(asm, to, base);
                return asm.lea(to, Mem::at(to, offset));
            };
            asm.lea(to, Mem::at(base, offset));
        }
    }
}

/// The cell at a constant index, if that is near enough to need no register.
pub fn near_cell(index: Sum) -> Option<Mem> {
    Some(Mem::at(CELLS, i32::try_from(index.constant()?).ok()?.checked_mul(8)?))
}

impl<'a> Exits<'a> {
    pub fn new(function: &'a Function) -> Exits<'a> {
        Exits { function, last: None }
    }

    /// Where to jump in order to leave, with the values where they are now.
    pub fn label(&mut self, asm: &mut Assembler, registers: &Registers<'_>, exit: Exit) -> Label {
        let snapshot = &self.function.snapshots[exit.snapshot as usize];
        let mut sources = SmallVec::new();
        snapshot.operands(|operand| sources.push(registers.source(operand)));
        let shared = self
            .last
            .as_mut()
            .filter(|last| last.snapshot == exit.snapshot && last.sources == sources);
        if let Some(Stub { reason: (reason, label), .. }) = shared
            && *reason == exit.reason
        {
            return *label;
        }
        let section = asm.switch(Section::Exits);
        let way_in = asm.here();
        asm.mov(field!(reason), exit.reason as i32);
        if let Some(stub) = shared {
            asm.jump(stub.label);
            stub.reason = (exit.reason, way_in);
        } else {
            self.last = Some(Stub {
                snapshot: exit.snapshot,
                sources,
                label: asm.here(),
                reason: (exit.reason, way_in),
            });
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
            load_sum(asm, RB, registers.source(snapshot.rb.base), snapshot.rb.offset);
            asm.constant(field!(ip), snapshot.ip as i64);
            asm.constant(RAX, EXITED);
            asm.ret();
        }
        asm.switch(section);
        way_in
    }
}
