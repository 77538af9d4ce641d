//! The fast interpreter: small values in the tape's window, and nothing else.

use intcodec_isa::BIG;

use crate::program::{Command, Op};

/// The interpreter's registers.
#[derive(Clone, Copy)]
pub struct Cursor {
    /// The index of the next command.
    pub next: usize,
    /// The pointer, as an index in the window.
    pub here: usize,
    /// The commands that may still run.
    pub fuel: u64,
}

/// Runs up to a command that needs the reference step, or at which `stops`.
pub fn run(
    commands: &[Command],
    cells: &mut [i64],
    cursor: &mut Cursor,
    stops: impl Fn(usize) -> bool,
) {
    // A copy stays in registers.
    let mut now = *cursor;
    while now.fuel > 0
        && let Some(&command) = commands.get(now.next)
        && !stops(now.next)
        && let Some(after) = step(command, cells, now)
    {
        now = after;
    }
    *cursor = now;
}

/// Runs one command, or changes nothing.
#[inline(always)]
fn step(
    command: Command,
    cells: &mut [i64],
    Cursor { next, here, fuel }: Cursor,
) -> Option<Cursor> {
    let Command { op, target, argument } = command;
    let after = Cursor { next: next + 1, here, fuel: fuel - 1 };
    let skipped = Cursor { next: target as usize, ..after };
    let cell = *cells.get(here)?;
    let there = usize::try_from((here as i64).wrapping_add(argument) as u64).ok()?;
    let other = || small(*cells.get(there)?);
    cells[here] = match op {
        Op::Move => return (there < cells.len()).then_some(Cursor { here: there, ..after }),
        Op::In | Op::Out => return None,
        Op::Loop => return Some(branch(cell != 0, after, skipped)),
        Op::IfZero => return Some(branch(cell == 0, after, skipped)),
        Op::End => return Some(Cursor { fuel, ..skipped }),
        Op::Copy => {
            *cells.get_mut(there)? = small(cell)?;
            return Some(after);
        }
        Op::Swap => std::mem::replace(cells.get_mut(there).filter(|c| **c != BIG)?, small(cell)?),
        Op::Set => small(argument)?,
        Op::CAdd => small(small(cell)?.checked_add(small(argument)?)?)?,
        Op::CMul => small(small(cell)?.checked_mul(small(argument)?)?)?,
        Op::CDiv => floor_divide(small(cell)?, small(argument)?)?,
        Op::Add => small(small(cell)?.checked_add(other()?)?)?,
        Op::Sub => small(small(cell)?.checked_sub(other()?)?)?,
        Op::Mul => small(small(cell)?.checked_mul(other()?)?)?,
        Op::Div => floor_divide(small(cell)?, other()?)?,
    };
    Some(after)
}

/// A real branch, which the processor predicts. A conditional move would make it wait for the cell.
#[inline(always)]
fn branch(enters: bool, inside: Cursor, past: Cursor) -> Cursor {
    if enters {
        inside
    } else {
        std::hint::cold_path();
        past
    }
}

#[inline(always)]
fn small(raw: i64) -> Option<i64> {
    (raw != BIG).then_some(raw)
}

/// The quotient rounded down, or `None` for a divisor of 0.
#[inline(always)]
fn floor_divide(dividend: i64, divisor: i64) -> Option<i64> {
    let quotient = dividend.checked_div(divisor)?;
    let remainder = dividend % divisor;
    Some(quotient - i64::from(remainder != 0 && (remainder ^ divisor) < 0))
}
