//! Paths on types: what a path selects from the words of a type, and the words from which it selects so much.
//!
//! A path is a small automaton on the way down a tree. Its state is the set of steps that the next element may take.

mod counts;
mod demands;
mod examples;
mod parts;
mod select;
mod sequences;

pub use counts::{Amount, Counts};
pub use examples::{Examples, Want, Wish};
pub use select::{Selection, Selector};
pub use sequences::End;

use crate::lower::{Axis, Route};
use crate::vpa::Automaton;
use crate::vpe::{Guard, Vpe};
use std::sync::Arc;

/// A path's steps. As in a [`Route`], the first chooses among the nodes that the path starts from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Tests(Arc<[Test]>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Test {
    axis: Axis,
    /// Only a last step may take a text.
    guard: Guard,
}

/// A bit for each step that the next element may take.
type Live = u64;
const FIRST_STEP: Live = 1;

/// Start tags that a path treats alike.
struct Class {
    guard: Guard,
    is_selected: bool,
    /// For their children.
    inside: Live,
}

impl Tests {
    pub fn new(automaton: &mut Automaton, route: &Route) -> Self {
        let test = |(axis, pattern)| Test { axis, guard: automaton.guard(&pattern) };
        Tests(route.tests().into_iter().map(test).collect())
    }

    /// Selects the nodes that it starts from.
    pub fn themselves() -> Self {
        Tests([Test { axis: Axis::Child, guard: Guard::ANY }].into())
    }

    /// Selects every text, at any depth.
    fn texts() -> Self {
        Tests([Test { axis: Axis::Descendant, guard: Guard::TEXT }].into())
    }

    /// This path, and then one that starts from the nodes that it selects. `None` if that has too many steps.
    pub fn followed_by(&self, automaton: &mut Automaton, next: &Tests) -> Option<Tests> {
        let mut tests = self.0.to_vec();
        let (last, (first, rest)) = (tests.last_mut()?, next.0.split_first()?);
        last.guard = automaton.and(last.guard, first.guard);
        tests.extend(rest);
        (tests.len() <= Route::LONGEST).then(|| Tests(tests.into()))
    }

    /// As [`Selector::select`], with nothing remembered.
    pub fn select(&self, automaton: &mut Automaton, words: Vpe) -> Selection {
        Selector::default().select(automaton, words, self)
    }

    fn descends(&self) -> bool {
        self.0.iter().any(|test| test.axis == Axis::Descendant)
    }

    /// The tokens that are selected if they come next.
    fn selected(&self, live: Live) -> Guard {
        let last = self.0.len() - 1;
        if live >> last & 1 == 1 { self.0[last].guard } else { Guard::NONE }
    }

    fn classes(&self, automaton: &mut Automaton, live: Live, tags: Guard) -> Vec<Class> {
        let steps: Vec<usize> = (0..self.0.len()).filter(|step| live >> step & 1 == 1).collect();
        let guards: Vec<Guard> = steps.iter().map(|step| self.0[*step].guard).collect();
        let descending = steps.iter().filter(|step| self.0[**step].axis == Axis::Descendant);
        let staying = descending.fold(0, |all, step| all | 1 << step);
        let class = |(guard, taken): (Guard, Vec<usize>)| {
            let mut class = Class { guard, is_selected: false, inside: staying };
            for next in taken.into_iter().map(|index| steps[index] + 1) {
                if next == self.0.len() {
                    class.is_selected = true;
                } else {
                    class.inside |= 1 << next;
                }
            }
            class
        };
        automaton.parts(tags, &guards).into_iter().map(class).collect()
    }
}
