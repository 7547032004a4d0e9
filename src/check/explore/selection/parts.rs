//! The value sets of a node's text, attributes and name.

use super::{Selector, Tests};
use crate::alphabet::{Name, ValueSet};
use crate::lower::NodePart;
use crate::vpa::Automaton;
use crate::vpe::{Node, Vpe};

impl Selector {
    /// The values that a part of any one of some nodes may have.
    pub fn values(&mut self, automaton: &mut Automaton, words: Vpe, part: NodePart) -> ValueSet {
        let nodes = self.nodes(automaton, words).words;
        let mut all = ValueSet::none();
        for node in automaton.leaves(nodes) {
            let tags = match automaton.node(node) {
                Node::Element(element) => Some(automaton.pattern(element.open)),
                _ => None,
            };
            all = all.union(&match (part, tags) {
                (NodePart::Text, _) => self.texts(automaton, node),
                (NodePart::Attribute(name), Some(tags)) => tags.attribute_values(name),
                (NodePart::Name, Some(tags)) if tags.start_names().is_finite() => {
                    ValueSet::literals(tags.start_names().listed().into_iter().map(Name::local))
                }
                (NodePart::Name, Some(_)) => ValueSet::non_empty(),
                (_, None) => ValueSet::literal(""),
            });
        }
        all
    }

    /// Exact where a node has at most one text. Of several joined, it is only known that they are not empty.
    fn texts(&mut self, automaton: &mut Automaton, node: Vpe) -> ValueSet {
        let texts = self.select(automaton, node, &Tests::texts());
        let mut all = if texts.counts.none { ValueSet::literal("") } else { ValueSet::none() };
        if texts.counts.many {
            return all.union(&ValueSet::non_empty());
        }
        for leaf in automaton.leaves(texts.words) {
            if let Node::Token(guard) = automaton.node(leaf) {
                all = all.union(&automaton.pattern(*guard).texts);
            }
        }
        all
    }
}
