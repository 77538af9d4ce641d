//! The value of an expression.

use intcodec_isa::{Int, MAX_BITS, NumberError, bit_length};

use crate::diagnostic::Diagnostic;
use crate::report::Report;
use crate::syntax::{Name, Operator, Step};

/// Evaluates exactly. After an error the value is `None`, but every name is still looked up.
pub fn evaluate<'a>(
    steps: &[Step<'a>],
    mut look_up: impl FnMut(&Name<'a>, &mut Report) -> Option<Int>,
    report: &mut Report,
) -> Option<Int> {
    let mut stack: Vec<Option<Int>> = Vec::new();
    for step in steps {
        let value = match step {
            Step::Number(value) => Some(value.clone()),
            Step::Malformed => None,
            Step::Name(name) => look_up(name, report),
            Step::Negate => stack.pop()?.map(|value| -value),
            Step::Binary(operator, span) => {
                let (right, left) = (stack.pop()?, stack.pop()?);
                left.zip(right).and_then(|(left, right)| {
                    let refuse = |why| report.push(Diagnostic::error(span.clone(), why));
                    apply(*operator, left, right).map_err(refuse).ok()
                })
            }
        };
        stack.push(value);
    }
    stack.pop()?
}

fn apply(operator: Operator, left: Int, right: Int) -> Result<Int, String> {
    let value = match operator {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left * right,
        Operator::Divide if right.is_zero() => return Err("division by zero".into()),
        Operator::Divide => left / right,
    };
    if bit_length(&value) > MAX_BITS {
        return Err(format!("this result {}", NumberError::TooLarge));
    }
    Ok(value)
}
