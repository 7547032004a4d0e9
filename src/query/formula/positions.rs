//! Positions and `last()`.

use super::{Among, Direction, FURTHEST, Formula, Formulas, Id, Made, NO, YES, compares};
use crate::diagnostic::Span;
use crate::query::xpath::{Axis, unsupported};

impl Formulas {
    /// The `rank`th node that way to satisfy `counted` also satisfies `goal`; with `or_later`, it or a later one does.
    pub(super) fn ranked(&mut self, direction: Direction, counted: Id, rank: usize, or_later: bool, goal: Id) -> Id {
        let other = self.not(counted);
        let last = self.add(Formula::Along(direction, if or_later { YES } else { other }, goal));
        (1..rank).fold(last, |rest, _| {
            let both = self.and(counted, rest);
            self.add(Formula::Along(direction, other, both))
        })
    }

    pub(super) fn ranks(
        &mut self,
        operator: &str,
        number: f64,
        span: Span,
        mut rank: impl FnMut(&mut Self, usize, bool) -> Id,
    ) -> Made {
        if number > FURTHEST {
            return unsupported(span, &format!("a position above {FURTHEST} that cannot be counted at the start tag"));
        }
        let beyond = number.max(0.0) as usize + 1;
        let wanted = (1..=beyond).filter(|position| compares(operator, *position as f64, number));
        Ok(wanted.fold(NO, |all, position| {
            let one = rank(self, position, position == beyond);
            self.or(all, one)
        }))
    }

    pub(super) fn positioned(
        &mut self,
        among: Among,
        (operator, number, from_end): (&'static str, f64, bool),
        span: Span,
    ) -> Made {
        let (counted, is_global) = match among {
            Among::Only => return Ok(if compares(operator, 1.0, number) { YES } else { NO }),
            Among::Unknown => return unsupported(span, "a position on this axis, in this form,"),
            Among::Nodes(counted, is_global) if !from_end && self.is_prompt[counted] => {
                return Ok(self.add(Formula::Count(counted, is_global, operator, number)));
            }
            Among::Nodes(counted, is_global) => (counted, is_global),
        };
        // At least `count` others lie that way.
        let at_least = |this: &mut Self, count: usize| {
            (0..count).fold(YES, |rest, _| {
                let both = this.and(counted, rest);
                let axes = match (is_global, from_end) {
                    (false, _) => [Axis::PrecedingSibling, Axis::FollowingSibling].map(Some)[usize::from(from_end)]
                        .into_iter()
                        .collect(),
                    (true, false) => vec![Axis::Preceding, Axis::Ancestor],
                    (true, true) => vec![Axis::Following, Axis::Descendant],
                };
                axes.into_iter().fold(NO, |any, axis| {
                    let one = this.along(axis, false, both);
                    this.or(any, one)
                })
            })
        };
        self.ranks(operator, number, span, |this, position, or_later| {
            let (enough, too_many) =
                (at_least(this, position - 1), if or_later { NO } else { at_least(this, position) });
            let not_too_many = this.not(too_many);
            this.and(enough, not_too_many)
        })
    }
}
