//! Random programs that loop long enough to get compiled, and then do what a compiler fears.
//!
//! A program is a main loop and a few functions, made of random statements. The hostile ones mostly
//! strike in one late round: they patch operands, modes and opcodes through fixed, pointer and
//! relative stores, move the frame over globals, code or the end of memory, and overflow.

use std::collections::BTreeMap;

use proptest::prelude::*;

/// A program and its inputs.
#[derive(Clone, Debug)]
pub struct Case {
    /// The cells.
    pub cells: Vec<i64>,
    /// The inputs.
    pub inputs: Vec<i64>,
}

/// Self-modifying programs. Most end within a few thousand steps, but some never do.
pub fn programs() -> impl Strategy<Value = Case> {
    any::<u64>().prop_map(program)
}

/// The program for one seed.
pub fn program(seed: u64) -> Case {
    Generator {
        random: seed,
        cells: Vec::new(),
        labels: BTreeMap::new(),
        next_label: 0,
        instructions: Vec::new(),
        rounds: 0,
        functions: 0,
        overflows: seed % 3 == 0,
    }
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

const ADD: i64 = 1;
const MUL: i64 = 2;
const IN: i64 = 3;
const OUT: i64 = 4;
const JNZ: i64 = 5;
const JZ: i64 = 6;
const LT: i64 = 7;
const EQ: i64 = 8;
const ARB: i64 = 9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Label {
    Local(u32),
    Function(u64),
    Global(u64),
    Counter(u64),
    Round,
    Scratch,
    Flag,
    Stack,
    Table,
    End,
    /// A cell of some instruction, picked once all are known.
    Victim(u64),
}

/// A cell whose value may depend on an address.
#[derive(Clone, Copy)]
struct Cell(Option<Label>, i64);

#[derive(Clone, Copy)]
struct Operand {
    mode: i64,
    cell: Cell,
    /// A name for the operand's own cell.
    label: Option<Label>,
}

fn operand(mode: i64, label: Option<Label>, offset: i64) -> Operand {
    Operand { mode, cell: Cell(label, offset), label: None }
}

fn at(label: Label) -> Operand {
    operand(0, Some(label), 0)
}

fn number(value: i64) -> Operand {
    operand(1, None, value)
}

fn address(label: Label, offset: i64) -> Operand {
    operand(1, Some(label), offset)
}

fn slot(offset: i64) -> Operand {
    operand(2, None, offset)
}

fn patched(mode: i64, label: Label) -> Operand {
    Operand { mode, cell: Cell(None, 0), label: Some(label) }
}

struct Generator {
    random: u64,
    cells: Vec<Cell>,
    labels: BTreeMap<Label, i64>,
    next_label: u32,
    /// The addresses of the arithmetic instructions, which survive most patches.
    instructions: Vec<usize>,
    rounds: u64,
    functions: u64,
    overflows: bool,
}

impl Generator {
    /// SplitMix64.
    fn below(&mut self, bound: u64) -> u64 {
        self.random = self.random.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.random ^ self.random >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        (mixed ^ mixed >> 31) % bound
    }

    fn between(&mut self, low: i64, high: i64) -> i64 {
        low + self.below((high - low + 1) as u64) as i64
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize]
    }

    fn fresh(&mut self) -> Label {
        self.next_label += 1;
        Label::Local(self.next_label)
    }

    fn place(&mut self, label: Label) {
        self.labels.insert(label, self.cells.len() as i64);
    }

    fn emit(&mut self, opcode: i64, operands: &[Operand]) {
        let modes: i64 = operands
            .iter()
            .zip([100, 1000, 10_000])
            .map(|(operand, unit)| operand.mode * unit)
            .sum();
        self.cells.push(Cell(None, opcode + modes));
        for operand in operands {
            operand.label.into_iter().for_each(|label| self.place(label));
            self.cells.push(operand.cell);
        }
    }

    fn copy(&mut self, from: Operand, to: Operand) {
        self.emit(ADD, &[from, number(0), to]);
    }

    fn goto(&mut self, target: Operand) {
        self.emit(JZ, &[number(0), target]);
    }

    fn variable(&mut self) -> Operand {
        if self.below(2) == 0 {
            at(Label::Global(self.below(GLOBALS)))
        } else {
            slot(self.between(1, 4))
        }
    }

    fn value(&mut self) -> Operand {
        match self.below(40) {
            0..=2 if self.overflows => self.extreme(),
            0..=4 => at(Label::Round),
            5..=15 => number(self.between(-3, 5)),
            _ => self.variable(),
        }
    }

    fn extreme(&mut self) -> Operand {
        number(self.pick(&EXTREMES))
    }

    fn arithmetic(&mut self, result: Operand) {
        self.instructions.push(self.cells.len());
        let opcode = self.pick(&[ADD, ADD, ADD, ADD, MUL, LT, EQ]);
        // Squaring in a loop would spend the whole test on one number.
        let second = if opcode == MUL && self.below(6) > 0 {
            number(self.between(-2, 3))
        } else {
            self.value()
        };
        let mut operands = [self.value(), second, result];
        operands[..2].rotate_left(self.below(2) as usize);
        self.emit(opcode, &operands);
    }

    /// Sets the flag cell in one round, or from that round on.
    fn strike_late(&mut self) {
        let (round, opcode) =
            (number(self.between(1, self.rounds as i64)), self.pick(&[EQ, EQ, LT]));
        self.emit(opcode, &[round, at(Label::Round), at(Label::Flag)]);
    }

    /// Stores `usual` to `to`, but `late` once it is time to strike, with no branch between them.
    fn choose_late(&mut self, usual: Operand, late: Operand, to: Operand) {
        let scratch = at(Label::Scratch);
        self.strike_late();
        self.emit(MUL, &[usual, number(-1), scratch]);
        self.emit(ADD, &[late, scratch, scratch]);
        self.emit(MUL, &[scratch, at(Label::Flag), scratch]);
        self.emit(ADD, &[scratch, usual, to]);
    }

    fn data_address(&mut self) -> Operand {
        match self.below(3) {
            0 => address(Label::Global(self.below(GLOBALS)), 0),
            1 => address(Label::Stack, self.between(1, 12)),
            _ => address(Label::End, self.between(80, 100)),
        }
    }

    fn hostile_address(&mut self) -> Operand {
        match self.below(12) {
            0..=5 => address(Label::Victim(self.below(1 << 20)), 0),
            6 | 7 => self.data_address(),
            // The dense memory ends at a multiple of 512.
            8 | 9 => number(self.between(2, 4) * 512 + self.between(-4, 2)),
            10 => number(self.between(-5, 1)),
            _ => number(self.pick(&[1 << 40, 1 << 61, i64::MAX - 600])),
        }
    }

    /// A value that is harmless as an operand, and often an instruction.
    fn patch(&mut self) -> Operand {
        match self.below(6) {
            0 => self.value(),
            1 => self.data_address(),
            _ => number(
                self.pick(&[1, 2, 7, 8])
                    + self.pick(&[100, 1000, 1100, 1100, 2100, 21_100, 11_100]),
            ),
        }
    }

    fn block(&mut self, function: u64, depth: u64) {
        for _ in 0..self.between(1, if depth == 0 { 8 } else { 3 }) {
            self.statement(function, depth);
        }
    }

    /// `function` is the first function that may be called; calling only later ones ends recursion.
    fn statement(&mut self, function: u64, depth: u64) {
        let (variable, label) = (self.variable(), self.fresh());
        match self.below(if depth < 2 { 30 } else { 23 }) {
            0 | 1 if self.overflows => {
                // The markers of big values have to arise in hot code, from small values and as plain numbers.
                let (extreme, opcode) = (self.extreme(), self.pick(&[ADD, MUL]));
                self.strike_late();
                self.emit(MUL, &[at(Label::Flag), extreme, at(Label::Scratch)]);
                let other = self.value();
                self.emit(opcode, &[at(Label::Scratch), other, variable]);
            }
            0..=7 => self.arithmetic(variable),
            8 | 9 => self.emit(OUT, &[variable]),
            10 => self.emit(IN, &[variable]),
            11 => {
                let own_operand = number(0);
                self.arithmetic(own_operand);
            }
            12..=17 => self.pointer_access(variable, label),
            18 => {
                let (victim, patch) = (at(Label::Victim(self.below(1 << 20))), self.patch());
                self.strike_late();
                self.emit(JZ, &[at(Label::Flag), address(label, 0)]);
                self.copy(patch, victim);
                self.place(label);
            }
            19 => {
                let (usual, late) = (
                    number(self.pick(&[2201, 2207])),
                    number(self.pick(&[2202, 2208, 1201, 1102])),
                );
                self.choose_late(usual, late, at(label));
                self.place(label);
                self.emit(ADD, &[slot(1), slot(2), at(Label::Global(0))]);
            }
            20..=22 if function < self.functions => {
                let callee = function + self.below(self.functions - function);
                self.call(callee);
            }
            20..=24 => self.move_frame(),
            25 | 26 => {
                let opcode = self.pick(&[JZ, JNZ]);
                self.arithmetic(variable);
                self.emit(opcode, &[variable, address(label, 0)]);
                self.block(function, depth + 1);
                self.place(label);
            }
            27 => {
                let (other, target) = (self.fresh(), self.fresh());
                let late =
                    if self.below(8) == 0 { self.hostile_address() } else { address(label, 0) };
                self.choose_late(address(other, 0), late, at(target));
                self.goto(patched(1, target));
                self.place(other);
                self.block(function, depth + 1);
                self.place(label);
            }
            _ => {
                let (counter, trips) =
                    (at(Label::Counter(function * 2 + depth)), number(self.between(2, 4)));
                self.copy(trips, counter);
                self.place(label);
                self.block(function, depth + 1);
                self.emit(ADD, &[counter, number(-1), counter]);
                self.emit(JNZ, &[counter, address(label, 0)]);
            }
        }
    }

    fn pointer_access(&mut self, variable: Operand, label: Label) {
        let mode = self.pick(&[0, 0, 0, 2]);
        let usual = if mode == 0 { self.data_address() } else { number(self.between(1, 4)) };
        match self.below(4) {
            0 => self.copy(usual, at(label)),
            1 => self.emit(ADD, &[usual, at(Label::Round), at(label)]),
            _ => {
                let late = self.hostile_address();
                self.choose_late(usual, late, at(label));
            }
        }
        let (pointer, patch) = (patched(mode, label), self.patch());
        match self.below(8) {
            0..=2 => self.copy(pointer, variable),
            3 => self.emit(IN, &[pointer]),
            4 => self.arithmetic(pointer),
            _ => self.copy(patch, pointer),
        }
    }

    /// Works in a frame somewhere else, and comes back.
    fn move_frame(&mut self) {
        let (there, back) = (self.fresh(), self.fresh());
        let late = self.hostile_address();
        // In the main loop, `rb` is at the stack's start.
        self.emit(MUL, &[address(Label::Stack, 2), number(-1), at(there)]);
        self.emit(ADD, &[at(there), late, at(there)]);
        self.choose_late(number(20), at(there), at(there));
        self.emit(MUL, &[at(there), number(-1), at(back)]);
        self.emit(ARB, &[patched(1, there)]);
        for _ in 0..self.between(1, 5) {
            let (variable, patch) = (self.variable(), self.patch());
            if self.below(3) == 0 { self.copy(patch, variable) } else { self.arithmetic(variable) }
        }
        self.emit(ARB, &[patched(1, back)]);
    }

    fn call(&mut self, callee: u64) {
        let (resume, argument) = (self.fresh(), number(self.between(0, 4)));
        self.copy(argument, slot(11));
        self.copy(address(resume, 0), slot(6));
        self.emit(ARB, &[number(6)]);
        let is_indirect = self.below(4) == 0;
        self.goto(if is_indirect {
            operand(0, Some(Label::Table), callee as i64)
        } else {
            address(Label::Function(callee), 0)
        });
        self.place(resume);
        self.emit(ARB, &[number(-6)]);
    }

    /// A function, which may call itself as many levels deep as its slot 5 says.
    fn function(&mut self, index: u64) {
        self.place(Label::Function(index));
        let depth = self.below(3);
        self.block(index + 1, depth);
        for _ in 0..self.pick(&[0, 0, 1, 2]) {
            let resume = self.fresh();
            self.emit(JZ, &[slot(5), slot(0)]);
            self.emit(ADD, &[slot(5), number(-1), slot(11)]);
            self.copy(address(resume, 0), slot(6));
            self.emit(ARB, &[number(6)]);
            self.goto(address(Label::Function(index), 0));
            self.place(resume);
            self.emit(ARB, &[number(-6)]);
        }
        self.goto(slot(0));
    }

    fn data(&mut self, labels: impl IntoIterator<Item = Label>) {
        for label in labels {
            let value = self.between(0, 9);
            self.place(label);
            self.cells.push(Cell(None, value));
        }
    }

    fn finish(mut self) -> Case {
        (self.rounds, self.functions) = (self.between(8, 40) as u64, self.below(4));
        let top = self.fresh();
        self.emit(ARB, &[address(Label::Stack, 0)]);
        self.copy(number(0), at(Label::Round));
        self.place(top);
        self.arithmetic(slot(1));
        self.block(0, 0);
        self.emit(ADD, &[at(Label::Round), number(1), at(Label::Round)]);
        self.emit(LT, &[at(Label::Round), number(self.rounds as i64), at(Label::Flag)]);
        self.emit(JNZ, &[at(Label::Flag), address(top, 0)]);
        (0..self.below(GLOBALS)).for_each(|global| self.emit(OUT, &[at(Label::Global(global))]));
        self.emit(99, &[]);

        self.data([Label::Round, Label::Scratch, Label::Flag]);
        self.data((0..self.functions * 2 + 2).map(Label::Counter));
        self.data((0..GLOBALS).map(Label::Global));
        // The stack lies over the globals, between pieces of code, or past the image.
        let stack = self.below(6);
        if stack < 3 {
            let start = self.cells.len() as i64 - if stack == 0 { self.between(2, 5) } else { 0 };
            self.labels.insert(Label::Stack, start);
            self.cells.extend([Cell(None, 0); STACK_CELLS]);
        }
        (0..self.functions).for_each(|index| self.function(index));
        self.place(Label::Table);
        self.cells.extend((0..self.functions).map(|index| Cell(Some(Label::Function(index)), 0)));
        self.place(Label::End);
        self.labels.entry(Label::Stack).or_insert(self.cells.len() as i64);

        let resolve = |label| match label {
            Label::Victim(choice) => {
                (self.instructions[choice as usize / 4 % self.instructions.len()]
                    + choice as usize % 4) as i64
            }
            _ => self.labels[&label],
        };
        let cells = self
            .cells
            .iter()
            .map(|&Cell(label, offset)| label.map_or(0, resolve) + offset)
            .collect();
        let count = self.pick(&[10, 300, 300]);
        let inputs = (0..count)
            .map(|_| if self.below(60) == 0 { self.pick(&EXTREMES) } else { self.between(-2, 9) })
            .collect();
        Case { cells, inputs }
    }
}
