//! A call that gives one of many elements, as for a wildcard, is searched against the bigger side's choices of elements
//! alone, without what follows them. A schema has few such choices and uses each in many places, which then share a search.

use super::{Caller, Edge, Kind, Search};
use crate::vpa::{Action, Thread};
use crate::vpe::{Guard, Vpe, deeper};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// With no more elements than this, sharing costs more than it saves. Tests share always.
const FEW: usize = if cfg!(test) { 0 } else { 6 };

/// What a side does with one element.
struct Choices {
    /// Each union of elements, with the thread that follows it.
    unions: Vec<(Vpe, Thread)>,
    /// The side of those unions.
    inside: usize,
}

#[derive(Default)]
pub(super) struct Shared {
    /// By side.
    choices: FxHashMap<usize, Choices>,
    is_one_element: FxHashMap<Vpe, bool>,
}

impl Search<'_> {
    /// Whether every matched word of a state plainly is one element.
    fn is_one_element(&mut self, state: Vpe) -> bool {
        if let Some(known) = self.shared.is_one_element.get(&state) {
            return *known;
        }
        self.shared.is_one_element.insert(state, false);
        let is_one = !self.automaton.nullable(state)
            && self.automaton.moves(state).iter().all(|step| match step.action {
                Action::Element(_) => step.next == Vpe::EMPTY,
                Action::Call(callee) => step.next == Vpe::EMPTY && deeper(|| self.is_one_element(callee)),
                Action::Open(..) | Action::Close(..) => true,
                Action::Internal(_) => false,
            });
        self.shared.is_one_element.insert(state, is_one);
        is_one
    }

    pub(super) fn is_wide_choice(&mut self, callee: Vpe) -> bool {
        self.question.checked.is_empty() && self.automaton.moves(callee).len() > FEW && self.is_one_element(callee)
    }

    /// The side has no joined text to see.
    pub(super) fn choose(&mut self, edge: Edge, callee: Vpe, side: usize) {
        if !self.shared.choices.contains_key(&side) {
            let choices = self.choices(side);
            self.shared.choices.insert(side, choices);
        }
        let procedure = self.procedure(Kind::Content, callee, self.shared.choices[&side].inside);
        self.wait(procedure, Caller::Choice(edge, side));
    }

    fn choices(&mut self, side: usize) -> Choices {
        let mut elements: IndexMap<Thread, Vec<Vpe>, FxBuildHasher> = IndexMap::default();
        for opening in self.automaton.openings(&self.sides[side].0, None) {
            let element = opening.element.map(|element| self.automaton.of_element(element));
            element.into_iter().for_each(|element| elements.entry(opening.next).or_default().push(element));
        }
        let unions: Vec<(Vpe, Thread)> =
            elements.into_iter().map(|(next, all)| (self.automaton.union(all), next)).collect();
        let mut inside: Vec<Thread> = unions.iter().map(|(union, _)| Thread::inside(*union)).collect();
        inside.sort_unstable();
        inside.dedup();
        Choices { inside: self.side(inside, Guard::NONE), unions }
    }

    /// The side after an element that the unions in `finished` have.
    pub(super) fn after_choice(&mut self, side: usize, finished: usize) -> usize {
        let has_it = |union: &Vpe| self.sides[finished].0.contains(&Thread::inside(*union));
        let unions = &self.shared.choices[&side].unions;
        let threads = self.automaton.normalised(unions.iter().filter(|it| has_it(&it.0)).map(|it| it.1).collect());
        self.side(threads, Guard::NONE)
    }
}
