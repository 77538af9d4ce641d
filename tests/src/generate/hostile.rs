//! Random programs that loop long enough to get compiled, and then do what a compiler fears.
//!
//! A program is a main loop and a few functions, made of random statements. The hostile ones mostly
//! strike in one late round: they patch operands, modes and opcodes through fixed, pointer and
//! relative stores, move the frame over globals, code or the end of memory, overflow, and use big
//! values as everything that a cell can be.

use super::dice::Dice;
use super::draft::*;
use super::layout::Layout;

/// The program for one seed. A quarter of them have parts at far addresses.
pub fn program(seed: u64) -> Case {
    let mut dice = Dice(seed);
    let layout = if seed.is_multiple_of(4) { Layout::far(&mut dice) } else { Layout::default() };
    let (draft, overflows) = (Draft::at(layout.code.unwrap_or(0)), seed.is_multiple_of(3));
    Generator { dice, draft, layout, instructions: Vec::new(), rounds: 0, functions: 0, overflows }
        .finish()
}

const GLOBALS: u64 = 6;
const STACK_CELLS: usize = 60;
const EXTREMES: [i64; 9] = [
    i64::MAX,
    i64::MIN,
    i64::MAX - 1,
    i64::MIN + 1,
    1 << 62,
    -(1 << 62),
    1 << 32,
    1 << 31,
    3_037_000_500,
];

struct Generator {
    dice: Dice,
    draft: Draft,
    layout: Layout,
    /// The addresses of the arithmetic instructions, which survive most patches.
    instructions: Vec<i64>,
    rounds: u64,
    functions: u64,
    overflows: bool,
}

impl Generator {
    fn variable(&mut self) -> Operand {
        if self.dice.below(2) == 0 {
            at(Label::Global(self.dice.below(GLOBALS)))
        } else {
            slot(self.dice.between(1, 4))
        }
    }

    fn value(&mut self) -> Operand {
        match self.dice.below(40) {
            0..=2 if self.overflows => self.extreme(),
            0..=4 => at(Label::Round),
            5..=15 => number(self.dice.between(-3, 5)),
            _ => self.variable(),
        }
    }

    fn extreme(&mut self) -> Operand {
        number(self.dice.pick(&EXTREMES))
    }

    fn arithmetic(&mut self, result: Operand) {
        self.instructions.push(self.draft.here());
        let opcode = self.dice.pick(&[ADD, ADD, ADD, ADD, MUL, LT, EQ]);
        // Squaring in a loop would spend the whole test on one number.
        let second = if opcode == MUL && self.dice.below(6) > 0 {
            number(self.dice.between(-2, 3))
        } else {
            self.value()
        };
        let mut operands = [self.value(), second, result];
        operands[..2].rotate_left(self.dice.below(2) as usize);
        self.draft.emit(opcode, &operands);
    }

    /// Sets the flag cell in one round, or from that round on.
    fn strike_late(&mut self) {
        let (round, opcode) =
            (number(self.dice.between(1, self.rounds as i64)), self.dice.pick(&[EQ, EQ, LT]));
        self.draft.emit(opcode, &[round, at(Label::Round), at(Label::Flag)]);
    }

    /// Stores `usual` to `to`, but `late` once it is time to strike, with no branch between them.
    fn choose_late(&mut self, usual: Operand, late: Operand, to: Operand) {
        let scratch = at(Label::Scratch);
        self.strike_late();
        self.draft.emit(MUL, &[usual, number(-1), scratch]);
        self.draft.emit(ADD, &[late, scratch, scratch]);
        self.draft.emit(MUL, &[scratch, at(Label::Flag), scratch]);
        self.draft.emit(ADD, &[scratch, usual, to]);
    }

    fn data_address(&mut self) -> Operand {
        match self.dice.below(3) {
            0 => address(Label::Global(self.dice.below(GLOBALS)), 0),
            1 => address(Label::Stack, self.dice.between(1, 12)),
            _ => address(Label::Heap, self.dice.between(80, 100)),
        }
    }

    fn hostile_address(&mut self) -> Operand {
        match self.dice.below(14) {
            12 | 13 => {
                // About where a far array ends.
                let near = self.dice.pick(&[Label::Heap, Label::Stack]);
                address(
                    near,
                    self.dice.pick(&[-64, 116, 128, 192, 256, 320]) + self.dice.between(-6, 2),
                )
            }
            0..=5 => address(Label::Victim(self.dice.below(1 << 20)), 0),
            6 | 7 => self.data_address(),
            // The dense memory ends at a multiple of 512.
            8 | 9 => number(self.dice.between(2, 4) * 512 + self.dice.between(-9, 2)),
            10 => number(self.dice.between(-5, 1)),
            _ => number(self.dice.pick(&[1 << 40, 1 << 61, i64::MAX - 600])),
        }
    }

    /// A value that is harmless as an operand, and often an instruction.
    fn patch(&mut self) -> Operand {
        match self.dice.below(6) {
            0 => self.value(),
            1 => self.data_address(),
            _ => number(
                self.dice.pick(&[1, 2, 7, 8])
                    + self.dice.pick(&[100, 1000, 1100, 1100, 2100, 21_100, 11_100]),
            ),
        }
    }

    fn block(&mut self, function: u64, depth: u64) {
        for _ in 0..self.dice.between(1, if depth == 0 { 8 } else { 3 }) {
            self.statement(function, depth);
        }
    }

    /// `function` is the first function that may be called; calling only later ones ends recursion.
    fn statement(&mut self, function: u64, depth: u64) {
        let (variable, label) = (self.variable(), self.draft.fresh());
        match self.dice.below(if depth < 2 { 33 } else { 23 }) {
            0..=2 if self.overflows => self.edge_case(variable, label),
            3 if self.overflows => self.big_role(variable, label),
            0..=7 => self.arithmetic(variable),
            8 | 9 => self.draft.emit(OUT, &[variable]),
            10 => self.draft.emit(IN, &[variable]),
            11 => {
                let own_operand = number(0);
                self.arithmetic(own_operand);
            }
            12..=17 => self.pointer_access(variable, label),
            18 => {
                let (victim, patch) = (at(Label::Victim(self.dice.below(1 << 20))), self.patch());
                self.strike_late();
                self.draft.emit(JZ, &[at(Label::Flag), address(label, 0)]);
                self.draft.copy(patch, victim);
                self.draft.place(label);
            }
            19 => {
                let (usual, late) = (
                    number(self.dice.pick(&[2201, 2207])),
                    number(self.dice.pick(&[2202, 2208, 1201, 1102])),
                );
                self.choose_late(usual, late, at(label));
                self.draft.place(label);
                self.draft.emit(ADD, &[slot(1), slot(2), at(Label::Global(0))]);
            }
            20..=22 if function < self.functions => {
                let callee = function + self.dice.below(self.functions - function);
                self.call(callee);
            }
            20..=24 => self.move_frame(),
            25 | 26 => {
                let opcode = self.dice.pick(&[JZ, JNZ]);
                self.arithmetic(variable);
                self.draft.emit(opcode, &[variable, address(label, 0)]);
                self.block(function, depth + 1);
                self.draft.place(label);
            }
            27 => {
                let (other, target) = (self.draft.fresh(), self.draft.fresh());
                let late = if self.dice.below(8) == 0 {
                    self.hostile_address()
                } else {
                    address(label, 0)
                };
                self.choose_late(address(other, 0), late, at(target));
                self.draft.goto(patched(1, target));
                self.draft.place(other);
                self.block(function, depth + 1);
                self.draft.place(label);
            }
            28..=30 => self.tight_loop(at(Label::Counter(function * 2 + depth)), label),
            _ => {
                let (counter, trips) =
                    (at(Label::Counter(function * 2 + depth)), number(self.dice.between(2, 4)));
                self.draft.copy(trips, counter);
                self.draft.place(label);
                self.block(function, depth + 1);
                self.draft.emit(ADD, &[counter, number(-1), counter]);
                self.draft.emit(JNZ, &[counter, address(label, 0)]);
            }
        }
    }

    /// Meets the edge of 64 bits in hot code: in arithmetic, in the relative base, or in a comparison.
    fn edge_case(&mut self, variable: Operand, label: Label) {
        let (flag, scratch) = (at(Label::Flag), at(Label::Scratch));
        let extreme = if self.dice.below(4) == 0 { number(i64::MIN) } else { self.extreme() };
        self.strike_late();
        self.draft.emit(MUL, &[flag, extreme, scratch]);
        match self.dice.below(8) {
            0 => (0..2).for_each(|_| self.draft.emit(ARB, &[scratch])),
            1 => self.draft.emit(MUL, &[scratch, number(-1), variable]),
            2 | 3 => {
                // Two big values that differ, and that later rounds only compare.
                let bigs = [at(Label::Big(0)), at(Label::Big(1))];
                self.draft.emit(JZ, &[flag, address(label, 0)]);
                self.draft.emit(MUL, &[scratch, number(5), bigs[0]]);
                self.draft.emit(MUL, &[scratch, number(7), bigs[1]]);
                self.draft.place(label);
                self.draft.emit(self.dice.pick(&[LT, EQ]), &[bigs[0], bigs[1], scratch]);
                self.draft.emit(OUT, &[scratch]);
            }
            _ => {
                let (opcode, other) = (self.dice.pick(&[ADD, MUL]), self.value());
                self.draft.emit(opcode, &[scratch, other, variable]);
            }
        }
    }

    /// Lets a cell that has long been harmless turn big, or turn into the number that marks big values.
    fn big_role(&mut self, variable: Operand, label: Label) {
        let (harmless, skip, role) = (self.draft.fresh(), self.draft.fresh(), self.dice.below(7));
        let usual = match role {
            0 | 1 => address(harmless, 0),
            2 => self.data_address(),
            3 => number(1101),
            _ => number(0),
        };
        self.draft.copy(usual, at(label));
        self.strike_late();
        self.draft.emit(JZ, &[at(Label::Flag), address(skip, 0)]);
        let [a, b] = self.dice.pick(&[
            [1 << 32, 1 << 32],
            [1 << 62, -4],
            [i64::MAX, 1],
            [i64::MIN, 1],
            [1101, 10i64.pow(18)],
        ]);
        self.draft.emit(MUL, &[number(a), number(b), at(label)]);
        self.draft.emit(ADD, &[at(label), number(self.dice.pick(&[0, 0, 1101])), at(label)]);
        self.draft.place(skip);
        match role {
            0 => self.draft.goto(patched(1, label)),
            1 => {
                self.draft.copy(address(harmless, 0), slot(6));
                self.draft.goto(patched(1, label));
            }
            2 | 4 => {
                let mut operands =
                    [variable, patched(if role == 2 { 0 } else { 2 }, label), variable];
                operands[1..].rotate_left(self.dice.below(2) as usize);
                self.draft.emit(ADD, &operands);
            }
            3 => {
                self.draft.place(label);
                self.draft.emit(ADD, &[number(1), number(2), at(Label::Global(1))]);
            }
            5 => self.draft.emit(ARB, &[patched(1, label)]),
            _ => {
                let (opcode, other) =
                    (self.dice.pick(&[ADD, MUL, LT, EQ]), self.dice.pick(&[variable, at(label)]));
                self.draft.emit(opcode, &[patched(1, label), other, at(Label::Big(0))]);
                self.draft.emit(OUT, &[at(Label::Big(0))]);
            }
        }
        self.draft.place(harmless);
    }

    /// A loop over few cells, with short branches and a walking pointer, tested at its top or bottom.
    fn tight_loop(&mut self, counter: Operand, top: Label) {
        let (end, pointer) = (self.draft.fresh(), self.draft.fresh());
        let (usual, late) = (self.data_address(), self.hostile_address());
        let (trips, tests_first) = (self.dice.between(2, 6), self.dice.below(2) == 0);
        let (start, variables) = (self.variable(), [self.variable(), self.variable()]);
        let has_pointer = self.dice.below(3) > 0;
        if has_pointer {
            self.choose_late(usual, late, start);
        }
        self.draft.copy(number(trips), counter);
        self.draft.place(top);
        if tests_first {
            self.draft.emit(JZ, &[counter, address(end, 0)]);
        }
        for _ in 0..self.dice.between(0, 2) {
            let (other, join) = (self.draft.fresh(), self.draft.fresh());
            let [tested, first, second] = [(); 3].map(|()| self.dice.pick(&variables));
            self.arithmetic(tested);
            self.draft.emit(self.dice.pick(&[JZ, JNZ]), &[tested, address(other, 0)]);
            self.arithmetic(first);
            self.draft.goto(address(join, 0));
            self.draft.place(other);
            (0..self.dice.below(2)).for_each(|_| self.arithmetic(second));
            self.draft.place(join);
        }
        self.draft.emit(ADD, &[counter, number(-1), counter]);
        if has_pointer {
            self.draft.emit(ADD, &[start, counter, at(pointer)]);
            let mut operands = [variables[0], patched(0, pointer), variables[1]];
            operands[1..].rotate_left(self.dice.below(2) as usize);
            self.draft.emit(ADD, &operands);
        }
        let tested = if tests_first { number(1) } else { counter };
        self.draft.emit(JNZ, &[tested, address(top, 0)]);
        self.draft.place(end);
    }

    fn pointer_access(&mut self, variable: Operand, label: Label) {
        let mode = self.dice.pick(&[0, 0, 0, 2]);
        let usual = if mode == 0 { self.data_address() } else { number(self.dice.between(1, 4)) };
        match self.dice.below(4) {
            0 => self.draft.copy(usual, at(label)),
            1 => self.draft.emit(ADD, &[usual, at(Label::Round), at(label)]),
            _ => {
                let late = self.hostile_address();
                self.choose_late(usual, late, at(label));
            }
        }
        let (pointer, patch) = (patched(mode, label), self.patch());
        match self.dice.below(8) {
            0..=2 => self.draft.copy(pointer, variable),
            3 => self.draft.emit(IN, &[pointer]),
            4 => self.arithmetic(pointer),
            _ => self.draft.copy(patch, pointer),
        }
    }

    /// Works in a frame somewhere else, and comes back.
    fn move_frame(&mut self) {
        let (there, back) = (self.draft.fresh(), self.draft.fresh());
        let late = self.hostile_address();
        // In the main loop, `rb` is at the stack's start.
        self.draft.emit(MUL, &[address(Label::Stack, 2), number(-1), at(there)]);
        self.draft.emit(ADD, &[at(there), late, at(there)]);
        self.choose_late(number(20), at(there), at(there));
        self.draft.emit(MUL, &[at(there), number(-1), at(back)]);
        self.draft.emit(ARB, &[patched(1, there)]);
        for _ in 0..self.dice.between(1, 5) {
            let (variable, patch) = (self.variable(), self.patch());
            if self.dice.below(3) == 0 {
                self.draft.copy(patch, variable)
            } else {
                self.arithmetic(variable)
            }
        }
        self.draft.emit(ARB, &[patched(1, back)]);
    }

    fn call(&mut self, callee: u64) {
        let (resume, argument) = (self.draft.fresh(), number(self.dice.between(0, 4)));
        self.draft.copy(argument, slot(11));
        self.draft.copy(address(resume, 0), slot(6));
        self.draft.emit(ARB, &[number(6)]);
        let is_indirect = self.dice.below(4) == 0;
        self.draft.goto(if is_indirect {
            operand(0, Some(Label::Table), callee as i64)
        } else {
            address(Label::Function(callee), 0)
        });
        self.draft.place(resume);
        self.draft.emit(ARB, &[number(-6)]);
    }

    /// A function, which may call itself as many levels deep as its slot 5 says.
    fn function(&mut self, index: u64) {
        self.draft.place(Label::Function(index));
        let depth = self.dice.below(3);
        self.block(index + 1, depth);
        for _ in 0..self.dice.pick(&[0, 0, 1, 2]) {
            let resume = self.draft.fresh();
            self.draft.emit(JZ, &[slot(5), slot(0)]);
            self.draft.emit(ADD, &[slot(5), number(-1), slot(11)]);
            self.draft.copy(address(resume, 0), slot(6));
            self.draft.emit(ARB, &[number(6)]);
            self.draft.goto(address(Label::Function(index), 0));
            self.draft.place(resume);
            self.draft.emit(ARB, &[number(-6)]);
        }
        self.draft.goto(slot(0));
    }

    fn data(&mut self, labels: impl IntoIterator<Item = Label>) {
        for label in labels {
            let value = self.dice.between(0, 9);
            self.draft.place(label);
            self.draft.data(None, value);
        }
    }

    fn finish(mut self) -> Case {
        (self.rounds, self.functions) = (self.dice.between(8, 40) as u64, self.dice.below(4));
        let top = self.draft.fresh();
        let Layout { stack, heap, .. } = self.layout;
        for (label, base) in [(Label::Stack, stack), (Label::Heap, heap)] {
            base.into_iter().for_each(|base| self.draft.define(label, base));
        }
        self.layout.warm_up(&mut self.draft);
        self.draft.emit(ARB, &[address(Label::Stack, 0)]);
        self.draft.copy(number(0), at(Label::Round));
        self.draft.place(top);
        self.arithmetic(slot(1));
        self.block(0, 0);
        self.draft.emit(ADD, &[at(Label::Round), number(1), at(Label::Round)]);
        self.draft.emit(LT, &[at(Label::Round), number(self.rounds as i64), at(Label::Flag)]);
        self.draft.emit(JNZ, &[at(Label::Flag), address(top, 0)]);
        (0..self.dice.below(GLOBALS))
            .for_each(|global| self.draft.emit(OUT, &[at(Label::Global(global))]));
        self.draft.emit(99, &[]);

        self.data([Label::Round, Label::Scratch, Label::Flag, Label::Big(0), Label::Big(1)]);
        self.data((0..self.functions * 2 + 2).map(Label::Counter));
        self.data((0..GLOBALS).map(Label::Global));
        // The stack lies over the globals, between pieces of code, or past the image.
        let stack = self.dice.below(6);
        if stack < 3 {
            let start = self.draft.here() - if stack == 0 { self.dice.between(2, 5) } else { 0 };
            self.draft.define(Label::Stack, start);
            (0..STACK_CELLS).for_each(|_| self.draft.data(None, 0));
        }
        (0..self.functions).for_each(|index| self.function(index));
        self.draft.place(Label::Table);
        (0..self.functions).for_each(|index| self.draft.data(Some(Label::Function(index)), 0));
        self.draft.place(Label::End);
        self.draft.place(Label::Stack);
        self.draft.place(Label::Heap);

        let cells = self.layout.load(self.draft.link(&self.instructions));
        let count = self.dice.pick(&[10, 300, 300]);
        let inputs = (0..count)
            .map(|_| {
                if self.dice.below(60) == 0 {
                    self.dice.pick(&EXTREMES)
                } else {
                    self.dice.between(-2, 9)
                }
            })
            .collect();
        Case { cells, inputs }
    }
}
