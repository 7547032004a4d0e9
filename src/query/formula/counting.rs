//! Positions that depend on the node that a step starts from.
//!
//! One way through the tree joins that node to the one that the step finds, and the nodes between them on the axis
//! hang off that way. So a position is a sum along it. Sums are cut off at a cap, and each value is a formula.

use super::{Direction, Formula, Formulas, Id, NO, YES};
use crate::query::events::Sort;
use crate::query::expression::Axis;

/// A formula for each count below the cap, and a last one for the cap or more.
pub(super) type Counts = Vec<Id>;

#[derive(Clone)]
pub(super) enum Leg {
    Test(Id),
    Add(Counts),
    Move(Direction),
    /// One move or more. Each node that is passed adds its count.
    Roam(Direction, Counts),
    Either(Vec<Leg>, Vec<Leg>),
}

fn maybe(legs: impl Into<Vec<Leg>>) -> Leg {
    Leg::Either(Vec::new(), legs.into())
}

/// Up to any ancestor or none, with the count of each node that is left behind.
fn climb(counts: &Counts) -> Leg {
    maybe([Leg::Add(counts.clone()), Leg::Roam(Direction::Up, counts.clone())])
}

/// No nodes where `holds` does, and no count elsewhere.
pub(super) fn none_if(holds: Id, cap: usize) -> Counts {
    (0..=cap).map(|count| if count == 0 { holds } else { NO }).collect()
}

/// The nodes that count: in a node itself, below it, in both, and in and below its siblings on each side.
struct Around {
    own: Counts,
    below: Counts,
    whole: Counts,
    left: Counts,
    right: Counts,
}

impl Formulas {
    /// The ways along an axis, which add up the `counted` nodes before the one found, or with `from_end` after it.
    pub(super) fn legs(&mut self, axis: Axis, counted: Id, cap: usize, from_end: bool) -> Vec<Leg> {
        use Direction::{Down, Left, Right, Up};
        use Leg::{Add, Either, Move, Roam, Test};
        let itself = self.exact(&Vec::from_iter([YES, counted].into_iter().chain(std::iter::repeat(NO)).take(cap + 1)));
        match axis {
            Axis::Ancestor => return vec![Roam(Up, itself)],
            Axis::AncestorOrSelf => return vec![climb(&itself)],
            Axis::FollowingSibling => return vec![Roam(Right, itself)],
            Axis::PrecedingSibling => return vec![Roam(Left, itself)],
            _ => {}
        }
        let in_tree = self.in_tree();
        let counted = self.and(counted, in_tree);
        let Around { own, below, whole, left, right } = self.around(counted, cap);
        let earlier_below = vec![Roam(Down, self.sum(&left, &own)), Add(left.clone()), Test(in_tree)];
        let later_below = vec![Roam(Down, right.clone()), Add(self.sum(&right, &below)), Test(in_tree)];
        let earlier_within = maybe([&[Add(itself)][..], &earlier_below].concat());
        let later_within = Either(vec![Add(below.clone())], later_below.clone());
        match (axis, from_end) {
            (Axis::Descendant, false) => earlier_below,
            (Axis::Descendant, true) => later_below,
            (Axis::DescendantOrSelf, false) => vec![earlier_within],
            (Axis::DescendantOrSelf, true) => vec![later_within],
            (Axis::Preceding, false) => vec![climb(&left), Roam(Left, whole), later_within],
            (Axis::Preceding, true) => {
                let (nothing, document) = (none_if(YES, cap), self.add(Formula::Is(Sort::Document)));
                let preceding = self.follow(&[climb(&left)], none_if(document, cap), false);
                vec![climb(&nothing), Roam(Left, nothing), Add(preceding), earlier_within]
            }
            _ => {
                // What follows an attribute starts with its element's content.
                let onward = vec![climb(&right), Roam(Right, whole), earlier_within];
                let from_element = Either(earlier_below, [&[Add(below)][..], &onward].concat());
                let from_attribute = vec![Test(self.not(in_tree)), Move(Up), from_element];
                vec![Either(from_attribute, [&[Test(in_tree)][..], &onward].concat())]
            }
        }
    }

    /// From counts at the legs' end to counts at their start; with `is_back`, the other way.
    pub(super) fn follow(&mut self, legs: &[Leg], mut counts: Counts, is_back: bool) -> Counts {
        let facing = |direction: &Direction| if is_back { direction.opposite() } else { *direction };
        for index in 0..legs.len() {
            counts = match &legs[if is_back { index } else { legs.len() - 1 - index }] {
                Leg::Test(test) => counts.iter().map(|count| self.and(*test, *count)).collect(),
                Leg::Add(more) => self.sum(more, &counts),
                Leg::Move(way) => {
                    counts.iter().map(|count| self.add(Formula::Along(facing(way), NO, *count))).collect()
                }
                Leg::Roam(way, each) => self.walk(facing(way), each, counts),
                Leg::Either(first, second) => {
                    let [first, second] = [first, second].map(|legs| self.follow(legs, counts.clone(), is_back));
                    first.into_iter().zip(second).map(|(first, second)| self.or(first, second)).collect()
                }
            };
        }
        counts
    }

    fn walk(&mut self, direction: Direction, each: &Counts, mut goals: Counts) -> Counts {
        let cap = goals.len() - 1;
        let step = |count: usize| {
            let found = self.add(Formula::Along(direction, if count == cap { YES } else { each[0] }, goals[count]));
            for more in (1..=cap).filter(|_| count < cap) {
                let (total, passed) = (cap.min(count + more), self.and(each[more], found));
                goals[total] = self.or(goals[total], passed);
            }
            found
        };
        (0..=cap).map(step).collect()
    }

    fn sum(&mut self, left: &Counts, right: &Counts) -> Counts {
        let (cap, mut sums) = (left.len() - 1, vec![NO; left.len()]);
        for (first, second) in (0..=cap).flat_map(|first| (0..=cap).map(move |second| (first, second))) {
            let (total, both) = (cap.min(first + second), self.and(left[first], right[second]));
            sums[total] = self.or(sums[total], both);
        }
        sums
    }

    /// From a formula for "this many or more".
    fn exact(&mut self, at_least: &[Id]) -> Counts {
        let exactly = |count: usize| {
            let no_more = self.not(at_least.get(count + 1).copied().unwrap_or(NO));
            self.and(at_least[count], no_more)
        };
        (0..at_least.len()).map(exactly).collect()
    }

    /// Each "at least" is made from smaller ones: somewhere is a node where they add up to it.
    fn around(&mut self, counted: Id, cap: usize) -> Around {
        let [mut own, mut below, mut whole, mut left, mut right] = [(); 5].map(|()| vec![YES]);
        for count in 1..=cap {
            own.push(if count == 1 { counted } else { NO });
            let one_less = self.together(&below, &right, count - 1);
            let (with_own, without) = (self.and(counted, one_less), self.together(&below, &right, count));
            let adds_up = self.or(with_own, without);
            below.push(self.add(Formula::Along(Direction::Down, YES, adds_up)));
            whole.push(self.together(&own, &below, count));
            for (side, direction) in [(&mut left, Direction::Left), (&mut right, Direction::Right)] {
                let adds_up = self.together(&whole, side, count);
                side.push(self.add(Formula::Along(direction, YES, adds_up)));
            }
        }
        let [own, below, whole, left, right] = [own, below, whole, left, right].map(|at_least| self.exact(&at_least));
        Around { own, below, whole, left, right }
    }

    /// Two amounts come to at least `count`, by the "at least" formulas that each has so far.
    fn together(&mut self, first: &[Id], second: &[Id], count: usize) -> Id {
        let shares = (0..=count).filter_map(|share| first.get(share).zip(second.get(count - share)));
        shares.fold(NO, |any, (first, second)| {
            let both = self.and(*first, *second);
            self.or(any, both)
        })
    }
}
