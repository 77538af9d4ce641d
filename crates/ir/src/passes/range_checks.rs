//! One test for all the cells that a pointer passes in a loop.

use crate::{
    BlockId, BoundsCheck, Builder, Condition, Edge, Global, Op, Operand, Operator, Relation, Sum,
    Terminator,
};

/// The marks are read in words of this many.
const WORD_MARKS: i64 = 8;
/// The most marks that are searched. A loop may end long before it has passed them all.
const MAX_SEARCHED: i64 = 256;

/// Goes to `failed` unless a check of the dense array would pass for each base from `low` to `high`.
/// Both are far from overflowing.
pub fn require_accessible(
    build: &mut Builder,
    check: BoundsCheck,
    low: Operand,
    high: Operand,
    failed: BlockId,
) {
    let low = build.total(Sum { base: low, ..check.first });
    let high = build.total(Sum { base: high, ..check.first }.plus(check.span as i32 - 1));
    build.require(Condition::new(low, Relation::Less, 0).negated(), failed);
    if high.constant().is_none_or(|high| high as u64 >= build.function.min_bound) {
        build.require(Condition::new(high, Relation::Below, Global::Bound), failed);
    }
    if check.forbidden != 0 {
        let (among_marks, done) = (build.new_block(false), build.new_block(false));
        let is_past_marks = Condition::new(low, Relation::Below, Global::MarksLen).negated();
        build.terminate(Terminator::Branch(is_past_marks, [done, among_marks].map(Edge::to), None));
        build.block = among_marks;
        require_unmarked(build, check.forbidden, low, high, failed);
        build.jump(done, Vec::new());
        build.block = done;
    }
}

/// The same for the marks, which go on past `low`.
fn require_unmarked(
    build: &mut Builder,
    forbidden: u8,
    low: Operand,
    high: Operand,
    failed: BlockId,
) {
    // The last word ends at `high`, or else lies in the zeros after the marks.
    let (last, end) =
        (build.wrapping(Operator::Add, high, 1 - WORD_MARKS), Global::MarksLen.into());
    let last = build.select(Condition::new(last, Relation::Less, end), last, end);
    let distance = build.wrapping(Operator::Sub, last, low);
    build.require(Condition::new(distance, Relation::Below, MAX_SEARCHED), failed);

    let word_at = |build: &mut Builder, offset: Operand| {
        let (table, offset) = (Global::Marks.into(), Sum::of(offset));
        build.push(Op::LoadHost { table, offset, bytes: WORD_MARKS as u32 })
    };
    let (search, searched) = (build.new_block(false), build.new_block(false));
    let (offset, so_far) = (build.param(search), build.param(search));
    let last_word = word_at(build, last);
    build.jump(search, vec![low, last_word]);

    build.block = search;
    let word = word_at(build, offset);
    let all = build.wrapping(Operator::Or, so_far, word);
    let next = build.wrapping(Operator::Add, offset, WORD_MARKS);
    let edges = [Edge { block: search, args: vec![next, all] }, Edge::to(searched)];
    build.terminate(Terminator::Branch(Condition::new(next, Relation::Less, last), edges, None));

    build.block = searched;
    let found = build.wrapping(Operator::And, all, i64::from_ne_bytes([forbidden; _]));
    build.require(Condition::new(found, Relation::Equal, 0), failed);
}
