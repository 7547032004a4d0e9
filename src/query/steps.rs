//! The evaluator as a deterministic automaton, built as it goes. Where all that a node's parent keeps is known, that is
//! a state, and a step that has been taken before on the node's name alone is a table look-up.

use super::events::Node;
use crate::stream::Tag;
use rustc_hash::FxHashMap;

/// Past this many steps the table is emptied.
const MOST_STEPS: usize = 1 << 15;

/// A bit for each formula that keeps something.
pub type State = u64;

#[derive(Clone, Copy)]
pub struct Step {
    pub is_selected: bool,
    pub own: State,
    pub parent: State,
}

#[derive(Default)]
pub struct Steps(FxHashMap<(State, usize), Step>);

fn letter(node: &Node) -> usize {
    match node {
        Node::Document => 0,
        Node::Text => 1,
        Node::Comment(_) => 2,
        Node::Instruction(..) => 3,
        Node::Element(tag) => 4 + 2 * tag.name().name().index(),
        Node::Attribute(name, _) => 5 + 2 * name.name().index(),
    }
}

impl Steps {
    #[inline]
    pub fn get(&self, parent: State, node: &Node) -> Option<Step> {
        self.0.get(&(parent, letter(node))).copied()
    }

    pub fn insert(&mut self, parent: State, node: &Node, step: Step) {
        if self.0.len() >= MOST_STEPS {
            self.0.clear();
        }
        self.0.insert((parent, letter(node)), step);
    }
}
