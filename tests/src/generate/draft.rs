//! A program that is being written, whose addresses are still labels.

use std::collections::BTreeMap;

/// A program and its inputs.
#[derive(Clone, Debug)]
pub struct Case {
    /// The cells.
    pub cells: Vec<i64>,
    /// The inputs.
    pub inputs: Vec<i64>,
}

pub const ADD: i64 = 1;
pub const MUL: i64 = 2;
pub const IN: i64 = 3;
pub const OUT: i64 = 4;
pub const JNZ: i64 = 5;
pub const JZ: i64 = 6;
pub const LT: i64 = 7;
pub const EQ: i64 = 8;
pub const ARB: i64 = 9;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Label {
    Local(u32),
    Function(u64),
    Global(u64),
    Counter(u64),
    Big(u8),
    Round,
    Scratch,
    Flag,
    Stack,
    Heap,
    Table,
    End,
    /// A cell of some instruction, picked once all are known.
    Victim(u64),
}

/// A cell whose value may depend on an address.
#[derive(Clone, Copy)]
struct Cell(Option<Label>, i64);

#[derive(Clone, Copy)]
pub struct Operand {
    mode: i64,
    cell: Cell,
    /// A name for the operand's own cell.
    label: Option<Label>,
}

pub fn operand(mode: i64, label: Option<Label>, offset: i64) -> Operand {
    Operand { mode, cell: Cell(label, offset), label: None }
}

pub fn at(label: Label) -> Operand {
    operand(0, Some(label), 0)
}

pub fn number(value: i64) -> Operand {
    operand(1, None, value)
}

pub fn address(label: Label, offset: i64) -> Operand {
    operand(1, Some(label), offset)
}

pub fn slot(offset: i64) -> Operand {
    operand(2, None, offset)
}

pub fn patched(mode: i64, label: Label) -> Operand {
    Operand { mode, cell: Cell(None, 0), label: Some(label) }
}

#[derive(Default)]
pub struct Draft {
    /// The address of the first cell.
    origin: i64,
    cells: Vec<Cell>,
    labels: BTreeMap<Label, i64>,
    next_label: u32,
}

impl Draft {
    pub fn at(origin: i64) -> Draft {
        Draft { origin, ..Draft::default() }
    }

    pub fn here(&self) -> i64 {
        self.origin + self.cells.len() as i64
    }

    /// Gives a label its address, unless it has one.
    pub fn define(&mut self, label: Label, address: i64) {
        self.labels.entry(label).or_insert(address);
    }

    pub fn data(&mut self, label: Option<Label>, offset: i64) {
        self.cells.push(Cell(label, offset));
    }

    pub fn fresh(&mut self) -> Label {
        self.next_label += 1;
        Label::Local(self.next_label)
    }

    pub fn place(&mut self, label: Label) {
        self.define(label, self.here());
    }

    pub fn emit(&mut self, opcode: i64, operands: &[Operand]) {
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

    pub fn copy(&mut self, from: Operand, to: Operand) {
        self.emit(ADD, &[from, number(0), to]);
    }

    pub fn goto(&mut self, target: Operand) {
        self.emit(JZ, &[number(0), target]);
    }

    /// The cells. A [`Label::Victim`] picks a cell of one of the four-cell instructions at `victims`.
    pub fn link(&self, victims: &[i64]) -> Vec<i64> {
        let resolve = |label| match label {
            Label::Victim(choice) => {
                victims[choice as usize / 4 % victims.len()] + choice as i64 % 4
            }
            _ => self.labels[&label],
        };
        self.cells
            .iter()
            .map(|&Cell(label, offset)| label.map_or(0, resolve).wrapping_add(offset))
            .collect()
    }
}
