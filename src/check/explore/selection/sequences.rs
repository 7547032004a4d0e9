//! What is asked of selected nodes as a sequence: its ends, and going through it.

use super::{Counts, Selection};
use crate::alphabet::Name;
use crate::vpa::{Action, Automaton};
use crate::vpe::{Node, Vpe, deeper};
use indexmap::{IndexMap, IndexSet};

/// A loop follows the order of its nodes through at most this many states.
const MOST_STATES: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    First,
    Last,
}

/// The nodes that can be at one end of the words.
fn nodes_at(automaton: &mut Automaton, words: Vpe, end: End, found: &mut Vec<Vpe>) {
    match *automaton.node(words) {
        Node::Element(_) | Node::Token(_) => found.push(words),
        Node::Sequence(first, second) => {
            let (near, far) = if end == End::First { (first, second) } else { (second, first) };
            deeper(|| nodes_at(automaton, near, end, found));
            if automaton.nullable(near) {
                deeper(|| nodes_at(automaton, far, end, found));
            }
        }
        _ => automaton.children(words).into_iter().for_each(|part| deeper(|| nodes_at(automaton, part, end, found))),
    }
}

impl Selection {
    /// The node at one end, if there is any.
    pub fn end(self, automaton: &mut Automaton, end: End) -> Selection {
        let mut nodes = Vec::new();
        nodes_at(automaton, self.words, end, &mut nodes);
        let nodes = automaton.union(nodes);
        Selection::unordered(automaton, nodes, Counts { none: self.counts.none, one: self.counts.some(), many: false })
    }

    /// One element, divided by its name. `None` if it may be anything else, or have any name.
    pub fn by_name(self, automaton: &mut Automaton) -> Option<Vec<Selection>> {
        (self.counts == Counts::ONE).then_some(())?;
        let mut kinds: IndexMap<Name, Vec<Vpe>> = IndexMap::new();
        for leaf in automaton.leaves(self.words) {
            let Node::Element(element) = automaton.node(leaf) else { return None };
            kinds.entry(automaton.start_name(element.open)?).or_default().push(leaf);
        }
        let kind = |leaves| Selection { words: automaton.union(leaves), ..self };
        Some(kinds.into_values().map(kind).collect())
    }

    /// The same, without its order if a loop over it would have too many states.
    pub fn walkable(self, automaton: &mut Automaton) -> Selection {
        let (mut states, mut done) = (IndexSet::from([self.words]), 0);
        while let Some(&state) = states.get_index(done) {
            if states.len() > MOST_STATES {
                return Selection::unordered(automaton, self.words, self.counts);
            }
            states.extend(automaton.steps(state).iter().map(|step| step.next));
            done += 1;
        }
        self
    }

    /// The ways to split off a first node: that node, and the rest, of which only the words are meaningful.
    pub fn firsts(self, automaton: &mut Automaton) -> Vec<(Selection, Selection)> {
        let mut by_rest: IndexMap<Vpe, Vec<Vpe>> = IndexMap::new();
        for step in automaton.steps(self.words).iter() {
            by_rest.entry(step.next).or_default().push(match step.action {
                Action::Element(element) => automaton.of_element(element),
                other => automaton.token(other.guard()),
            });
        }
        let split = |(words, nodes)| {
            let node = automaton.union(nodes);
            (Selection::unordered(automaton, node, Counts::ONE), Selection { words, ..self })
        };
        by_rest.into_iter().map(split).collect()
    }
}
