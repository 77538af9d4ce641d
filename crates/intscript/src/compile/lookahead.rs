//! Looking ahead in a region, so that checks can be made once and early.

use std::ops::{Range, RangeInclusive};

use intcodec_isa::BIG;

use crate::program::{Command, Op, Operand};

/// Longer distances are left to the reference step, so that no region's addresses can wrap.
const MAX_DISTANCE: u64 = 1 << 48;

/// Whether native code can ever run this command by itself.
pub fn has_fast_path(command: Command) -> bool {
    match command.op.operand() {
        Operand::Offset => command.argument.unsigned_abs() <= MAX_DISTANCE,
        _ => command.argument != BIG && !matches!(command.op, Op::In | Op::Out),
    }
}

/// The cells that a command reads or writes, by their distance from the pointer. Not for `MOVE`.
pub fn named_cells(Command { op, argument, .. }: Command) -> impl Iterator<Item = i64> {
    let other = (op.operand() == Operand::Offset && argument != 0).then_some(argument);
    std::iter::once(0).chain(other)
}

/// Those of them that it writes.
pub fn written_cells(command: Command) -> impl Iterator<Item = i64> {
    named_cells(command).filter(move |&cell| match command.op {
        Op::Move | Op::Out | Op::Loop | Op::IfZero | Op::End => false,
        Op::Copy => cell == command.argument,
        Op::Swap => true,
        _ => cell == 0,
    })
}

/// Those of them that it reads.
pub fn read_cells(command: Command) -> impl Iterator<Item = i64> {
    named_cells(command).filter(move |&cell| match command.op {
        Op::Move | Op::In | Op::Set => false,
        Op::Copy => cell == 0,
        _ => true,
    })
}

fn distance_moved(command: Command) -> i64 {
    if command.op == Op::Move && has_fast_path(command) { command.argument } else { 0 }
}

/// The cells that commands are sure to name, by their distance from the pointer before the first.
pub struct Needs {
    /// Only these cells are taken into account.
    near: RangeInclusive<i64>,
    /// The leftmost and the rightmost.
    pub span: Option<(i64, i64)>,
    /// Those that are read before they are written.
    pub operands: Vec<i64>,
    /// Those that are written.
    pub written: Vec<i64>,
}

impl Needs {
    /// Returns whether the cell is taken into account.
    fn name(&mut self, cell: i64) -> bool {
        let is_near = self.near.contains(&cell);
        if is_near {
            let (low, high) = self.span.unwrap_or((cell, cell));
            self.span = Some((low.min(cell), high.max(cell)));
        }
        is_near
    }

    fn read(&mut self, cell: i64) {
        if self.name(cell) && !self.written.contains(&cell) && !self.operands.contains(&cell) {
            self.operands.push(cell);
        }
    }

    fn write(&mut self, cell: i64) {
        if self.name(cell) && !self.written.contains(&cell) {
            self.written.push(cell);
        }
    }
}

pub struct Lookahead<'a> {
    pub commands: &'a [Command],
    region: Range<usize>,
    /// For each block: whether it, and every block in it, ends with the pointer where it began.
    balanced: Vec<bool>,
}

impl Lookahead<'_> {
    pub fn new(commands: &[Command], region: Range<usize>) -> Lookahead<'_> {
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
        Lookahead { commands, region, balanced }
    }

    pub fn is_balanced(&self, block: usize) -> bool {
        self.balanced[block - self.region.start]
    }

    /// The needs of the commands from `index` on, to the end of their block or until the pointer
    /// is lost. Inner blocks may be skipped, so they add only their condition.
    pub fn needs(&self, mut index: usize, near: RangeInclusive<i64>) -> Needs {
        let mut needs = Needs { near, span: None, operands: Vec::new(), written: Vec::new() };
        let mut here = 0_i64;
        while index < self.region.end {
            let command @ Command { op, target, argument } = self.commands[index];
            match op {
                Op::Move if has_fast_path(command) => here += argument,
                Op::Move => break,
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
                _ => {
                    read_cells(command).for_each(|cell| needs.read(here.saturating_add(cell)));
                    written_cells(command).for_each(|cell| needs.write(here.saturating_add(cell)));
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
        inside.iter().any(|&command| {
            here += distance_moved(command);
            written_cells(command).any(|written| written == cell - here)
        })
    }
}
