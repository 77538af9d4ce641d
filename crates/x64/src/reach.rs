//! The guard on pointers and frames: the bounds of an array, and the marks of the cells.

use std::mem::offset_of;

use intcodec_optimize::ir::{Reach, Zone};
use intcodec_runtime::memory::{CHUNK_BIAS, CHUNK_BITS};
use intcodec_runtime::native::marks::ANY;
use intcodec_runtime::native::{HASH_MULTIPLIER, HASH_SHIFT, Listing};

use crate::assembler::{Alu, Assembler, Cond, Label, Mem, RAX, Reg, Section};
use crate::convention::field;

/// A guard whose operand is in a register, and whose exits have been made.
pub struct Guard {
    pub reach: Reach,
    pub base: Reg,
    pub outside: Label,
    pub marked: Label,
}

impl Guard {
    /// The address of one of its cells, in the base's register if that has it and else in `rax`.
    fn address(&self, asm: &mut Assembler, cell: u32) -> Reg {
        match self.reach.first.offset + cell as i32 {
            0 => self.base,
            offset => {
                asm.lea(RAX, Mem::at(self.base, offset));
                RAX
            }
        }
    }

    fn compare(&self, asm: &mut Assembler, cell: u32, bound: Mem, cond: Cond, label: Label) {
        let address = self.address(asm, cell);
        asm.alu(Alu::Cmp, address, bound);
        asm.jump_if(cond, label);
    }

    fn within_reach(&self, asm: &mut Assembler, cell: u32) {
        self.compare(asm, cell, field!(reach), !Cond::BELOW, self.outside);
    }

    fn last_within_reach(&self, asm: &mut Assembler) {
        if self.reach.span > 1 {
            self.within_reach(asm, self.reach.span - 1);
        }
    }

    /// Leaves if any of the marks from `first` on is shunned.
    fn unmarked(&self, asm: &mut Assembler, first: Mem) {
        let span = self.reach.span;
        let width = 1 << span.ilog2().min(3);
        for start in (0..span).step_by(width as usize) {
            let marks = first.plus(start.min(span - width) as i32);
            if width == 1 {
                asm.test_byte(marks, self.reach.shunned)
            } else {
                asm.test_bytes(marks, width)
            }
            asm.jump_if(!Cond::EQUAL, self.marked);
        }
    }

    fn unmarked_in_dense(&self, asm: &mut Assembler) {
        asm.mov(RAX, field!(marks));
        self.unmarked(asm, Mem::indexed(RAX, self.base, 0, self.reach.first.offset));
    }

    /// Checks cells of the dense array.
    pub fn near(&self, asm: &mut Assembler) {
        if self.reach.shunned == 0 {
            self.within_reach(asm, 0);
            return self.last_within_reach(asm);
        }
        let other = asm.label();
        // Only a frame shuns all marks. A signed comparison sends a negative address the other way too.
        match (self.reach.zone == Zone::Low, self.reach.shunned == ANY) {
            (true, true) => {
                self.compare(asm, 0, field!(gap_start), Cond::LESS, other);
                self.compare(asm, self.reach.span - 1, field!(gap_end), !Cond::BELOW, other);
            }
            (true, false) => {
                self.compare(asm, 0, field!(marked), !Cond::BELOW, other);
                self.unmarked_in_dense(asm);
            }
            (false, false) => {
                self.compare(asm, 0, field!(marked), Cond::LESS, other);
                self.within_reach(asm, 0);
            }
            (false, true) => {
                asm.lea(RAX, Mem::at(self.base, self.reach.first.offset));
                asm.alu(Alu::Sub, RAX, field!(marked));
                asm.alu(Alu::Cmp, RAX, field!(clear));
                asm.jump_if(!Cond::BELOW, other);
            }
        }
        let done = asm.here();
        asm.within(Section::Aside, |asm| {
            asm.bind(other);
            self.within_reach(asm, 0);
            self.last_within_reach(asm);
            self.compare(asm, 0, field!(marked), !Cond::BELOW, done);
            self.unmarked_in_dense(asm);
            asm.jump(done);
        });
    }

    /// Checks cells of any array, and puts the first one's index in `index`.
    pub fn far(&self, asm: &mut Assembler, index: Reg) {
        let [dense, elsewhere, clear, done] = [(); 4].map(|()| asm.label());
        let first = Mem::at(self.base, self.reach.first.offset);
        let listing = |offset: usize| Mem::at(RAX, offset as i32);
        self.compare(asm, 0, field!(reach), Cond::BELOW, dense);
        asm.lea(index, first.plus(CHUNK_BIAS as i32));
        asm.shr(index, CHUNK_BITS as u8);
        asm.constant(RAX, HASH_MULTIPLIER as i64);
        asm.imul(RAX, index.into());
        asm.shr(RAX, HASH_SHIFT);
        asm.alu(Alu::And, RAX, field!(listing_mask));
        asm.alu(Alu::Add, RAX, field!(listings));

        let search = asm.here();
        asm.lea(index, first);
        asm.alu(Alu::Sub, index, listing(offset_of!(Listing, start)));
        asm.alu(Alu::Cmp, index, listing(offset_of!(Listing, len)));
        asm.jump_if(!Cond::BELOW, elsewhere);
        if self.reach.span > 1 {
            asm.alu(Alu::Add, index, self.reach.span as i32);
            asm.alu(Alu::Cmp, index, listing(offset_of!(Listing, len)));
            asm.jump_if(Cond::ABOVE, self.outside);
        }
        let among_marks = asm.label();
        if self.reach.shunned != 0 {
            asm.lea(index, first);
            asm.alu(Alu::Sub, index, listing(offset_of!(Listing, marks_start)));
            asm.alu(Alu::Cmp, index, listing(offset_of!(Listing, marks_len)));
            asm.jump_if(Cond::BELOW, among_marks);
        }
        asm.bind(clear);
        asm.lea(index, first);
        asm.alu(Alu::Add, index, listing(offset_of!(Listing, shift)));
        asm.bind(done);

        asm.within(Section::Aside, |asm| {
            asm.bind(elsewhere);
            asm.alu(Alu::Cmp, listing(offset_of!(Listing, len)), 0);
            asm.jump_if(Cond::EQUAL, self.outside);
            asm.alu(Alu::Add, RAX, size_of::<Listing>() as i32);
            asm.jump(search);

            asm.bind(dense);
            asm.lea(index, first);
            self.last_within_reach(asm);
            if self.reach.shunned != 0 {
                self.compare(asm, 0, field!(marked), !Cond::BELOW, done);
                self.unmarked_in_dense(asm);
                asm.jump(done);

                asm.bind(among_marks);
                asm.alu(Alu::Add, index, listing(offset_of!(Listing, marks)));
                self.unmarked(asm, Mem::at(index, 0));
            }
            asm.jump(if self.reach.shunned != 0 { clear } else { done });
        });
    }
}
