//! Intervals of 64-bit numbers, and what conditions and arithmetic make of them.

use crate::{Operator, Relation};

/// The numbers from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub low: i64,
    pub high: i64,
}

impl Interval {
    pub const FULL: Interval = Interval { low: i64::MIN, high: i64::MAX };
    /// All but the extremes, which a front end may use as markers.
    pub const INNER: Interval = Interval { low: i64::MIN + 1, high: i64::MAX - 1 };
    pub const BOOLEAN: Interval = Interval { low: 0, high: 1 };

    pub fn point(value: i64) -> Interval {
        Interval { low: value, high: value }
    }

    pub fn as_point(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn hull(self, other: Interval) -> Interval {
        Interval { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Intervals that do not meet describe code that cannot run, where any answer will do.
    pub fn intersection(self, other: Interval) -> Interval {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        if low <= high { Interval { low, high } } else { self }
    }

    /// A wider interval, with bounds from so short a list that a loop soon runs out of them.
    pub fn widened(self) -> Interval {
        let low =
            [0, -1 << 31, i64::MIN / 4, i64::MIN + 1].into_iter().find(|&low| low <= self.low);
        let high =
            [1, 1 << 31, i64::MAX / 4, i64::MAX - 1].into_iter().find(|&high| high >= self.high);
        Interval { low: low.unwrap_or(i64::MIN), high: high.unwrap_or(i64::MAX) }
    }

    /// The results that fit in 64 bits, and whether those are all of them.
    pub fn combine(self, operator: Operator, other: Interval) -> (Interval, bool) {
        let [a, b, c, d] = [self.low, self.high, other.low, other.high].map(i128::from);
        let (low, high) = match operator {
            Operator::Add => (a + c, b + d),
            Operator::Sub => (a - d, b - c),
            Operator::Mul => {
                let corners = [a * c, a * d, b * c, b * d];
                corners.into_iter().fold((a * c, a * c), |(low, high), x| (low.min(x), high.max(x)))
            }
            Operator::ShiftRight if c > 0 && a >= 0 => (a >> c, b >> c),
            Operator::Or if a >= 0 && c >= 0 => (0, (b + d).min(i64::MAX.into())),
            Operator::Divide if a >= 0 => (0, b),
            Operator::FloorDivide if c == d && c != 0 => {
                let [x, y] = [a, b].map(|bound| (bound * c.signum()).div_euclid(c.abs()));
                (x.min(y), x.max(y))
            }
            Operator::FloorDivide => (-b.max(-a), b.max(-a)),
            _ => return (Interval::FULL, true),
        };
        let clamp = |bound: i128| bound.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        let fits = low >= i64::MIN.into() && high <= i64::MAX.into();
        (Interval { low: clamp(low), high: clamp(high) }, fits)
    }

    /// Whether all of these numbers stand in a relation to all of those, or none to any.
    pub fn decide(self, relation: Relation, other: Interval) -> Option<bool> {
        match relation {
            Relation::Below if self.low < 0 || other.low < 0 => {
                (self.high < 0 && other.low >= 0).then_some(false)
            }
            Relation::Less | Relation::Below if self.high < other.low => Some(true),
            Relation::Less | Relation::Below => (self.low >= other.high).then_some(false),
            Relation::Equal if self.high < other.low || other.high < self.low => Some(false),
            Relation::Equal => self.as_point().and(other.as_point()).map(|_| true),
            Relation::Disjoint => None,
            Relation::Fits(operator) => self.combine(operator, other).1.then_some(true),
        }
    }

    /// Both intervals, once it is known whether the relation holds.
    pub fn given(self, relation: Relation, holds: bool, other: Interval) -> (Interval, Interval) {
        let at_most = |high| Interval { high, ..Interval::FULL };
        let at_least = |low| Interval { low, ..Interval::FULL };
        let (for_this, for_other) = match (relation, holds) {
            (Relation::Less, true) => {
                (at_most(other.high.saturating_sub(1)), at_least(self.low.saturating_add(1)))
            }
            (Relation::Less, false) => (at_least(other.low), at_most(self.high)),
            (Relation::Equal, true) => (other, self),
            (Relation::Equal, false) => (self.without(other), other.without(self)),
            (Relation::Fits(Operator::Mul), true) if other.low > 0 => {
                (Interval { low: i64::MIN / other.low, high: i64::MAX / other.low }, other)
            }
            (Relation::Below | Relation::Disjoint | Relation::Fits(_), _) => return (self, other),
        };
        (self.intersection(for_this), other.intersection(for_other))
    }

    fn without(self, point: Interval) -> Interval {
        match point.as_point() {
            Some(point) if point == self.low => Interval { low: point.saturating_add(1), ..self },
            Some(point) if point == self.high => Interval { high: point.saturating_sub(1), ..self },
            _ => self,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EDGES: [i64; 9] =
        [i64::MIN, i64::MIN + 1, -(1 << 32), -1, 0, 1, 3 << 31, i64::MAX - 1, i64::MAX];

    /// Each interval between two edges, with each edge in it.
    fn members() -> Vec<(Interval, i64)> {
        let intervals = EDGES.iter().flat_map(|&low| EDGES.map(|high| Interval { low, high }));
        let all = intervals.flat_map(|interval| EDGES.map(|number| (interval, number)));
        all.filter(|&(interval, number)| holds(interval, number)).collect()
    }

    fn holds(interval: Interval, number: i64) -> bool {
        (interval.low..=interval.high).contains(&number)
    }

    #[test]
    fn no_conclusion_leaves_out_a_member() {
        for ((a, x), (b, y)) in
            members().into_iter().flat_map(|a| members().into_iter().map(move |b| (a, b)))
        {
            for operator in
                [Operator::Add, Operator::Sub, Operator::Mul, Operator::Or, Operator::Divide]
            {
                let ((results, fits), (result, overflows)) =
                    (a.combine(operator, b), operator.apply(x, y));
                assert!(
                    if overflows { !fits } else { holds(results, result) },
                    "{x} {operator} {y}"
                );
            }
            if x != i64::MIN && y != i64::MIN && y != 0 {
                let quotients = a.combine(Operator::FloorDivide, b).0;
                assert!(holds(quotients, Operator::FloorDivide.apply(x, y).0), "{x} / {y}");
            }
            let relations = [
                (Relation::Fits(Operator::Mul), x.checked_mul(y).is_some()),
                (Relation::Less, x < y),
                (Relation::Equal, x == y),
                (Relation::Below, (x as u64) < y as u64),
            ];
            for (relation, truth) in relations {
                assert_ne!(a.decide(relation, b), Some(!truth), "{a:?} {relation:?} {b:?}");
                let (a, b) = a.given(relation, truth, b);
                assert!(holds(a, x) && holds(b, y) && holds(a.widened(), x));
            }
        }
    }

    #[test]
    fn a_count_below_a_bound_can_be_raised() {
        let (count, _) = Interval::FULL.given(Relation::Less, true, Interval::FULL);
        assert!(count.combine(Operator::Add, Interval::point(1)).1);
        assert!(!count.combine(Operator::Add, Interval::point(2)).1);
    }
}
