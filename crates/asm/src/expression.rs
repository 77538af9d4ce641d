//! The value of an expression.

use intcodec_isa::Int;

use crate::chain::Chain;
use crate::report::Report;
use crate::syntax::{Reference, Step};

/// Evaluates exactly. After an error the value is `None`, but every name is still looked up.
pub fn evaluate<'a>(
    steps: &[Step<'a>],
    mut look_up: impl FnMut(&Reference<'a>, &mut Report) -> Option<Int>,
    report: &mut Report,
) -> Option<Int> {
    let mut stack: Vec<Option<Chain>> = Vec::new();
    for step in steps {
        let chain = match step {
            Step::Number(value) => Some(Chain::new(value.clone())),
            Step::Malformed => None,
            Step::Reference(reference) => look_up(reference, report).map(Chain::new),
            Step::Negate => value_of(stack.pop()?, report).map(|value| Chain::new(-value)),
            Step::Binary(operator, span) => {
                let (right, left) = (value_of(stack.pop()?, report), stack.pop()?);
                left.zip(right).and_then(|(left, right)| {
                    let longer = left.then(*operator, right, span.clone());
                    longer.map_err(|error| report.push(error)).ok()
                })
            }
        };
        stack.push(chain);
    }
    value_of(stack.pop()?, report)
}

fn value_of(chain: Option<Chain>, report: &mut Report) -> Option<Int> {
    chain?.value().map_err(|error| report.push(error)).ok()
}
