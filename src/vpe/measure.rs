//! Facts that follow from an expression's structure alone.

use super::{Node, Types, Vpe, deeper};
use crate::alphabet::Kind;

/// The length of an expression that plainly has no word.
pub const ENDLESS: u64 = u64::MAX;

/// Remembered until a name is next defined.
#[derive(Clone, Debug, Default)]
pub(super) struct Measures {
    nullable: Vec<Option<bool>>,
    loose: Vec<Option<bool>>,
    lengths: Vec<Option<u64>>,
    /// By definition; empty until a length is first asked for.
    named_lengths: Vec<u64>,
}

fn slot<T: Clone>(table: &mut Vec<Option<T>>, vpe: Vpe) -> &mut Option<T> {
    if table.len() <= vpe.index() {
        table.resize(vpe.index() + 1, None);
    }
    &mut table[vpe.index()]
}

impl Types {
    /// Whether it has the empty word.
    #[inline]
    pub fn nullable(&mut self, vpe: Vpe) -> bool {
        match self.measures.nullable.get(vpe.index()) {
            Some(Some(known)) => *known,
            _ => deeper(|| self.find_nullable(vpe)),
        }
    }

    fn find_nullable(&mut self, vpe: Vpe) -> bool {
        let found = match self.node(vpe).clone() {
            Node::Never | Node::Token(_) | Node::Element(_) | Node::Overlap(..) => false,
            Node::Empty => true,
            Node::Sequence(first, second) => self.nullable(first) && self.nullable(second),
            Node::Union(parts) => parts.iter().any(|part| self.nullable(*part)),
            Node::Repeat(body, min, _) => min == 0 || self.nullable(body),
            Node::Interleave(parts) => parts.iter().all(|part| self.nullable(*part)),
            Node::Both(kept, removed) => {
                kept.iter().all(|part| self.nullable(*part)) && !removed.iter().any(|part| self.nullable(*part))
            }
            Node::Named(_) => self.nullable(self.body(vpe)),
            Node::State(index) => self.states[index as usize],
            Node::Between(from, to) => from == to,
            Node::Unclosed(body) | Node::Within(_, body) | Node::Merged(body, _) => self.nullable(body),
        };
        *slot(&mut self.measures.nullable, vpe).insert(found)
    }

    /// Whether a tag may stand outside the brackets of an element. If not, all its words are matched.
    pub fn is_loose(&mut self, vpe: Vpe) -> bool {
        if let Some(known) = *slot(&mut self.measures.loose, vpe) {
            return known;
        }
        let found = match self.node(vpe).clone() {
            Node::Token(guard) => self.pattern(guard).admits(Kind::Start) || self.pattern(guard).admits(Kind::End),
            Node::Element(_) | Node::Between(..) => false,
            Node::State(_) | Node::Overlap(..) => true,
            Node::Sequence(first, second) => deeper(|| self.is_loose(first) || self.is_loose(second)),
            _ => self.children(vpe).into_iter().any(|child| deeper(|| self.is_loose(child))),
        };
        *slot(&mut self.measures.loose, vpe).insert(found)
    }

    /// A lower bound on the tokens in its words; exact if it is made without Boolean operators and `^`.
    pub fn length(&mut self, vpe: Vpe) -> u64 {
        if self.measures.named_lengths.len() < self.definitions.len() {
            self.measure_definitions();
        }
        self.length_by_definitions(vpe)
    }

    fn measure_definitions(&mut self) {
        self.measures.named_lengths = vec![ENDLESS; self.definitions.len()];
        for round in 0.. {
            self.measures.lengths.fill(None);
            let mut changed = false;
            // Going both ways settles a chain of definitions in two rounds, whichever way it is written.
            for step in 0..self.definitions.len() {
                let index = if round % 2 == 0 { step } else { self.definitions.len() - 1 - step };
                let length = self.length_by_definitions(self.definitions[index].body);
                changed |= length < self.measures.named_lengths[index];
                self.measures.named_lengths[index] = length.min(self.measures.named_lengths[index]);
            }
            if !changed {
                break;
            }
        }
    }

    #[inline]
    fn length_by_definitions(&mut self, vpe: Vpe) -> u64 {
        match (self.node(vpe), self.measures.lengths.get(vpe.index())) {
            (Node::Named(index), _) => self.measures.named_lengths[*index as usize],
            (_, Some(Some(known))) => *known,
            _ => self.find_length(vpe),
        }
    }

    fn find_length(&mut self, vpe: Vpe) -> u64 {
        let sum = |left: u64, right: u64| match left.max(right) {
            ENDLESS => ENDLESS,
            _ => left.saturating_add(right).min(ENDLESS - 1),
        };
        let node = self.node(vpe).clone();
        let mut of = |part: &Vpe| self.length_by_definitions(*part);
        let found = deeper(|| match &node {
            Node::Never => ENDLESS,
            Node::Empty | Node::State(_) | Node::Between(..) | Node::Merged(..) | Node::Named(_) => 0,
            Node::Repeat(_, 0, _) => 0,
            Node::Token(_) => 1,
            Node::Element(element) => sum(of(&element.content), 2),
            Node::Sequence(first, second) => sum(of(first), of(second)),
            Node::Overlap(first, second) => of(first).max(of(second)),
            Node::Union(parts) => parts.iter().map(of).min().unwrap_or(ENDLESS),
            Node::Repeat(body, min, _) => match of(body) {
                ENDLESS => ENDLESS,
                length => length.saturating_mul(u64::from(*min)).min(ENDLESS - 1),
            },
            Node::Interleave(parts) => parts.iter().map(of).fold(0, sum),
            Node::Both(kept, _) => kept.iter().map(of).max().unwrap_or(0),
            Node::Unclosed(body) | Node::Within(_, body) => of(body),
        });
        *slot(&mut self.measures.lengths, vpe).insert(found)
    }
}
