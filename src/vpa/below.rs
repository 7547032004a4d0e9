//! Which tokens can occur in an expression, at any depth. All that a question reaches is settled in one linear pass.

use super::Automaton;
use crate::vpe::{Element, Guard, Node, Vpe};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

impl Automaton {
    /// Whether a word may hold one of some start tags. A "no" is certain.
    pub fn may_hold(&mut self, root: Vpe, tags: Guard) -> bool {
        if tags == Guard::NONE {
            return false;
        } else if let Some(known) = self.caches.holds.get(&(root, tags)) {
            return *known;
        }
        // Each expression that is not settled, with those that mention it.
        let mut parents: IndexMap<Vpe, Vec<usize>, FxBuildHasher> = IndexMap::from_iter([(root, Vec::new())]);
        let (mut holding, mut done) = (Vec::new(), 0);
        while let Some((&vpe, _)) = parents.get_index(done) {
            let known = self.caches.holds.get(&(vpe, tags)).copied();
            let holds = known.unwrap_or_else(|| match *self.node(vpe) {
                Node::Token(guard) | Node::Element(Element { open: guard, .. }) => self.meets(guard, tags),
                Node::State(_) => true,
                _ => false,
            });
            holding.extend(holds.then_some(done));
            if known.is_none() {
                self.children(vpe).into_iter().for_each(|child| parents.entry(child).or_default().push(done));
            }
            done += 1;
        }
        self.spend(done);
        let mut holds = vec![false; parents.len()];
        while let Some(index) = holding.pop() {
            if !std::mem::replace(&mut holds[index], true) {
                holding.extend(&parents[index]);
            }
        }
        self.caches.holds.extend(parents.keys().zip(&holds).map(|(vpe, holds)| ((*vpe, tags), *holds)));
        holds[0]
    }
}
