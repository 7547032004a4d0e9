//! Positions and `last()`. A predicate is compiled with its tests of position left open, and its step fills them in.

use super::counting::{Leg, none_if};
use super::{Formula, Formulas, Id, Made, NO, NeedsTree, YES, flipped};
use crate::query::expression::{Axis, Expression, Kind};
use crate::query::functions::Function;
use crate::query::tree::compares;

/// A position that cannot be counted at the start tag may be up to this large, and where it sums up subtrees this.
const FURTHEST: f64 = 200.0;
const FURTHEST_OVER_SUBTREES: f64 = 30.0;

/// A test of position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    operator: &'static str,
    number: f64,
    from_end: bool,
    /// What is compared is the position's remainder by this.
    modulus: Option<f64>,
}

impl Position {
    /// A comparison with `position()`, or the number or `last()` that stands for one.
    pub(super) fn of(Expression(kind, _): &Expression) -> Option<Position> {
        let is_call = |it: &Kind, function| matches!(it, Kind::Call(own, _) if *own == function);
        if let Kind::Binary(operator @ ("=" | "!="), left, right) = kind
            && let (Kind::Binary("mod", position, modulus), &Kind::Number(number)) = (&left.0, &right.0)
            && let (true, &Kind::Number(modulus)) = (is_call(&position.0, Function::Position), &modulus.0)
        {
            return Some(Position { operator, number, from_end: false, modulus: Some(modulus) });
        }
        let (operator, place) = match kind {
            Kind::Binary(operator @ ("=" | "!=" | "<" | "<=" | ">" | ">="), left, right) => {
                match (is_call(&left.0, Function::Position), is_call(&right.0, Function::Position)) {
                    (true, _) => (*operator, &right.0),
                    (_, true) => (flipped(operator), &left.0),
                    _ => return None,
                }
            }
            other => ("=", other),
        };
        let from_end = |number| Position { operator: flipped(operator), number, from_end: true, modulus: None };
        match place {
            Kind::Number(number) => Some(Position { operator, number: *number, from_end: false, modulus: None }),
            Kind::Binary("-", last, less)
                if let (true, Kind::Number(less)) = (is_call(&last.0, Function::Last), &less.0) =>
            {
                Some(from_end(less + 1.0))
            }
            other => is_call(other, Function::Last).then(|| from_end(1.0)),
        }
    }

    pub(super) fn is_exact(self) -> bool {
        self.operator == "=" && self.modulus.is_none()
    }

    /// Whether it holds at this position, from the side that it counts from.
    pub fn is_at(self, position: u64) -> bool {
        compares(self.operator, self.modulus.map_or(position as f64, |modulus| position as f64 % modulus), self.number)
    }

    /// Whether it holds with this many nodes on the side that it counts from.
    fn holds(self, others: usize) -> Id {
        if self.is_at(others as u64 + 1) { YES } else { NO }
    }
}

/// Whose position a predicate asks about.
#[derive(Clone, Copy)]
pub(super) enum Among {
    /// The nodes that satisfy this, among siblings or with `true` in the whole document.
    Nodes(Id, bool),
    /// The attributes of one element that satisfy this.
    Attributes(Id),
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
fn cap(positions: impl IntoIterator<Item = Position>, furthest: f64) -> Made<usize> {
    let reach = |position: Position| if position.modulus.is_some() { f64::INFINITY } else { position.number };
    match positions.into_iter().map(reach).fold(1.0, f64::max) {
        largest if largest > furthest => Err(NeedsTree),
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
    pub(super) fn positioned(&mut self, open: Id, among: Among) -> Made {
        self.filled(open, &mut |this, position| {
            let axes: &[Axis] = match (among, position.from_end) {
                (Among::Only, _) => return Ok(position.holds(0)),
                (Among::Attributes(counted), false) if this.is_prompt[counted] => {
                    return Ok(this.add(Formula::Count(counted, false, position)));
                }
                (Among::Unknown | Among::Attributes(_), _) => return Err(NeedsTree),
                (Among::Nodes(counted, is_global), false) if this.is_prompt[counted] => {
                    return Ok(this.add(Formula::Count(counted, is_global, position)));
                }
                (Among::Nodes(_, false), false) => &[Axis::PrecedingSibling],
                (Among::Nodes(_, false), true) => &[Axis::FollowingSibling],
                (Among::Nodes(_, true), false) => &[Axis::Preceding, Axis::Ancestor],
                (Among::Nodes(_, true), true) => &[Axis::Following, Axis::Descendant],
            };
            let Among::Nodes(counted, _) = among else { return Ok(NO) };
            this.by_others(position, counted, axes)
        })
    }

    /// Whether a position holds, where the `counted` nodes on some axes are those that it counts.
    fn by_others(&mut self, position: Position, counted: Id, axes: &[Axis]) -> Made {
        let (cap, mut holds, mut enough) = (cap([position], FURTHEST)?, NO, YES);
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
    pub(super) fn ranked(&mut self, open: Id, axis: Axis, counted: Id) -> Made<(Id, Option<Ranking>)> {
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
                return this.by_others(position, counted, beyond);
            }
            Ok(this.add(Formula::Position(*left.push_mut(position))))
        })?;
        let Some(&Position { from_end, .. }) = left.first() else { return Ok((open, None)) };
        if left.iter().any(|position| position.from_end != from_end) {
            return Err(NeedsTree);
        }
        let cap = cap(left, if beyond.len() == 1 { FURTHEST } else { FURTHEST_OVER_SUBTREES })?;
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
