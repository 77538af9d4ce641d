//! What each command does to the tape and the ports, on values of any size and cells anywhere.
//!
//! The machine's own step comes here, and so does native code for a command that it cannot run.

use intcodec_isa::big::ops::DivRem;
use intcodec_isa::{Int, bit_length};
use intcodec_runtime::memory::{headroom, multiply, within_limit};
use intcodec_runtime::{FaultKind, Flow, Ports, Stop};

use crate::program::{Command, Op, Operand, Program};
use crate::tape::Tape;

/// Why a command could not run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    /// Its divisor is 0.
    DivisionByZero,
    /// A fault that Intcode has too.
    Shared(FaultKind),
}

impl From<FaultKind> for Cause {
    fn from(kind: FaultKind) -> Cause {
        Cause::Shared(kind)
    }
}

/// Whether a command ran, and if the run stops there. One that needs input has not run.
pub type Outcome = Result<Option<Stop>, Cause>;

/// The position of the second cell that a command names, or else `here`.
#[inline]
fn other_cell(Command { op, argument, .. }: Command, here: i64) -> Result<i64, Cause> {
    let offset = if op.operand() == Operand::Offset { argument } else { 0 };
    here.checked_add(offset).ok_or_else(|| FaultKind::Address(Int::from(here) + offset).into())
}

/// Runs the command at `index` with the pointer at `here`. Moving and jumping are the caller's.
#[inline]
pub fn apply(
    program: &Program,
    index: usize,
    here: i64,
    tape: &mut Tape,
    ports: &mut dyn Ports,
) -> Outcome {
    let command @ Command { op, .. } = program.commands()[index];
    let there = other_cell(command, here)?;
    if op != Op::Move {
        tape.touch(here);
        tape.touch(there);
    }
    let operand = match op {
        Op::Copy => tape.get_wide(here),
        Op::Set | Op::CAdd | Op::CMul | Op::CDiv => program.wide_argument(index),
        Op::Add | Op::Sub | Op::Mul | Op::Div => tape.get_wide(there),
        _ => None,
    };
    // These short cuts keep off the heap. They give what `apply_exactly` would.
    if let Some(operand) = operand {
        if matches!(op, Op::Copy | Op::Set) {
            tape.set_wide(there, operand)?;
            return Ok(None);
        }
        if tape.update_wide(here, |cell| calculate_wide(op, cell, operand)) {
            return Ok(None);
        }
        match tape.get_wide(here).map(|cell| calculate_wide(op, cell, operand)) {
            Some(Some(value)) => return Ok(tape.set_wide(here, value).map(|()| None)?),
            None if calculate_in_place(op, tape, here, operand) => return Ok(None),
            _ => {}
        }
    }
    apply_exactly(program, index, [here, there], tape, ports)
}

/// The result, if there is one that fits.
#[inline]
fn calculate_wide(op: Op, cell: i128, operand: i128) -> Option<i128> {
    match op {
        Op::Add | Op::CAdd => cell.checked_add(operand),
        Op::Sub => cell.checked_sub(operand),
        Op::Mul | Op::CMul => cell.checked_mul(operand),
        _ => {
            let quotient = cell.checked_div(operand)?;
            Some(quotient - i128::from((cell ^ operand) < 0 && quotient * operand != cell))
        }
    }
}

/// Calculates in the buffer of a cell beyond 128 bits, or returns `false` and changes nothing.
fn calculate_in_place(op: Op, tape: &mut Tape, here: i64, operand: i128) -> bool {
    let k = Int::from(operand);
    operand != 0
        && tape.update(here, bit_length(&k), |cell| match op {
            Op::Add | Op::CAdd => *cell += k,
            Op::Sub => *cell -= k,
            Op::Mul | Op::CMul => *cell *= k,
            _ => {
                // `/` rounds towards 0, so a negative quotient's dividend is first moved away from it.
                if cell.sign() != k.sign() {
                    *cell -= Int::from(operand - operand.signum());
                }
                *cell /= k;
            }
        })
}

#[inline(never)]
fn apply_exactly(
    program: &Program,
    index: usize,
    [here, there]: [i64; 2],
    tape: &mut Tape,
    ports: &mut dyn Ports,
) -> Outcome {
    let op = program.commands()[index].op;
    match op {
        Op::Move | Op::Loop | Op::IfZero | Op::End => {}
        Op::In => match ports.input() {
            Some(value) => tape.set(here, within_limit(value)?)?,
            None => return Ok(Some(Stop::NeedsInput)),
        },
        Op::Out => {
            let value = tape.get(here).into_owned();
            headroom::claim_scratch([&value])?;
            let flow = ports.output(value);
            return Ok((flow == Flow::Pause).then_some(Stop::Paused));
        }
        Op::Copy => tape.set(there, tape.get(here).into_owned())?,
        Op::Swap => tape.swap(here, there)?,
        Op::Set => tape.set(here, program.argument(index).into_owned())?,
        Op::CAdd | Op::CMul | Op::CDiv => {
            tape.set(here, calculate(op, &tape.get(here), &program.argument(index))?)?;
        }
        Op::Add | Op::Sub | Op::Mul | Op::Div => {
            tape.set(here, calculate(op, &tape.get(here), &tape.get(there))?)?;
        }
    }
    Ok(None)
}

#[inline]
fn calculate(op: Op, a: &Int, b: &Int) -> Result<Int, Cause> {
    Ok(match op {
        Op::Add | Op::CAdd => within_limit(a + b)?,
        Op::Sub => within_limit(a - b)?,
        Op::Mul | Op::CMul => multiply(a, b)?,
        Op::Div | Op::CDiv => floor_divide(a, b)?,
        _ => unreachable!("{op:?} is no arithmetic"),
    })
}

fn floor_divide(dividend: &Int, divisor: &Int) -> Result<Int, Cause> {
    if divisor.is_zero() {
        return Err(Cause::DivisionByZero);
    }
    headroom::claim_scratch([dividend, divisor])?;
    let (quotient, remainder) = dividend.div_rem(divisor);
    let was_rounded_up = !remainder.is_zero() && remainder.sign() != divisor.sign();
    Ok(if was_rounded_up { quotient - Int::ONE } else { quotient })
}
