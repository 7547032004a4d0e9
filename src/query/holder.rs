//! Holds the subtree of each outermost anchor until it has ended and its anchors are decided, and then evaluates the
//! rest of the query on it. Those subtrees follow one another, so their results come in document order.

use super::cells::Truth;
use super::events::{Node, Outcome};
use super::expression::Expression;
use super::functions::Type;
use super::projection::{Need, Projection};
use super::results::{Results, Shown};
use super::tree::{Evaluation, NodeId, Tree};
use crate::diagnostic::{Code, Diagnostic};
use crate::stream::{Mark, Tag, XmlReader};
use std::collections::VecDeque;

#[derive(Default)]
struct Held {
    tree: Tree,
    anchors: Vec<(NodeId, Truth)>,
}

/// How much of an open node is kept.
#[derive(Clone, Copy, PartialEq)]
enum Kept {
    Nothing,
    /// Only if something in it is.
    Perhaps,
    Itself,
    Whole,
}

pub struct Holder<'a> {
    rest: &'a Expression,
    projection: Projection,
    shown: Shown,
    current: Held,
    open: Vec<Kept>,
    /// The attributes of the last element that was opened may be asked for.
    is_owner: bool,
    waiting: VecDeque<Held>,
    waiting_size: usize,
    most: usize,
}

impl<'a> Holder<'a> {
    pub fn new(rest: &'a Expression, shown: Shown, most: usize) -> Self {
        let projection = Projection::of(rest, if shown.has_content() { Need::Content } else { Need::Presence });
        let (current, open, waiting) = Default::default();
        Holder {
            rest,
            projection,
            shown,
            current,
            open,
            is_owner: false,
            waiting,
            waiting_size: 0,
            most: most.min(Tree::LARGEST),
        }
    }

    #[inline]
    pub fn is_holding(&self) -> bool {
        !self.open.is_empty()
    }

    fn kept(&self, node: &Node, is_anchor: bool) -> Kept {
        let projection = &self.projection;
        match node {
            _ if self.open.last() == Some(&Kept::Whole) || is_anchor && projection.whole.anchor => Kept::Whole,
            Node::Element(tag) if projection.whole.elements.contains(tag.name().name()) => Kept::Whole,
            _ if is_anchor => Kept::Itself,
            Node::Element(tag) if projection.elements.contains(tag.name().name()) => Kept::Itself,
            Node::Document | Node::Element(_) => Kept::Perhaps,
            Node::Attribute(name, _) if self.is_owner && projection.attributes.contains(name.name()) => Kept::Itself,
            Node::Text | Node::Comment(_) | Node::Instruction(..) if projection.leaves => Kept::Itself,
            _ => Kept::Nothing,
        }
    }

    pub fn open(&mut self, node: &Node, reader: &XmlReader, truth: Truth) -> Outcome {
        let is_anchor = truth.known() != Some(false);
        if !is_anchor && !self.is_holding() {
            return Ok(());
        }
        if let Node::Element(tag) = node {
            let owners = &self.projection.owners;
            self.is_owner = is_anchor && owners.anchor || owners.elements.contains(tag.name().name());
        }
        let kept = self.kept(node, is_anchor);
        self.open.push(kept);
        if kept == Kept::Nothing {
            return Ok(());
        }
        let Held { tree, anchors } = &mut self.current;
        let id = tree.open(node);
        anchors.extend(is_anchor.then_some((id, truth)));
        match node {
            Node::Element(tag) if self.projection.namespaces => tree.add_namespaces(tag),
            Node::Attribute(name, _) if self.projection.ids => tree.note_id(name, reader),
            _ => {}
        }
        if self.shown == Shown::Positions {
            let position = reader.position();
            tree.mark(Mark { line: position.line, column: position.column });
        }
        self.check_size()
    }

    pub fn text(&mut self, piece: &str) -> Outcome {
        if self.open.last().is_none_or(|kept| *kept == Kept::Nothing) {
            return Ok(());
        }
        self.current.tree.text(piece);
        self.check_size()
    }

    fn check_size(&self) -> Outcome {
        if self.waiting_size + self.current.tree.size() <= self.most {
            return Ok(());
        }
        let message = format!(
            "the query must hold more than {} bytes of the document, the limit that --max-held sets",
            self.most
        );
        Err(Diagnostic::limit(Code::InputLimit, self.rest.1, message)
            .with_help("raise --max-held, or let each predicate look only within the element that it is on"))
    }

    pub fn close(&mut self, results: &mut Results) -> Outcome {
        if let Some(kept) = self.open.pop() {
            match kept {
                Kept::Nothing => {}
                Kept::Perhaps => self.current.tree.close_or_drop(),
                Kept::Itself | Kept::Whole => self.current.tree.close(),
            }
            if !self.is_holding() {
                self.waiting_size += self.current.tree.size();
                self.waiting.push_back(std::mem::take(&mut self.current));
            }
        }
        self.release(results)
    }

    fn release(&mut self, results: &mut Results) -> Outcome {
        let is_decided = |held: &mut Held| held.anchors.iter().all(|(_, truth)| truth.known().is_some());
        while let Some(mut held) = self.waiting.pop_front_if(is_decided) {
            self.waiting_size -= held.tree.size();
            self.answer(&held, results)?;
            if !self.is_holding() {
                held.tree.clear();
                held.anchors.clear();
                self.current = held;
            }
        }
        Ok(())
    }

    fn answer(&self, Held { tree, anchors }: &Held, results: &mut Results) -> Outcome {
        let (mut evaluation, mut found) = (Evaluation::new(tree, &[]), Vec::new());
        for (anchor, _) in anchors.iter().filter(|(_, truth)| truth.known() == Some(true)) {
            let value = evaluation.at(*anchor, self.rest);
            if self.rest.result() != Type::Nodes {
                results.print(&value.text())?;
            }
            found.extend_from_slice(value.ids());
        }
        found.sort_unstable();
        found.dedup();
        let mut xml = String::new();
        found.into_iter().try_for_each(|id| match self.shown {
            Shown::Xml => {
                xml.clear();
                tree.write(id, &mut xml)?;
                results.print(&xml)
            }
            Shown::Text => results.print(tree.string(id)),
            Shown::Name(part) => results.print(tree.name(id, part)),
            Shown::Positions => results.print(&format!("{}:{}", tree.place(id).line, tree.place(id).column)),
            Shown::Count => results.print(""),
        })
    }
}
