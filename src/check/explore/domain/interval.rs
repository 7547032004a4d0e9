//! Ranges of integers.

/// Never empty. A run that overflows stops, so the ends of `i64` stand for "no bound".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Interval {
    pub least: i64,
    pub most: i64,
}

impl Interval {
    pub const ALL: Interval = Interval { least: i64::MIN, most: i64::MAX };
    pub const ZERO: Interval = Interval::only(0);
    pub const NATURAL: Interval = Interval::from(0);
    pub const POSITIVE: Interval = Interval::from(1);

    pub const fn only(number: i64) -> Self {
        Interval { least: number, most: number }
    }

    pub const fn from(least: i64) -> Self {
        Interval { least, most: i64::MAX }
    }

    pub const fn up_to(most: i64) -> Self {
        Interval { least: i64::MIN, most }
    }

    pub fn as_only(self) -> Option<i64> {
        (self.least == self.most).then_some(self.least)
    }

    pub fn meet(self, other: Self) -> Option<Self> {
        let both = Interval { least: self.least.max(other.least), most: self.most.min(other.most) };
        (both.least <= both.most).then_some(both)
    }

    pub fn hull(self, other: Self) -> Self {
        Interval { least: self.least.min(other.least), most: self.most.max(other.most) }
    }

    /// A superset of the members other than `number`.
    pub fn without(self, number: i64) -> Option<Self> {
        match (self.least == number, self.most == number) {
            (true, true) => None,
            (true, false) => Some(Interval { least: number + 1, ..self }),
            (false, true) => Some(Interval { most: number - 1, ..self }),
            (false, false) => Some(self),
        }
    }

    /// Numbers further from zero than `horizon` are all alike. This leaves finitely many intervals.
    pub fn within(self, horizon: i64) -> Self {
        Interval {
            least: if self.least < -horizon { i64::MIN } else { self.least.min(horizon + 1) },
            most: if self.most > horizon { i64::MAX } else { self.most.max(-horizon - 1) },
        }
    }

    pub fn plus(self, other: Self) -> Self {
        Interval { least: self.least.saturating_add(other.least), most: self.most.saturating_add(other.most) }
    }

    pub fn minus(self, other: Self) -> Self {
        Interval { least: self.least.saturating_sub(other.most), most: self.most.saturating_sub(other.least) }
    }

    pub fn times(self, other: Self) -> Self {
        let corners = [self.least, self.most].map(|own| [other.least, other.most].map(|it| own.saturating_mul(it)));
        corners.as_flattened().iter().map(|corner| Interval::only(*corner)).reduce(Interval::hull).unwrap_or(Self::ALL)
    }

    pub fn remainder(self, divisor: Self) -> Self {
        match (self.as_only(), divisor.as_only()) {
            (Some(number), Some(divisor)) if divisor > 0 => Interval::only(number % divisor),
            (_, Some(divisor)) if divisor > 0 => {
                Interval { least: if self.least < 0 { 1 - divisor } else { 0 }, most: divisor - 1 }
            }
            _ => Self::ALL,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Interval;

    #[test]
    fn every_operation_holds_its_results() {
        let numbers = [i64::MIN, -7, -2, -1, 0, 1, 2, 3, 7, i64::MAX];
        let holding = |number: i64| {
            let ends = numbers.iter().flat_map(|least| numbers.map(|most| Interval { least: *least, most }));
            ends.filter(move |it| it.least <= number && number <= it.most)
        };
        let holds = |interval: Interval, number: Option<i64>| {
            number.is_none_or(|number| interval.meet(Interval::only(number)).is_some())
        };
        for (left, right) in numbers.iter().flat_map(|left| numbers.map(|right| (*left, right))) {
            for (first, second) in holding(left).flat_map(|first| holding(right).map(move |second| (first, second))) {
                assert!(holds(first.plus(second), left.checked_add(right)));
                assert!(holds(first.minus(second), left.checked_sub(right)));
                assert!(holds(first.times(second), left.checked_mul(right)));
                assert!(holds(first.remainder(second), left.checked_rem(right)));
                assert!(holds(first.within(2), Some(left)));
                assert!(left == right || first.without(right).is_some_and(|rest| holds(rest, Some(left))));
            }
        }
    }
}
