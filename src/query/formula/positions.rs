//! Positions and `last()`. A predicate is compiled with its tests of position left open, and its step fills them in.

use super::counting::{Leg, none_if};
use super::{Formula, Formulas, Id, Made, NO, YES, compares, flipped};
use crate::diagnostic::Span;
use crate::query::xpath::{Axis, Expression, Kind, unsupported};

/// A position that cannot be counted at the start tag may be up to this large, and where it sums up subtrees this.
const FURTHEST: f64 = 200.0;
const FURTHEST_OVER_SUBTREES: f64 = 30.0;

/// A test of position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    operator: &'static str,
    number: f64,
    from_end: bool,
}

impl Position {
    /// A comparison with `position()`, or the number or `last()` that stands for one.
    pub(super) fn of(Expression(kind, _): &Expression) -> Option<Position> {
        let is_call = |it: &Kind, name: &str| matches!(it, Kind::Call(own, all) if own == name && all.is_empty());
        let (operator, place) = match kind {
            Kind::Binary(operator @ ("=" | "!=" | "<" | "<=" | ">" | ">="), left, right) => {
                match (is_call(&left.0, "position"), is_call(&right.0, "position")) {
                    (true, _) => (*operator, &right.0),
                    (_, true) => (flipped(operator), &left.0),
                    _ => return None,
                }
            }
            other => ("=", other),
        };
        let from_end = |number| Position { operator: flipped(operator), number, from_end: true };
        match place {
            Kind::Number(number) => Some(Position { operator, number: *number, from_end: false }),
            Kind::Binary("-", last, less) if let (true, Kind::Number(less)) = (is_call(&last.0, "last"), &less.0) => {
                Some(from_end(less + 1.0))
            }
            other => is_call(other, "last").then(|| from_end(1.0)),
        }
    }

    pub(super) fn is_exact(self) -> bool {
        self.operator == "="
    }

    /// Whether it holds with this many nodes on the side that it counts from.
    fn holds(self, others: usize) -> Id {
        if compares(self.operator, (others + 1) as f64, self.number) { YES } else { NO }
    }
}

/// Whose position a predicate asks about.
#[derive(Clone, Copy)]
pub(super) enum Among {
    /// The nodes that satisfy this, among siblings or with `true` in the whole document.
    Nodes(Id, bool),
    Only,
    Unknown,
}

/// A predicate whose positions depend on where its step starts.
pub(super) struct Ranking {
    legs: Vec<Leg>,
    /// What it says of a node, by the count that the legs come to.
    by_count: Vec<Id>,
}

impl Ranking {
    /// What a later predicate of the step counts in.
    pub fn among(&self) -> Among {
        let possible = self.by_count.iter().filter(|holds| **holds != NO).count();
        if possible <= 1 && self.by_count.last() == Some(&NO) { Among::Only } else { Among::Unknown }
    }
}

/// The cap for counts that tell these positions apart.
fn cap(positions: impl IntoIterator<Item = Position>, furthest: f64, span: Span) -> Made<usize> {
    match positions.into_iter().map(|position| position.number).fold(1.0, f64::max) {
        largest if largest > furthest => unsupported(span, &format!("a position above {furthest} in this place")),
        largest => Ok(largest as usize),
    }
}

impl Formulas {
    /// A predicate, with its positions left open.
    pub(super) fn predicate(&mut self, predicate: &Expression) -> Made {
        match Position::of(predicate) {
            Some(position) => Ok(self.add(Formula::Position(position))),
            None => self.holds(predicate),
        }
    }

    fn filled(&mut self, open: Id, fill: &mut dyn FnMut(&mut Self, Position) -> Made) -> Made {
        let formula = match self.all[open] {
            Formula::Position(position) => return fill(self, position),
            _ if !self.is_open[open] => return Ok(open),
            Formula::Not(inner) => Formula::Not(self.filled(inner, fill)?),
            Formula::And(left, right) => Formula::And(self.filled(left, fill)?, self.filled(right, fill)?),
            Formula::Or(left, right) => Formula::Or(self.filled(left, fill)?, self.filled(right, fill)?),
            _ => return Ok(open),
        };
        Ok(self.add(formula))
    }

    /// Fills in positions that a node has whatever the step started from.
    pub(super) fn positioned(&mut self, open: Id, among: Among, span: Span) -> Made {
        self.filled(open, &mut |this, position| {
            let axes: &[Axis] = match (among, position.from_end) {
                (Among::Only, _) => return Ok(position.holds(0)),
                (Among::Unknown, _) => {
                    return unsupported(span, "a position among nodes that a range of positions chose");
                }
                (Among::Nodes(counted, is_global), false) if this.is_prompt[counted] => {
                    return Ok(this.add(Formula::Count(counted, is_global, position.operator, position.number)));
                }
                (Among::Nodes(_, false), false) => &[Axis::PrecedingSibling],
                (Among::Nodes(_, false), true) => &[Axis::FollowingSibling],
                (Among::Nodes(_, true), false) => &[Axis::Preceding, Axis::Ancestor],
                (Among::Nodes(_, true), true) => &[Axis::Following, Axis::Descendant],
            };
            let Among::Nodes(counted, _) = among else { return Ok(NO) };
            this.by_others(position, counted, axes, span)
        })
    }

    /// Whether a position holds, where the `counted` nodes on some axes are those that it counts.
    fn by_others(&mut self, position: Position, counted: Id, axes: &[Axis], span: Span) -> Made {
        let (cap, mut holds, mut enough) = (cap([position], FURTHEST, span)?, NO, YES);
        for others in 0..=cap {
            let (both, mut more) = (self.and(counted, enough), NO);
            for axis in axes.iter().filter(|_| others < cap) {
                let found = self.along(*axis, false, both);
                more = self.or(more, found);
            }
            let no_more = self.not(more);
            let exactly = self.and(enough, no_more);
            let here = self.and(position.holds(others), exactly);
            (holds, enough) = (self.or(holds, here), more);
        }
        Ok(holds)
    }

    /// Fills in a predicate on an axis that goes further than one node's children. That gives a test of the node alone,
    /// or else a ranking.
    pub(super) fn ranked(&mut self, open: Id, axis: Axis, counted: Id, span: Span) -> Made<(Id, Option<Ranking>)> {
        // On most axes, what lies beyond a node is the same from wherever it was reached.
        let beyond: &[Axis] = match axis {
            Axis::Ancestor | Axis::AncestorOrSelf => &[Axis::Ancestor],
            Axis::FollowingSibling => &[Axis::FollowingSibling],
            Axis::PrecedingSibling => &[Axis::PrecedingSibling],
            Axis::Following => &[Axis::Following, Axis::Descendant],
            _ => &[],
        };
        let mut left = Vec::new();
        let open = self.filled(open, &mut |this, position| {
            if position.from_end && !beyond.is_empty() {
                return this.by_others(position, counted, beyond, span);
            }
            Ok(this.add(Formula::Position(*left.push_mut(position))))
        })?;
        let Some(&Position { from_end, .. }) = left.first() else { return Ok((open, None)) };
        if left.iter().any(|position| position.from_end != from_end) {
            return unsupported(span, "a predicate that counts from both ends of this axis");
        }
        let cap = cap(left, if beyond.len() == 1 { FURTHEST } else { FURTHEST_OVER_SUBTREES }, span)?;
        let by_count = (0..=cap).map(|others| self.filled(open, &mut |_, position| Ok(position.holds(others))));
        let by_count = by_count.collect::<Made<_>>()?;
        Ok((YES, Some(Ranking { legs: self.legs(axis, counted, cap, from_end), by_count })))
    }

    /// Some node that a ranking chooses satisfies `goal`; with `is_back`, it chooses this node from one that does.
    pub(super) fn chosen(&mut self, ranking: &Ranking, goal: Id, is_back: bool) -> Id {
        let (cap, mut found, mut followed) = (ranking.by_count.len() - 1, NO, None);
        for (count, &holds) in ranking.by_count.iter().enumerate().filter(|(_, holds)| **holds != NO) {
            let far = if is_back { goal } else { self.and(holds, goal) };
            followed.take_if(|(known, _)| *known != far);
            let (_, counts) =
                followed.get_or_insert_with(|| (far, self.follow(&ranking.legs, none_if(far, cap), is_back)));
            let here = if is_back { self.and(holds, counts[count]) } else { counts[count] };
            found = self.or(found, here);
        }
        found
    }
}
