//! Loops for the optimiser: counting ones, which may have a closed form, indexing and walking ones, whose
//! checks may be dropped or hoisted, wide ones, which run out of registers, and ones with long numbers.

use intcodec_runtime::memory::{FENCE, Memory};

use super::dice::Dice;
use super::draft::*;

const STEPS: [i64; 12] = [1, 1, -1, -1, 2, -3, 7, 0, 1 << 33, -(1 << 56), 1 << 57, i64::MAX];
const STARTS: [i64; 8] = [0, 0, 5, -40, 1 << 62, i64::MAX - 70, i64::MIN + 70, 3_037_000_450];

fn global(index: u64) -> Operand {
    at(Label::Global(index))
}

/// Runs `body` for a few rounds, and then prints its `count` globals.
fn in_rounds(seed: u64, count: u64, body: impl FnOnce(&mut Dice, &mut Draft)) -> Case {
    let (mut dice, mut draft) = (Dice(seed), Draft::default());
    let top = draft.fresh();
    draft.emit(ARB, &[address(Label::End, 0)]);
    draft.place(top);
    body(&mut dice, &mut draft);
    draft.emit(ADD, &[at(Label::Round), number(1), at(Label::Round)]);
    draft.emit(LT, &[at(Label::Round), number(4), at(Label::Flag)]);
    draft.emit(JNZ, &[at(Label::Flag), address(top, 0)]);
    (0..count).for_each(|index| draft.emit(OUT, &[global(index)]));
    draft.emit(99, &[]);
    for label in
        [Label::Round, Label::Flag, Label::Scratch].into_iter().chain((0..count).map(Label::Global))
    {
        draft.place(label);
        draft.data(None, if let Label::Global(_) = label { dice.between(0, 5) } else { 0 });
    }
    draft.place(Label::End);
    Case { cells: draft.link(&[]), inputs: vec![0; 4] }
}

/// A loop whose cells mostly change by fixed amounts, and which may overflow or miss its end.
pub fn counting(seed: u64) -> Case {
    in_rounds(seed, 9, |dice, draft| {
        let (top, end, trips) = (draft.fresh(), draft.fresh(), dice.between(0, 150));
        let cells = [global(0), global(1), slot(1)];
        let mut steps = Vec::new();
        for (index, &cell) in (0..).zip(&cells) {
            let (start, step) = (dice.pick(&STARTS), dice.pick(&STEPS));
            let bound = start
                .wrapping_add(step.wrapping_mul(trips))
                .wrapping_add(dice.pick(&[0, 0, 1, -1]));
            draft.copy(number(start), cell);
            draft.copy(number(step), global(3 + index));
            draft.emit(ADD, &[number(bound), at(Label::Round), global(6 + index)]);
            steps.push((dice.pick(&[number(step), global(3 + index)]), step));
        }
        draft.place(top);
        let (scratch, flag) = (at(Label::Scratch), at(Label::Flag));
        let limited = dice.below(3);
        for index in 0..3 {
            let (cell, (by, step)) = (cells[index as usize], steps[index as usize]);
            match dice.below(12) {
                0 => {
                    draft.emit(MUL, &[cell, dice.pick(&[number(-1), number(3), by, cell]), scratch])
                }
                1 => draft.emit(
                    ADD,
                    &[cell, dice.pick(&cells), dice.pick(&[scratch, global(2), cells[1]])],
                ),
                2 => draft.copy(scratch, global(2)),
                3 => draft.emit(ADD, &[cell, by, cell]),
                _ => {}
            }
            draft.emit(ADD, &[cell, by, cell]);
            if index == limited || dice.below(4) == 0 {
                let (tested, bound) = (dice.pick(&[cell, cell, cell, scratch]), global(6 + index));
                let (opcode, operands, jump) = match (dice.below(4), step > 0) {
                    (0, _) => (EQ, [tested, bound], JNZ),
                    (1, true) => (LT, [bound, tested], JNZ),
                    (1, false) => (LT, [tested, bound], JNZ),
                    (_, true) => (LT, [tested, bound], JZ),
                    (_, false) => (LT, [bound, tested], JZ),
                };
                draft.emit(opcode, &[operands[0], operands[1], flag]);
                draft.emit(jump, &[flag, address(end, 0)]);
            }
        }
        draft.goto(address(top, 0));
        draft.place(end);
    })
}

/// A loop that walks an array by `row * width + column`, where a term may be huge or come to be so.
pub fn indexing(seed: u64) -> Case {
    const EDGES: [i64; 8] = [0, 1, -2, (1 << 30) - 2, 1 << 31, 1 << 32, 1 << 61, i64::MAX - 4];
    in_rounds(seed, 6, |dice, draft| {
        let (top, pointer, scratch) = (draft.fresh(), draft.fresh(), at(Label::Scratch));
        let [row, width, column, sum, count] =
            [global(0), global(1), slot(1), global(3), global(4)];
        let mut edge = || if dice.below(3) == 0 { dice.pick(&EDGES) } else { dice.between(0, 4) };
        let [first_row, first_width, step] = [edge(), edge(), edge()];
        // The column cancels the rest, so that the first trips find their cells. The round hides constants.
        let first_column = first_row.wrapping_mul(first_width).wrapping_neg();
        draft.emit(LT, &[at(Label::Round), number(0), scratch]);
        for (cell, first) in [(row, first_row), (width, first_width), (column, first_column)] {
            draft.emit(ADD, &[number(first), scratch, cell]);
        }
        draft.copy(number(dice.between(2, 70)), count);
        draft.place(top);
        draft.emit(MUL, &[row, width, scratch]);
        draft.emit(ADD, &[scratch, column, scratch]);
        draft.emit(ADD, &[scratch, address(Label::End, dice.pick(&[0, 8, 8])), at(pointer)]);
        if dice.below(3) == 0 {
            draft.emit(ADD, &[count, sum, patched(0, pointer)]);
        } else {
            draft.emit(ADD, &[patched(0, pointer), sum, sum]);
        }
        match dice.below(4) {
            0 => draft.emit(ADD, &[row, number(step), row]),
            1 => draft.emit(ADD, &[column, number(step), column]),
            2 => draft.emit(MUL, &[row, number(step), row]),
            _ => {
                draft.emit(ADD, &[row, number(step), row]);
                draft.emit(MUL, &[width, number(step.wrapping_neg()), scratch]);
                draft.emit(ADD, &[column, scratch, column]);
            }
        }
        draft.emit(dice.pick(&[ADD, MUL]), &[dice.pick(&[row, column]), row, global(5)]);
        draft.emit(ADD, &[count, number(-1), count]);
        draft.emit(JNZ, &[count, address(top, 0)]);
    })
}

/// A loop that walks a pointer for a known number of trips. It goes further in each round, until it gets
/// to the loop's own cells, to code, or to an end of memory.
pub fn walking(seed: u64) -> Case {
    in_rounds(seed, 5, |dice, draft| {
        let (top, end, pointer) = (draft.fresh(), draft.fresh(), draft.fresh());
        let ([place, count, stride, sum, limit], flag) =
            ([0, 1, 2, 3, 4].map(global), at(Label::Flag));
        let (step, trips) = (dice.pick(&[1, 1, -1, -1, 2, -3, 9]), dice.between(6, 40));
        let edge = match dice.below(6) {
            0 => number(0),
            1 | 2 => number((Memory::initial_len(1) - FENCE) as i64),
            _ => address(Label::End, dice.between(-2, 2)),
        };
        // The third round ends at the edge, or just short of it.
        let first = -step * (trips + 2) + dice.between(-1, 1);
        let hidden = |draft: &mut Draft, value: Operand, cell: Operand| {
            draft.emit(LT, &[at(Label::Round), number(0), flag]);
            draft.emit(ADD, &[value, flag, cell]);
        };
        hidden(draft, number(step), stride);
        hidden(draft, edge, place);
        draft.emit(ADD, &[place, number(first), place]);
        // A start or a stride may be so large that the sums wrap.
        if dice.below(8) == 0 {
            draft.emit(EQ, &[at(Label::Round), number(3), flag]);
            draft.emit(MUL, &[flag, number(dice.pick(&[1 << 61, i64::MIN / 2, 1 << 60])), flag]);
            draft.emit(ADD, &[stride, flag, stride]);
        }
        let (by, is_test_first) = (dice.pick(&[1, -1, 2, -3]), dice.below(2) == 0);
        hidden(draft, number(0), count);
        draft.emit(ADD, &[at(Label::Round), number(trips), limit]);
        draft.emit(MUL, &[limit, number(by), limit]);
        let test = match (dice.below(3), by > 0) {
            (0, _) => (EQ, [count, limit], JNZ),
            (1, true) => (LT, [limit, count], JNZ),
            (1, false) => (LT, [count, limit], JNZ),
            (_, true) => (LT, [count, limit], JZ),
            (_, false) => (LT, [limit, count], JZ),
        };
        let leave_if_done = |draft: &mut Draft| {
            draft.emit(test.0, &[test.1[0], test.1[1], flag]);
            draft.emit(test.2, &[flag, address(end, 0)]);
        };
        draft.place(top);
        if is_test_first {
            leave_if_done(draft);
        }
        draft.copy(place, at(pointer));
        if dice.below(2) == 0 {
            draft.emit(ADD, &[count, number(1), patched(0, pointer)]);
        } else {
            draft.emit(ADD, &[patched(0, pointer), sum, sum]);
        }
        if dice.below(3) == 0 {
            draft.emit(ADD, &[slot(1), count, slot(1)]);
        }
        draft.emit(ADD, &[place, dice.pick(&[number(step), stride]), place]);
        draft.emit(ADD, &[count, number(by), count]);
        if !is_test_first {
            leave_if_done(draft);
        }
        draft.goto(address(top, 0));
        draft.place(end);
    })
}

/// A function of small loops in a row, which hand their values on. Once it is inlined they are no entries,
/// so what a pass does to one shows in the next.
pub fn chained(seed: u64) -> Case {
    in_rounds(seed, 6, |dice, draft| {
        let (function, back) = (draft.fresh(), draft.fresh());
        draft.copy(address(back, 0), slot(0));
        draft.goto(address(function, 0));
        let done = draft.fresh();
        draft.place(back);
        draft.goto(address(done, 0));
        draft.place(function);
        let (count, index, term) = (global(4), global(5), at(Label::Scratch));
        for _ in 0..dice.between(2, 3) {
            let (top, pointer, is_counted) = (draft.fresh(), draft.fresh(), dice.below(2) == 0);
            if is_counted {
                draft.copy(number(dice.between(7, 20)), count);
            }
            draft.place(top);
            for _ in 0..dice.between(1, 2) {
                let [a, b, result] = [(); 3].map(|()| global(dice.below(3)));
                draft.emit(ADD, &[a, dice.pick(&[b, number(0), term]), result]);
            }
            draft.emit(
                ADD,
                &[index, dice.pick(&[global(3), address(Label::End, -12)]), at(pointer)],
            );
            draft.copy(patched(0, pointer), term);
            draft.emit(ADD, &[index, number(1), index]);
            if is_counted {
                draft.emit(ADD, &[count, number(-1), count]);
            }
            draft.emit(JNZ, &[if is_counted { count } else { term }, address(top, 0)]);
        }
        draft.goto(slot(0));
        draft.place(done);
    })
}

/// Sums, products and comparisons whose values lie near 64 and 128 bits.
pub fn long_arithmetic(seed: u64) -> Case {
    const FACTORS: [i64; 10] = [0, 1, -1, 2, -4, 31, 1 << 32, 1 << 62, i64::MIN + 1, i64::MAX - 1];
    const CELLS: u64 = 5;
    in_rounds(seed, CELLS, |dice, draft| {
        // The slots are 64 apart, so that they compete for one place in a cache.
        let cell = |dice: &mut Dice| match dice.below(CELLS + 2) {
            index @ ..CELLS => global(index),
            index => slot(64 * index as i64),
        };
        for _ in 0..dice.between(8, 30) {
            let [first, second] = [(); 2].map(|()| number(dice.pick(&FACTORS)));
            let (a, b, result) = (cell(dice), cell(dice), cell(dice));
            match dice.below(10) {
                0 | 1 => {
                    draft.emit(MUL, &[first, second, result]);
                    draft.emit(MUL, &[result, number(dice.pick(&[1, 2, -2, 4])), result]);
                }
                2 => draft.emit(MUL, &[a, first, result]),
                3 => draft.emit(MUL, &[a, b, result]),
                4 | 5 => draft.emit(ADD, &[a, b, result]),
                6 => draft.emit(ADD, &[a, number(dice.pick(&[0, 1, -1])), result]),
                7 => draft.emit(MUL, &[a, number(-1), result]),
                _ => {
                    draft.emit(dice.pick(&[LT, EQ]), &[a, b, at(Label::Flag)]);
                    draft.emit(OUT, &[at(Label::Flag)]);
                }
            }
        }
    })
}

/// A loop over more cells than there are registers, with short branches and a jump table.
pub fn wide(seed: u64) -> Case {
    const COUNT: u64 = 24;
    in_rounds(seed, COUNT + 1, |dice, draft| {
        let (top, counter, used) =
            (draft.fresh(), global(COUNT), dice.between(4, COUNT as i64) as u64);
        // Slots that are far apart need guards of their own.
        let (strides, one_in) = dice.pick(&[([0, 0], 4), ([0, 100], 2)]);
        let cell = |dice: &mut Dice| {
            if dice.below(one_in) == 0 {
                slot(dice.between(1, 5) + dice.pick(&strides))
            } else {
                global(dice.below(used))
            }
        };
        let statement = |dice: &mut Dice, draft: &mut Draft| {
            let constant = number(dice.pick(&[0, 1, -1, 2, 1 << 40]));
            let (opcode, a, b) = (dice.pick(&[ADD, ADD, ADD, LT, EQ, MUL]), cell(dice), cell(dice));
            let b = if opcode == MUL {
                number(dice.between(-2, 2))
            } else {
                dice.pick(&[b, b, constant])
            };
            draft.emit(opcode, &[a, b, cell(dice)]);
        };
        draft.copy(number(7), counter);
        draft.place(top);
        draft.emit(ADD, &[counter, number(-1), counter]);
        for _ in 0..dice.between(5, 40) {
            let (skip, tested) = (draft.fresh(), cell(dice));
            match dice.below(12) {
                0 | 1 => {
                    draft.emit(LT, &[tested, cell(dice), at(Label::Flag)]);
                    draft.emit(dice.pick(&[JZ, JNZ]), &[at(Label::Flag), address(skip, 0)]);
                    (0..dice.between(1, 3)).for_each(|_| statement(dice, draft));
                }
                2 => draft.emit(OUT, &[tested]),
                3 if seed.is_multiple_of(2) => {
                    let (table, entry, cases) =
                        (draft.fresh(), draft.fresh(), [(); 7].map(|()| draft.fresh()));
                    draft.emit(ADD, &[address(table, 0), counter, at(entry)]);
                    draft.goto(patched(0, entry));
                    draft.place(table);
                    cases.iter().for_each(|&case| draft.data(Some(case), 0));
                    for case in cases {
                        draft.place(case);
                        statement(dice, draft);
                        draft.goto(address(skip, 0));
                    }
                }
                _ => statement(dice, draft),
            }
            draft.place(skip);
        }
        draft.emit(JNZ, &[counter, address(top, 0)]);
    })
}
