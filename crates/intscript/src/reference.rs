//! What each command does to the tape and the ports, on values of any size and cells anywhere.
//!
//! The machine's own step comes here, and so does native code for a command that it cannot run.

use intcodec_isa::Int;
use intcodec_isa::big::Word;
use intcodec_isa::big::ops::DivRem;
use intcodec_runtime::memory::{multiply, within_limit};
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
    match op {
        Op::Move | Op::Loop | Op::IfZero | Op::End => {}
        Op::In => match ports.input() {
            Some(value) => tape.set(here, within_limit(value)?)?,
            None => return Ok(Some(Stop::NeedsInput)),
        },
        Op::Out => {
            let flow = ports.output(tape.get(here).into_owned());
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
        Op::Mul | Op::CMul => wide_product(a, b).map_or_else(|| multiply(a, b), Ok)?,
        Op::Div | Op::CDiv => floor_divide(a, b)?,
        _ => unreachable!("{op:?} is no arithmetic"),
    })
}

/// A product of up to 128 bits. [`Int`] holds one without the heap, but would use it to multiply.
#[inline]
fn wide_product(a: &Int, b: &Int) -> Option<Int> {
    let magnitude = |value: &Int| {
        let mut words = value.as_sign_words().1.iter().rev();
        words.try_fold(0_u128, |high, &low| {
            Some(high.checked_mul(1 << Word::BITS)? | u128::from(low))
        })
    };
    let product = magnitude(a)?.checked_mul(magnitude(b)?)?;
    Some(Int::from_parts(a.sign() * b.sign(), product.into()))
}

fn floor_divide(dividend: &Int, divisor: &Int) -> Result<Int, Cause> {
    if divisor.is_zero() {
        return Err(Cause::DivisionByZero);
    }
    let (quotient, remainder) = dividend.div_rem(divisor);
    let was_rounded_up = !remainder.is_zero() && remainder.sign() != divisor.sign();
    Ok(if was_rounded_up { quotient - Int::ONE } else { quotient })
}
