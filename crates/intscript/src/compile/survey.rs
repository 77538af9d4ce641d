//! Looking ahead in a region, so that checks can be made once and early.

use std::ops::Range;

use intcodec_isa::BIG;

use crate::program::{Command, Op, Operand};

/// Longer distances are left to the reference step, so that no region's addresses can wrap.
const MAX_DISTANCE: u64 = 1 << 32;

/// Whether native code can ever run this command.
pub fn is_supported(command: Command) -> bool {
    match command.op.operand() {
        Operand::Offset => command.argument.unsigned_abs() <= MAX_DISTANCE,
        _ => command.argument != BIG,
    }
}

fn distance_moved(command: Command) -> i64 {
    if command.op == Op::Move && is_supported(command) { command.argument } else { 0 }
}

/// The cells that commands are sure to name, by their distance from the pointer before the first.
#[derive(Default)]
pub struct Needs {
    /// The leftmost and the rightmost.
    pub span: Option<(i64, i64)>,
    /// Those that must hold small values, since they are read before they are written.
    pub operands: Vec<i64>,
    written: Vec<i64>,
}

impl Needs {
    fn name(&mut self, cell: i64) {
        let (low, high) = self.span.unwrap_or((cell, cell));
        self.span = Some((low.min(cell), high.max(cell)));
    }

    fn read(&mut self, cell: i64) {
        self.name(cell);
        if !self.written.contains(&cell) && !self.operands.contains(&cell) {
            self.operands.push(cell);
        }
    }

    fn write(&mut self, cell: i64) {
        self.name(cell);
        if !self.written.contains(&cell) {
            self.written.push(cell);
        }
    }
}

pub struct Survey<'a> {
    pub commands: &'a [Command],
    region: Range<usize>,
    /// For each block: whether it, and every block in it, ends with the pointer where it began.
    balanced: Vec<bool>,
}

impl Survey<'_> {
    pub fn new(commands: &[Command], region: Range<usize>) -> Survey<'_> {
        let mut balanced = vec![true; region.len()];
        let (mut open, mut offset) = (Vec::new(), 0);
        for (index, &command) in commands[region.clone()].iter().enumerate() {
            offset += distance_moved(command);
            if command.op.operand() == Operand::Block {
                open.push((index, offset));
            } else if command.op == Op::End
                && let Some((start, offset_at_start)) = open.pop()
                && offset != offset_at_start
            {
                balanced[start] = false;
                open.iter().for_each(|&(outer, _)| balanced[outer] = false);
            }
        }
        Survey { commands, region, balanced }
    }

    pub fn is_balanced(&self, block: usize) -> bool {
        self.balanced[block - self.region.start]
    }

    /// The needs of the commands from `index` on, to the end of their block or until the pointer
    /// is lost. Inner blocks may be skipped, so they add only their condition.
    pub fn needs(&self, mut index: usize) -> Needs {
        let (mut needs, mut here) = (Needs::default(), 0);
        while index < self.region.end && is_supported(self.commands[index]) {
            let Command { op, target, argument } = self.commands[index];
            match op {
                Op::Move => here += argument,
                Op::Loop | Op::IfZero => {
                    needs.name(here);
                    if !self.is_balanced(index) {
                        break;
                    }
                    index = target as usize - 1;
                }
                Op::End => {
                    if (target as usize) < index {
                        needs.name(here);
                    }
                    break;
                }
                Op::In | Op::Set => needs.write(here),
                Op::Out | Op::CAdd | Op::CMul | Op::CDiv => needs.read(here),
                Op::Copy => {
                    needs.read(here);
                    needs.write(here + argument);
                }
                Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Swap => {
                    needs.read(here);
                    needs.read(here + argument);
                }
            }
            index += 1;
        }
        needs
    }

    /// Whether anything in a balanced block may write to a cell.
    pub fn writes(&self, block: usize, cell: i64) -> bool {
        let mut here = 0;
        let inside = &self.commands[block..self.commands[block].target as usize];
        inside.iter().filter(|&&command| is_supported(command)).any(|&command| {
            here += distance_moved(command);
            match command.op {
                Op::Move | Op::Out | Op::Loop | Op::IfZero | Op::End => false,
                Op::Copy => here + command.argument == cell,
                Op::Swap => here == cell || here + command.argument == cell,
                _ => here == cell,
            }
        })
    }
}
