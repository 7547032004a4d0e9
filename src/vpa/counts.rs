//! Copies of types in which the counts that are too large to follow are replaced.

use super::Automaton;
use super::loosen::rebuilt;
use crate::vpe::{Element, Node, Vpe, deeper};
use rustc_hash::FxHashMap;

/// A count up to this can be followed one step at a time.
const MOST_FOLLOWED: u32 = 1024;

/// What becomes of a larger limit.
#[derive(Clone, Copy, PartialEq)]
pub enum HugeLimits {
    /// The copy is a superset.
    Lifted,
    /// Each becomes a small one, in the same order as far as possible. The copy is neither a superset nor a subset.
    Scaled,
}

pub(super) fn has_huge_limit(node: &Node) -> bool {
    matches!(node, Node::Repeat(_, min, Some(max)) if *max > MOST_FOLLOWED && *min <= 1)
}

impl Automaton {
    pub fn has_huge_limits(&self, root: Vpe) -> bool {
        self.reachable(root, |_| true).iter().any(|vpe| has_huge_limit(self.node(*vpe)))
    }

    /// Copies some types together, so that what they share is shared by the copies.
    pub fn with_limits(&mut self, roots: &mut [&mut Vpe], limits: HugeLimits) {
        let all: Vec<Vpe> = roots.iter().flat_map(|root| self.reachable(**root, |_| true)).collect();
        let (mut copies, mut named) = (FxHashMap::default(), Vec::new());
        for vpe in all.into_iter().filter(|vpe| *vpe != Vpe::ANY) {
            if let Some(name) = self.name(vpe).map(str::to_owned).filter(|_| !copies.contains_key(&vpe)) {
                copies.insert(vpe, self.declare(&name));
                named.push(vpe);
            }
        }
        for vpe in named {
            let body = self.recounted(self.body(vpe), limits, &mut copies);
            self.define(copies[&vpe], body);
        }
        roots.iter_mut().for_each(|root| **root = self.recounted(**root, limits, &mut copies));
    }

    fn recounted(&mut self, vpe: Vpe, limits: HugeLimits, copies: &mut FxHashMap<Vpe, Vpe>) -> Vpe {
        if let Some(copy) = copies.get(&vpe).copied().or((vpe == Vpe::ANY).then_some(vpe)) {
            return copy;
        }
        let copy = match *self.node(vpe) {
            Node::Element(element) => {
                let content = deeper(|| self.recounted(element.content, limits, copies));
                self.of_element(Element { content, ..element })
            }
            ref node @ Node::Repeat(body, min, Some(max)) if has_huge_limit(node) => {
                let body = self.recounted(body, limits, copies);
                self.repeat(body, min, (limits == HugeLimits::Scaled).then(|| max.ilog2() - 8))
            }
            _ => rebuilt(self, vpe, |this, child| this.recounted(child, limits, copies)).unwrap_or(vpe),
        };
        *copies.entry(vpe).or_insert(copy)
    }
}
