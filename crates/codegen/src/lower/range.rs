//! Intervals, which fold constants and prove overflow checks needless.

/// The numbers from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    pub const FULL: Range = Range { low: i64::MIN, high: i64::MAX };
    /// Values of which a few can be added without overflow.
    pub const MODEST: Range = Range { low: -(1 << 61), high: (1 << 61) - 1 };
    /// Values that can be negated.
    pub const NEGATABLE: Range = Range { low: i64::MIN + 1, high: i64::MAX };
    pub const BOOLEAN: Range = Range { low: 0, high: 1 };

    pub fn point(value: i64) -> Range {
        Range { low: value, high: value }
    }

    pub fn as_point(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn contains(self, value: i64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn hull(self, other: Range) -> Range {
        Range { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Ranges that do not meet describe code that cannot run, where any answer will do.
    pub fn intersection(self, other: Range) -> Range {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        if low <= high { Range { low, high } } else { self }
    }

    /// The results of `operation`, which must be monotonic in each argument, that fit in 64 bits,
    /// and whether those are all of them.
    pub fn combine(self, other: Range, operation: fn(i128, i128) -> i128) -> (Range, bool) {
        let corners = [
            (self.low, other.low),
            (self.low, other.high),
            (self.high, other.low),
            (self.high, other.high),
        ];
        let results = corners.map(|(a, b)| operation(a.into(), b.into()));
        let [a, b, c, d] =
            results.map(|result| result.clamp(i64::MIN.into(), i64::MAX.into()) as i64);
        let fits = results.iter().all(|&result| i64::try_from(result).is_ok());
        (Range { low: a.min(b).min(c).min(d), high: a.max(b).max(c).max(d) }, fits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_take_their_extremes_from_any_corner() {
        let product = Range { low: -3, high: 2 }.combine(Range { low: -5, high: 4 }, |a, b| a * b);
        assert_eq!(product, (Range { low: -12, high: 15 }, true));
    }

    #[test]
    fn only_the_smallest_value_overflows_when_negated() {
        assert!(!Range::FULL.combine(Range::point(-1), |a, b| a * b).1);
        assert_eq!(
            Range::NEGATABLE.combine(Range::point(-1), |a, b| a * b),
            (Range::NEGATABLE, true)
        );
    }
}
