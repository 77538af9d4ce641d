//! Operations of one precedence in a row, such as `a*b/c*d`, in close to linear time.
//!
//! One by one, each would go over the whole of a long value. So they wait, and are combined first.

use intcodec_isa::big::ops::DivRem;
use intcodec_isa::{Int, MAX_BITS, NumberError, bit_length};

use crate::diagnostic::Diagnostic;
use crate::syntax::{Operator, Span};

/// Operations on a value of up to this size are done at once.
const SHORT_BITS: usize = 1024;

/// An operator and its right side.
type Link = (Operator, Int);

/// A value, and the operations that wait to be applied to it.
pub struct Chain {
    first: Int,
    /// Either all additive, or all multiplicative.
    waiting: Vec<Link>,
    span: Span,
}

impl Chain {
    pub fn new(first: Int) -> Chain {
        Chain { first, waiting: Vec::new(), span: 0..0 }
    }

    /// Adds an operation, whose `span` covers both its sides.
    pub fn then(mut self, operator: Operator, right: Int, span: Span) -> Result<Chain, Diagnostic> {
        if matches!(operator, Operator::Divide | Operator::Remainder) && right.is_zero() {
            return Err(Diagnostic::error(span, "division by zero"));
        }
        // A remainder is no longer than its right side, so a row of them is cheap as it is.
        if operator == Operator::Remainder {
            return Ok(Chain::new(apply(self.value()?, operator, &right)));
        }
        if self.waiting.last().is_some_and(|last| is_additive(last.0) != is_additive(operator)) {
            self = Chain::new(self.value()?);
        }
        if self.waiting.is_empty() && bit_length(&self.first) <= SHORT_BITS {
            let value = within_limit(apply(self.first, operator, &right));
            return value.map(Chain::new).ok_or_else(|| too_large(span));
        }
        self.waiting.push((operator, right));
        Ok(Chain { span, ..self })
    }

    pub fn value(self) -> Result<Int, Diagnostic> {
        let Chain { first, waiting, span } = self;
        let value = match waiting.first() {
            None => Some(first),
            Some(&(operator, _)) if is_additive(operator) => within_limit(sum(first, waiting)),
            Some(_) => scale(first, &waiting, MAX_BITS),
        };
        value.ok_or_else(|| too_large(span))
    }
}

fn is_additive(operator: Operator) -> bool {
    matches!(operator, Operator::Add | Operator::Subtract)
}

fn apply(left: Int, operator: Operator, right: &Int) -> Int {
    match operator {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left * right,
        Operator::Divide => left / right,
        Operator::Remainder => left % right,
    }
}

/// The shortest terms go first, so that each addition costs no more than its term's length.
fn sum(first: Int, mut terms: Vec<Link>) -> Int {
    terms.push((Operator::Add, first));
    terms.sort_by_key(|(_, term)| bit_length(term));
    terms.iter().fold(Int::ZERO, |total, (operator, term)| apply(total, *operator, term))
}

/// Multiplies and divides in order, unless the value outgrows `max_bits`.
fn scale(mut value: Int, mut links: &[Link], max_bits: usize) -> Option<Int> {
    while !links.is_empty() && !value.is_zero() {
        let batch;
        (batch, links) = links.split_at(batch_len(&value, links));
        value = match batch {
            [(operator, right)] => apply(value, *operator, right),
            _ => scale_at_once(value, batch)?,
        };
        if bit_length(&value) > max_bits {
            return None;
        }
    }
    Some(value)
}

/// How many links together have half the length of `value`, but one at least.
fn batch_len(value: &Int, links: &[Link]) -> usize {
    let bits = bit_length(value);
    if bits <= SHORT_BITS {
        return 1;
    }
    let totals = links.iter().scan(0, |total, (_, right)| {
        *total += bit_length(right).max(1);
        Some(*total)
    });
    totals.take_while(|&total| total <= bits / 2).count().max(1)
}

/// A multiple of all the divisors passes through the links with no rounding, so their order matters
/// only to the remainder, which is shorter. Both parts have one sign, and so round as their sum does.
fn scale_at_once(value: Int, links: &[Link]) -> Option<Int> {
    let (quotient, remainder) = value.div_rem(product(links, Operator::Divide));
    Some(quotient * product(links, Operator::Multiply) + scale(remainder, links, usize::MAX)?)
}

/// The product of the right sides of one operator, by halves.
fn product(links: &[Link], wanted: Operator) -> Int {
    match links {
        [(operator, right)] if *operator == wanted => right.clone(),
        [] | [_] => Int::ONE,
        _ => {
            let (low, high) = links.split_at(links.len() / 2);
            product(low, wanted) * product(high, wanted)
        }
    }
}

fn within_limit(value: Int) -> Option<Int> {
    (bit_length(&value) <= MAX_BITS).then_some(value)
}

fn too_large(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("this result {}", NumberError::TooLarge))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;

    fn numbers(max_bytes: usize) -> impl Strategy<Value = Int> {
        prop::collection::vec(any::<u8>(), 1..max_bytes)
            .prop_map(|bytes| Int::from_le_bytes(&bytes))
    }

    fn runs_of_links() -> impl Strategy<Value = Vec<Link>> {
        use Operator::{Add, Divide, Multiply, Remainder, Subtract};
        let kinds: &[&[Operator]] = &[
            &[Add, Subtract],
            &[Multiply],
            &[Divide],
            &[Multiply, Divide],
            &[Multiply, Remainder],
        ];
        select(kinds).prop_flat_map(|operators| {
            let right = prop_oneof![30 => numbers(4), 1 => numbers(300)];
            prop::collection::vec((select(operators), right), 1..400)
        })
    }

    proptest! {
        #![proptest_config(intcodec_tests::seeded(300))]

        #[test]
        fn a_chain_has_the_value_of_its_operations_one_by_one(
            first in numbers(2000),
            runs in prop::collection::vec(runs_of_links(), 1..4),
        ) {
            let (mut chain, mut expected) = (Chain::new(first.clone()), first);
            for (operator, right) in runs.concat() {
                if !matches!(operator, Operator::Divide | Operator::Remainder) || !right.is_zero() {
                    expected = apply(expected, operator, &right);
                    chain = chain.then(operator, right, 0..0).ok().unwrap();
                }
            }
            prop_assert_eq!(chain.value().ok(), Some(expected));
        }
    }
}
