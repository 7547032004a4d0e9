//! A part of a document in memory, for what a query cannot answer as the nodes go by.
//!
//! Nodes are numbered in document order, so a subtree is a range of numbers. Its text is one stretch of one string.

mod axes;
mod calls;
mod evaluate;
mod value;
mod write;

pub use evaluate::Evaluation;
pub use value::{Value, compares, number};
pub use write::write_leaf;

use super::events::{Node, Sort};
use super::functions::NamePart;
use crate::alphabet::{QName, Scope, XML_NAMESPACE};
use crate::stream::xml::dtd::AttributeType;
use crate::stream::{Mark, Tag, XmlReader};
use std::ops::Range;

pub type NodeId = u32;

struct Entry {
    sort: Sort,
    /// An attribute that is of the type ID, or an element that is written as one tag.
    is_marked: bool,
    /// Its own number, for the tree's root.
    parent: NodeId,
    /// One past its last descendant.
    end: NodeId,
    name: Option<QName>,
    scope: Scope,
    /// In `texts` or in `values`, by its sort.
    text: Range<u32>,
}

#[derive(Default)]
pub struct Tree {
    entries: Vec<Entry>,
    texts: String,
    /// Of attributes, comments and the like.
    values: String,
    open: Vec<NodeId>,
    /// Of each node, if they are [noted](Self::mark).
    marks: Vec<Mark>,
}

impl Sort {
    /// Such a node has a parent, and is not its child.
    fn is_aside(self) -> bool {
        matches!(self, Sort::Attribute | Sort::Namespace)
    }

    fn has_own_value(self) -> bool {
        !matches!(self, Sort::Document | Sort::Element | Sort::Text)
    }
}

impl Tree {
    /// The bytes that its numbers and offsets can cover.
    pub const LARGEST: usize = u32::MAX as usize / 2;

    pub fn clear(&mut self) {
        self.entries.clear();
        self.texts.clear();
        self.values.clear();
        self.open.clear();
        self.marks.clear();
    }

    /// Roughly its bytes.
    pub fn size(&self) -> usize {
        size_of_val(&self.entries[..]) + size_of_val(&self.marks[..]) + self.texts.len() + self.values.len()
    }

    fn len(&self) -> NodeId {
        self.entries.len() as NodeId
    }

    fn entry(&self, id: NodeId) -> &Entry {
        &self.entries[id as usize]
    }

    fn push(&mut self, sort: Sort, name: Option<QName>, value: &str) -> &mut Entry {
        let id = self.len();
        let start = (if sort.has_own_value() { self.values.len() } else { self.texts.len() }) as u32;
        self.values.push_str(value);
        let (parent, text) = (self.open.last().copied().unwrap_or(id), start..start + value.len() as u32);
        self.entries.push_mut(Entry {
            sort,
            is_marked: false,
            parent,
            end: id + 1,
            name,
            scope: Scope::default(),
            text,
        })
    }

    pub fn open(&mut self, node: &Node) -> NodeId {
        let (id, value) = (self.len(), node.value().unwrap_or_default());
        match *node {
            Node::Element(tag) => {
                let entry = self.push(Sort::Element, Some(tag.name().clone()), "");
                (entry.scope, entry.is_marked) = (tag.scope().cloned().unwrap_or_default(), tag.is_empty_element());
            }
            Node::Attribute(name, _) => _ = self.push(Sort::Attribute, Some(name.clone()), value),
            Node::Instruction(target, _) => _ = self.push(Sort::Instruction, Some(QName::new("", "", target)), value),
            Node::Document | Node::Text | Node::Comment(_) => _ = self.push(node.sort(), None, value),
        }
        *self.open.push_mut(id)
    }

    /// A node with its attributes and nothing else.
    pub fn set_to_tag(&mut self, node: &Node) {
        self.clear();
        self.open(node);
        if let Node::Element(tag) = node {
            for (name, value) in tag.attributes() {
                self.push(Sort::Attribute, Some(name.clone()), value);
            }
        }
        self.close();
    }

    /// Gives the element that has just been opened a node for each namespace in scope.
    pub fn add_namespaces(&mut self, tag: &XmlReader) {
        let declared = tag.namespaces().into_iter().filter(|(prefix, uri)| *prefix != "xml" && !uri.is_empty());
        for (prefix, uri) in [("xml", XML_NAMESPACE)].into_iter().chain(declared) {
            self.push(Sort::Namespace, Some(QName::new("", "", prefix)), uri);
        }
    }

    /// Notes whether the attribute that has just been opened is an ID.
    pub fn note_id(&mut self, name: &QName, tag: &XmlReader) {
        let element = tag.doctype().and_then(|doctype| doctype.dtd.elements.get(tag.name().written()));
        let declared = element.and_then(|element| element.attributes.get(name.written()));
        let is_id = name.written() == "xml:id" || declared.is_some_and(|it| it.kind == AttributeType::Id);
        self.entries.last_mut().into_iter().for_each(|attribute| attribute.is_marked = is_id);
    }

    /// Says where the nodes that have no place yet are.
    pub fn mark(&mut self, mark: Mark) {
        self.marks.resize(self.entries.len(), mark);
    }

    pub fn text(&mut self, piece: &str) {
        self.texts.push_str(piece);
    }

    pub fn close(&mut self) {
        let (end, text_end) = (self.len(), self.texts.len() as u32);
        if let Some(entry) = self.open.pop().map(|id| &mut self.entries[id as usize]) {
            entry.end = end;
            if !entry.sort.has_own_value() {
                entry.text.end = text_end;
            }
        }
    }

    /// Closes a node, and takes it out again if nothing has been put in it.
    pub fn close_or_drop(&mut self) {
        if self.open.last().is_some_and(|id| id + 1 == self.len()) {
            self.open.pop();
            self.entries.pop();
            self.marks.truncate(self.entries.len());
        } else {
            self.close();
        }
    }

    fn sort(&self, id: NodeId) -> Sort {
        self.entry(id).sort
    }

    pub fn name(&self, id: NodeId, part: NamePart) -> &str {
        self.entry(id).name.as_ref().map_or("", |name| part.of(name))
    }

    pub fn string(&self, id: NodeId) -> &str {
        let Entry { sort, text, .. } = self.entry(id);
        &(if sort.has_own_value() { &self.values } else { &self.texts })[text.start as usize..text.end as usize]
    }

    pub fn place(&self, id: NodeId) -> Mark {
        self.marks.get(id as usize).copied().unwrap_or(Mark::START)
    }
}
