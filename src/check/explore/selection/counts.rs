//! How many nodes there may be, told apart as none, one and more.

/// A set of the three. It is empty for a type that has no word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Counts {
    pub none: bool,
    pub one: bool,
    pub many: bool,
}

/// How many nodes are asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Amount {
    Exactly(u32),
    AtLeast(u32),
}

impl Amount {
    pub fn number(self) -> u32 {
        let (Amount::Exactly(number) | Amount::AtLeast(number)) = self;
        number
    }

    /// The same kind of amount, of another number.
    pub(super) fn of(self, number: u32) -> Amount {
        match self {
            Amount::Exactly(_) => Amount::Exactly(number),
            Amount::AtLeast(_) => Amount::AtLeast(number),
        }
    }

    /// What is left after one node. `None` if that is one too many.
    pub(super) fn less_one(self) -> Option<Amount> {
        (self != Amount::Exactly(0)).then(|| self.of(self.number().saturating_sub(1)))
    }

    pub(super) fn is_possible(self, counts: Counts) -> bool {
        match self {
            Amount::AtLeast(0) => counts.any(),
            Amount::Exactly(0) => counts.none,
            Amount::Exactly(1) => counts.one,
            Amount::AtLeast(1) => counts.some(),
            _ => counts.many,
        }
    }

    pub(super) fn is_certain(self, counts: Counts) -> bool {
        match self {
            Amount::AtLeast(0) => true,
            Amount::Exactly(0) => !counts.some(),
            Amount::Exactly(1) => !counts.none && !counts.many,
            Amount::AtLeast(1) => !counts.none,
            Amount::AtLeast(2) => !counts.none && !counts.one,
            _ => false,
        }
    }
}

impl Counts {
    pub const NONE: Counts = Counts { none: true, one: false, many: false };
    pub const ONE: Counts = Counts { none: false, one: true, many: false };

    pub fn some(self) -> bool {
        self.one || self.many
    }

    fn any(self) -> bool {
        self.none || self.some()
    }

    pub fn or(self, other: Counts) -> Counts {
        Counts { none: self.none || other.none, one: self.one || other.one, many: self.many || other.many }
    }

    pub fn plus(self, other: Counts) -> Counts {
        Counts {
            none: self.none && other.none,
            one: self.none && other.one || self.one && other.none,
            many: self.many && other.any() || self.any() && other.many || self.one && other.one,
        }
    }

    /// The sums of between `min` and `max` of these.
    pub fn repeated(self, min: u32, max: Option<u32>) -> Counts {
        // More than three terms have the sums that three have.
        let (least, most) = (min.min(3), max.unwrap_or(3).min(3));
        let sums = std::iter::successors(Some(Counts::NONE), |sum| Some(sum.plus(self)));
        sums.take(most as usize + 1).skip(least as usize).fold(Counts::default(), Counts::or)
    }

    /// The least and the most, as a repetition has them.
    pub fn bounds(self) -> (u32, Option<u32>) {
        let least = if self.none { 0 } else { 2 - u32::from(self.one) };
        (least, (!self.many).then_some(u32::from(self.one)))
    }
}
