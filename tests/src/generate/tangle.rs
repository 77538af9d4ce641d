//! Programs with no structure, to strain the planner: jumps, calls and returns go anywhere, code
//! ends anywhere, and some of it is long enough to overfill a region.

use super::dice::Dice;
use super::draft::*;

const FAR_TARGETS: [i64; 6] = [-1, 5000, (1 << 22) - 1, 1 << 24, (1 << 32) - 1, 1 << 40];

pub fn program(seed: u64) -> Case {
    let (mut dice, mut draft) = (Dice(seed), Draft::default());
    let pieces: Vec<Label> = (0..dice.between(1, 14)).map(|_| draft.fresh()).collect();
    draft.emit(ARB, &[number(700)]);
    for &piece in &pieces {
        draft.place(piece);
        let variable = |dice: &mut Dice| operand(dice.pick(&[0, 2]), None, dice.between(0, 3));
        let global = operand(0, Some(Label::End), dice.between(4, 7));
        for _ in 0..dice.pick(&[0, 0, 1, 1, 2, 3, 90]) {
            let (opcode, constant) = (dice.pick(&[ADD, ADD, LT, EQ]), number(dice.between(-1, 2)));
            let (local, any) = (slot(dice.between(1, 3)), variable(&mut dice));
            draft.emit(opcode, &[dice.pick(&[global, any]), constant, dice.pick(&[global, local])]);
        }
        let (target, far) = (address(dice.pick(&pieces), 0), number(dice.pick(&FAR_TARGETS)));
        let (jump, tested) = (dice.pick(&[JZ, JNZ]), dice.pick(&[global, slot(1)]));
        match dice.below(12) {
            0..=2 => {
                let resume = draft.fresh();
                draft.copy(address(resume, 0), slot(0));
                draft.goto(target);
                draft.place(resume);
            }
            3 | 4 => draft.emit(jump, &[tested, target]),
            5 => draft.goto(target),
            6 => draft.emit(jump, &[dice.pick(&[tested, number(0)]), slot(0)]),
            7 => draft.emit(jump, &[tested, far]),
            8 => draft.emit(ARB, &[number(dice.between(-4, 4))]),
            9 => draft.emit(dice.pick(&[IN, OUT]), &[global]),
            _ => draft.emit(99, &[]),
        }
    }
    if dice.below(2) == 0 {
        draft.emit(99, &[]);
    }
    draft.place(Label::End);
    Case { cells: draft.link(&[]), inputs: (0..20).map(|_| dice.between(0, 2)).collect() }
}
