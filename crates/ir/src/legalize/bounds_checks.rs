//! Bounds checks, as comparisons with the context's bounds and loads from its tables.
//!
//! Each zone has a fast path for the addresses that it expects, and a cold one that is right for any
//! address in the dense array. Only [`Zone::Far`] also searches the far arrays.

use std::mem::offset_of;

use intcodec_abi::{Bucket, CHUNK_BIAS, CHUNK_BITS, HASH_MULTIPLIER, HASH_SHIFT};

use crate::builder::Builder;
use crate::function::{BlockId, Edge, Terminator};
use crate::op::{BoundsCheck, Op, Zone};
use crate::operand::{Condition, Global, Operand, Operator, Relation, Sum, Value};

/// Adds a check's operations, and goes on in a block in which `result` is what the check gives.
pub fn expand(build: &mut Builder, check: BoundsCheck, result: Value) {
    let mut expansion = Expansion { build, check };
    match (check.zone, check.forbidden) {
        (Zone::Far, _) => expansion.in_any_array(result),
        (_, 0) => expansion.guard_dense_bounds(),
        (_, u8::MAX) => expansion.dense_with_no_marks(),
        (Zone::Low, _) => expansion.low_cell(),
        (Zone::High, _) => expansion.high_cell(),
    }
}

struct Expansion<'a> {
    build: &'a mut Builder,
    check: BoundsCheck,
}

fn below(a: Operand, b: impl Into<Operand>) -> Condition {
    Condition::new(a, Relation::Below, b)
}

impl Expansion<'_> {
    /// The first address. Each path computes its own, so that none has to keep it in a register.
    fn first(&mut self) -> Operand {
        self.build.total(self.check.first)
    }

    fn last(&mut self) -> Operand {
        self.build.total(self.check.first.plus(self.check.span as i32 - 1))
    }

    fn guard_inside(&mut self, condition: Condition) {
        self.build.push(Op::Guard(condition, self.check.outside));
    }

    fn guard_first_in_dense(&mut self) {
        let first = self.first();
        self.guard_inside(below(first, Global::Bound));
    }

    fn guard_last_in_dense(&mut self) {
        if self.check.span > 1 {
            let last = self.last();
            self.guard_inside(below(last, Global::Bound));
        }
    }

    fn guard_dense_bounds(&mut self) {
        self.guard_first_in_dense();
        self.guard_last_in_dense();
    }

    /// Exits if any of the span's marks is forbidden. They start at this offset in this table.
    fn guard_marks(&mut self, table: Operand, offset: Sum) {
        let BoundsCheck { span, forbidden, marked, .. } = self.check;
        let bytes = 1 << span.ilog2().min(3);
        let mut found = 0.into();
        for start in (0..span).step_by(bytes as usize) {
            // The last load may overlap the one before.
            let offset = offset.plus(start.min(span - bytes) as i32);
            let marks = self.build.push(Op::LoadHost { table, offset, bytes });
            found = self.build.wrapping(Operator::Or, found, marks);
        }
        let is_clear = match forbidden {
            u8::MAX => Condition::new(found, Relation::Equal, 0),
            mask => Condition::new(found, Relation::Disjoint, i64::from(mask)),
        };
        self.build.push(Op::Guard(is_clear, marked));
    }

    /// The same for any cells of the dense array. Past the marks it reads the zeros at their end.
    fn guard_dense_marks(&mut self) {
        let (first, end) = (self.first(), Global::MarksLen.into());
        let offset = self.build.select(below(first, end), first, end);
        self.guard_marks(Global::Marks.into(), Sum::of(offset));
    }

    /// Ends the current block in `likely` if the condition holds, and goes on in `unlikely`.
    fn branch(&mut self, condition: Condition, likely: BlockId, unlikely: BlockId) {
        let edges = [likely, unlikely].map(Edge::to);
        self.build.terminate(Terminator::Branch(condition, edges, None));
        self.build.block = unlikely;
    }

    /// Ends the current block in another, and goes on there.
    fn join(&mut self, block: BlockId) {
        self.build.jump(block, Vec::new());
        self.build.block = block;
    }

    /// One cell, most likely among the marks, all of which are in bounds.
    fn low_cell(&mut self) {
        let (past_marks, done) = (self.build.new_block(true), self.build.new_block(false));
        let first = self.first();
        self.build.require(below(first, Global::MarksLen), past_marks);
        self.guard_marks(Global::Marks.into(), self.check.first);
        self.build.jump(done, Vec::new());

        self.build.block = past_marks;
        self.guard_first_in_dense();
        self.join(done);
    }

    /// One cell, most likely past the marks.
    fn high_cell(&mut self) {
        let (among_marks, done) = (self.build.new_block(true), self.build.new_block(false));
        let first = self.first();
        self.guard_inside(below(first, Global::Bound));
        self.branch(below(first, Global::MarksLen).negated(), done, among_marks);
        self.guard_marks(Global::Marks.into(), self.check.first);
        self.join(done);
    }

    /// Cells that most likely lie in a stretch which is known to have no marks: the gap if they are low,
    /// and else the one past all marks.
    fn dense_with_no_marks(&mut self) {
        let (elsewhere, done) = (self.build.new_block(true), self.build.new_block(false));
        let first = self.first();
        let is_in_stretch = if self.check.zone == Zone::Low {
            // This comparison is signed, so that a negative address fails it.
            let is_before_gap = Condition::new(first, Relation::Less, Global::GapStart);
            self.build.require(is_before_gap.negated(), elsewhere);
            below(self.last(), Global::GapEnd)
        } else {
            below(self.build.wrapping(Operator::Sub, first, Global::MarksLen), Global::UnmarkedLen)
        };
        self.branch(is_in_stretch, done, elsewhere);
        self.guard_dense_bounds();
        self.guard_dense_marks();
        self.join(done);
    }

    /// Cells that most likely lie in a far array. Their index becomes `result`.
    fn in_any_array(&mut self, result: Value) {
        let (dense, done) = (self.build.new_block(true), self.build.new_block(false));
        self.build.function.blocks[done].params.push(result);
        let first = self.first();
        self.build.require(below(first, Global::Bound).negated(), dense);
        let bucket = self.find_bucket(first);
        if self.check.forbidden != 0 {
            self.guard_far_marks(first, bucket);
        }
        let shift = self.field_of(bucket, offset_of!(Bucket, shift));
        let index = self.build.wrapping(Operator::Add, shift, first);
        self.build.jump(done, vec![index]);

        self.build.block = dense;
        self.guard_last_in_dense();
        if self.check.forbidden != 0 {
            self.guard_dense_marks();
        }
        self.build.jump(done, vec![first]);
        self.build.block = done;
    }

    fn field_of(&mut self, bucket: Operand, offset: usize) -> Operand {
        self.build.push(Op::LoadHost { table: bucket, offset: Sum::of(offset as i64), bytes: 8 })
    }

    /// Probes the hash table for the array that holds the whole span, and exits if there is none.
    fn find_bucket(&mut self, first: Operand) -> Operand {
        let build = &mut *self.build;
        let biased = build.wrapping(Operator::Add, first, CHUNK_BIAS as i64);
        let chunk = build.wrapping(Operator::ShiftRight, biased, i64::from(CHUNK_BITS));
        let product = build.wrapping(Operator::Mul, chunk, HASH_MULTIPLIER as i64);
        let hash = build.wrapping(Operator::ShiftRight, product, i64::from(HASH_SHIFT));
        let offset = build.wrapping(Operator::And, hash, Global::BucketMask);
        let first_bucket = build.wrapping(Operator::Add, offset, Global::Buckets);
        let (probe, miss, hit) =
            (build.new_block(false), build.new_block(true), build.new_block(false));
        let bucket = build.param(probe);
        build.jump(probe, vec![first_bucket]);

        build.block = probe;
        let start = self.field_of(bucket, offset_of!(Bucket, start));
        let distance = self.build.wrapping(Operator::Sub, first, start);
        let len = self.field_of(bucket, offset_of!(Bucket, len));
        self.branch(below(distance, len), hit, miss);
        self.guard_inside(Condition::new(len, Relation::Equal, 0).negated());
        let next = self.build.wrapping(Operator::Add, bucket, size_of::<Bucket>() as i64);
        self.build.jump(probe, vec![next]);

        self.build.block = hit;
        if self.check.span > 1 {
            let last = self.build.wrapping(Operator::Add, distance, i64::from(self.check.span) - 1);
            self.guard_inside(below(last, len));
        }
        bucket
    }

    fn guard_far_marks(&mut self, first: Operand, bucket: Operand) {
        let (among_marks, done) = (self.build.new_block(true), self.build.new_block(false));
        let start = self.field_of(bucket, offset_of!(Bucket, marks_start));
        let distance = self.build.wrapping(Operator::Sub, first, start);
        let len = self.field_of(bucket, offset_of!(Bucket, marks_len));
        self.branch(below(distance, len).negated(), done, among_marks);
        let marks = self.field_of(bucket, offset_of!(Bucket, marks));
        self.guard_marks(marks, Sum::of(distance));
        self.join(done);
    }
}
