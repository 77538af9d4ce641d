//! The guard on pointers and frames: the bounds of an array, and the marks of the cells.

use std::mem::offset_of;

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I8;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Type, Value};
use intcodec_optimize::ir::{Reach, Zone};
use intcodec_runtime::memory::{CHUNK_BIAS, CHUNK_BITS};
use intcodec_runtime::native::{HASH_MULTIPLIER, HASH_SHIFT, Listing};

use super::writer::{Writer, field};

const PAST: IntCC = IntCC::UnsignedGreaterThanOrEqual;

/// A guard whose first address has been computed, and whose exits have been made.
pub struct Guard {
    pub reach: Reach,
    pub first: Value,
    pub outside: Block,
    pub marked: Block,
}

impl Guard {
    fn within_reach(&self, out: &mut Writer<'_>, cell: u32) {
        let address = out.add(self.first, cell);
        let is_past = out.compare(address, PAST, field!(reach));
        out.branch(is_past, self.outside, &[]);
    }

    fn last_within_reach(&self, out: &mut Writer<'_>) {
        if self.reach.span > 1 {
            self.within_reach(out, self.reach.span - 1);
        }
    }

    /// Leaves if any of the marks from `marks + index` on is shunned.
    fn unmarked(&self, out: &mut Writer<'_>, marks: Value, index: Value) {
        let (span, first) = (self.reach.span, out.ins().iadd(marks, index));
        let width = 1 << span.ilog2().min(3);
        let kind = Type::int_with_byte_size(width as u16).unwrap_or(I8);
        let mut found = None;
        for start in (0..span).step_by(width as usize) {
            let flags = MemFlagsData::new().with_notrap();
            let some = out.ins().load(kind, flags, first, start.min(span - width) as i32);
            found = Some(found.map_or(some, |found| out.ins().bor(found, some)));
        }
        let mut found = found.expect("a span is not empty");
        if width == 1 {
            found = out.ins().band_imm_u(found, i64::from(self.reach.shunned));
        }
        out.branch(found, self.marked, &[]);
    }

    fn unmarked_in_dense(&self, out: &mut Writer<'_>) {
        let marks = out.get(field!(marks));
        self.unmarked(out, marks, self.first);
    }

    /// Checks cells of the dense array.
    pub fn near(&self, out: &mut Writer<'_>) {
        if self.reach.shunned == 0 {
            self.within_reach(out, 0);
            return self.last_within_reach(out);
        }
        let (other, is_low) = (out.block(true), self.reach.zone == Zone::Low);
        // For a high address the comparison is signed, so that a negative one goes the other way too.
        let code = if is_low { PAST } else { IntCC::SignedLessThan };
        let is_other = out.compare(self.first, code, field!(marked));
        out.branch(is_other, other, &[]);
        if is_low {
            self.last_within_reach(out);
            self.unmarked_in_dense(out);
        } else {
            self.within_reach(out, self.reach.span - 1);
        }
        let done = out.here();

        out.goto_bottom(other);
        self.within_reach(out, 0);
        self.last_within_reach(out);
        if !is_low {
            self.unmarked_in_dense(out);
        }
        out.jump(done, &[]);
        out.goto_bottom(done);
    }

    /// Checks cells of any array, and returns the first one's index.
    pub fn far(&self, out: &mut Writer<'_>) -> Value {
        let [far, search, found, done] = [(); 4].map(|()| out.next_block());
        let (listing, index) = (out.parameter(search), out.parameter(done));
        let is_far = out.compare(self.first, PAST, field!(reach));
        out.branch(is_far, far, &[]);
        self.last_within_reach(out);
        if self.reach.shunned != 0 {
            let is_high = out.compare(self.first, PAST, field!(marked));
            out.branch(is_high, done, &[self.first.into()]);
            self.unmarked_in_dense(out);
        }
        out.jump(done, &[self.first]);

        out.goto_bottom(far);
        let biased = out.add(self.first, CHUNK_BIAS as i64);
        let chunk = out.ins().ushr_imm_u(biased, i64::from(CHUNK_BITS));
        let product = out.ins().imul_imm_s(chunk, HASH_MULTIPLIER as i64);
        let hash = out.ins().ushr_imm_u(product, i64::from(HASH_SHIFT));
        let (mask, listings) = (out.get(field!(listing_mask)), out.get(field!(listings)));
        let offset = out.ins().band(hash, mask);
        let first_listing = out.ins().iadd(listings, offset);
        out.jump(search, &[first_listing]);

        out.goto_bottom(search);
        let [start, len] =
            [offset_of!(Listing, start), offset_of!(Listing, len)].map(|at| out.load(listing, at));
        let distance = out.ins().isub(self.first, start);
        let (is_past, elsewhere) = (out.ins().icmp(PAST, distance, len), out.block(true));
        out.ins().brif(is_past, elsewhere, &[], found, &[]);

        out.goto_bottom(elsewhere);
        let next = out.add(listing, size_of::<Listing>() as i64);
        out.ins().brif(len, search, &[next.into()], self.outside, &[]);

        out.goto_bottom(found);
        if self.reach.span > 1 {
            let last = out.add(distance, self.reach.span - 1);
            let is_past = out.ins().icmp(PAST, last, len);
            out.branch(is_past, self.outside, &[]);
        }
        let shift = out.load(listing, offset_of!(Listing, shift));
        let shifted = out.ins().iadd(self.first, shift);
        if self.reach.shunned != 0 {
            let fields = [offset_of!(Listing, marks_start), offset_of!(Listing, marks_len)];
            let [start, len] = fields.map(|at| out.load(listing, at));
            let distance = out.ins().isub(self.first, start);
            let is_clear = out.ins().icmp(PAST, distance, len);
            out.branch(is_clear, done, &[shifted.into()]);
            let marks = out.load(listing, offset_of!(Listing, marks));
            self.unmarked(out, marks, distance);
        }
        out.jump(done, &[shifted]);
        out.goto_bottom(done);
        index
    }
}
