//! The nodes along each axis, nearest first, and the tests that pick among them.

use super::{NodeId, Tree};
use crate::query::events::Sort;
use crate::query::expression::{Axis, Step, Test};
use crate::query::functions::NamePart;
use std::iter::{empty, once, successors};

impl Tree {
    fn parent(&self, id: NodeId) -> Option<NodeId> {
        Some(self.entry(id).parent).filter(|parent| *parent != id)
    }

    pub(super) fn ancestry(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        successors(Some(id), |id| self.parent(*id))
    }

    /// Its namespaces and attributes.
    pub(super) fn asides(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        (id + 1..self.entry(id).end).take_while(|other| self.sort(*other).is_aside())
    }

    /// `first` and its later siblings, up to `end`.
    fn row(&self, first: NodeId, end: NodeId) -> impl Iterator<Item = NodeId> {
        let before_end = move |id: NodeId| Some(id).filter(|id| *id < end);
        successors(before_end(first), move |id| before_end(self.entry(*id).end))
    }

    fn previous_sibling(&self, id: NodeId) -> Option<NodeId> {
        let parent = self.parent(id)?;
        let mut holders = self.ancestry(id - 1).take_while(|other| *other != parent);
        holders.find(|other| self.entry(*other).parent == parent).filter(|other| !self.sort(*other).is_aside())
    }

    fn along(&self, axis: Axis, id: NodeId) -> Box<dyn Iterator<Item = NodeId> + '_> {
        let end = self.entry(id).end;
        let in_tree = |other: &NodeId| !self.sort(*other).is_aside();
        match axis {
            Axis::Own => Box::new(once(id)),
            Axis::Child => Box::new(self.row(id + 1, end).filter(in_tree)),
            Axis::Descendant => Box::new((id + 1..end).filter(in_tree)),
            Axis::DescendantOrSelf => Box::new(once(id).chain((id + 1..end).filter(in_tree))),
            Axis::Parent => Box::new(self.parent(id).into_iter()),
            Axis::Ancestor => Box::new(self.ancestry(id).skip(1)),
            Axis::AncestorOrSelf => Box::new(self.ancestry(id)),
            Axis::FollowingSibling | Axis::PrecedingSibling if self.sort(id).is_aside() => Box::new(empty()),
            Axis::FollowingSibling => Box::new(self.row(end, self.entry(self.entry(id).parent).end)),
            Axis::PrecedingSibling => Box::new(successors(self.previous_sibling(id), |id| self.previous_sibling(*id))),
            Axis::Following => Box::new((end..self.len()).filter(in_tree)),
            Axis::Preceding => {
                Box::new((0..id).rev().filter(in_tree).filter(move |other| self.entry(*other).end <= id))
            }
            Axis::Attribute => Box::new(self.asides(id).filter(|other| self.sort(*other) == Sort::Attribute)),
            Axis::Namespace => Box::new(self.asides(id).filter(|other| self.sort(*other) == Sort::Namespace)),
        }
    }

    /// The nodes that a step leads to, before its predicates.
    pub(super) fn candidates<'a>(&'a self, step: &'a Step, from: NodeId) -> impl Iterator<Item = NodeId> + 'a {
        let named = match step.axis {
            Axis::Attribute => Sort::Attribute,
            Axis::Namespace => Sort::Namespace,
            _ => Sort::Element,
        };
        self.along(step.axis, from).filter(move |id| {
            let entry = self.entry(*id);
            match &step.test {
                Test::Node => true,
                Test::Names(names) => entry.sort == named && entry.name.iter().any(|name| names.contains(name.name())),
                Test::Leaf(sort) => entry.sort == *sort,
                Test::Instruction(target) => {
                    entry.sort == Sort::Instruction && self.name(*id, NamePart::Written) == target
                }
            }
        })
    }
}
