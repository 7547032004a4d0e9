//! A state that starts with a named choice of elements is taken as that choice and then the rest.
//!
//! A grammar uses one such choice in many contents. What is worked out for the choice alone serves them all.

use super::{Action, Automaton};
use crate::vpe::{Node, Rules, Vpe};

/// With fewer elements than this, sharing costs more than it saves.
const FEWEST: usize = 3;

impl Automaton {
    /// The choice, each word of which is one element, and what follows it.
    pub(super) fn head(&mut self, state: Vpe) -> Option<(Vpe, Vpe)> {
        if let Some(known) = self.caches.heads.get(&state) {
            return *known;
        }
        let found = match *self.node(state) {
            Node::Named(_) => {
                let steps = self.steps(state);
                let is_choice = steps.iter().all(|it| matches!(it.action, Action::Element(_)) && it.next == Vpe::EMPTY);
                (is_choice && steps.len() >= FEWEST && !self.nullable(state)).then_some((state, Vpe::EMPTY))
            }
            Node::Sequence(first, rest) if self.name(first).is_some() => self.head(first).map(|_| (first, rest)),
            Node::Within(rules, body) if matches!(self.node(body), Node::Named(_) | Node::Sequence(..)) => {
                let rules = Rules { after_text: false, ..rules };
                self.head(body).map(|(head, rest)| (self.under(rules, head), self.under(rules, rest)))
            }
            _ => None,
        };
        *self.caches.heads.entry(state).or_insert(found)
    }
}
