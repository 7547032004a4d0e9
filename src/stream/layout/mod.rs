//! The one mapping from a type to a shape, which JSON, CSV and Parquet all follow, in both directions.
//!
//! A layout says, for each element of a type, whether it is a single value or an object, and for each member of an
//! object whether it may be absent or repeat. It describes a superset of the type's words, so every word has a place.

mod build;
mod content;
mod keys;
mod table;

pub use build::{Direction, Request};
pub use table::Table;

use crate::alphabet::{Name, QName, Scalar};
use rustc_hash::FxHashMap;

#[derive(Debug)]
pub struct Layout {
    /// The first stands for the stream: its members are the top-level elements.
    pub records: Vec<Record>,
    /// The stream is exactly one element.
    pub is_single: bool,
    /// The elements that mix text with elements.
    pub mixed: Vec<Name>,
}

/// An object, a struct, or a group of columns.
#[derive(Debug, Default)]
pub struct Record {
    /// Attributes first, then the text, then the children in the type's order.
    pub members: Vec<Member>,
    /// The children come in the order of their members, so each can be written as it comes.
    pub is_ordered: bool,
    pub text: Option<usize>,
    /// The member for children of any other name.
    pub others: Option<usize>,
    /// The member of each child, if every element has the same children in the same order.
    fixed: Option<Vec<usize>>,
    attributes: FxHashMap<Name, usize>,
    children: FxHashMap<Name, usize>,
}

#[derive(Clone, Debug)]
pub struct Member {
    pub role: Role,
    /// What JSON calls it.
    pub key: String,
    /// What a table calls it.
    pub column: String,
    pub occurs: Occurs,
    pub value: Value,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Role {
    Attribute(QName),
    Text,
    Child(QName),
    /// The children that a wildcard admits.
    Others,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Occurs {
    pub is_required: bool,
    pub repeats: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    Leaf(Leaf),
    /// In [`Layout::records`].
    Record(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leaf {
    /// Nothing for a string.
    pub scalar: Option<Scalar>,
    pub holds: Holds,
    /// It is no string, and has no value where its text is empty.
    pub may_be_empty: bool,
    /// It has no value where its element is `xsi:nil`.
    pub may_be_nil: bool,
}

/// What the string of a leaf is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holds {
    Text,
    /// The text inside mixed content or, if the stream's options say so, its XML.
    Mixed,
    /// An element's content, as XML.
    Content,
    /// Whole elements, as XML.
    Elements,
}

impl Occurs {
    pub const ONCE: Occurs = Occurs { is_required: true, repeats: false };
    pub const OPTIONAL: Occurs = Occurs { is_required: false, repeats: false };
}

impl Leaf {
    pub fn string(holds: Holds) -> Leaf {
        Leaf { scalar: None, holds, may_be_empty: false, may_be_nil: false }
    }

    pub fn is_nullable(self) -> bool {
        self.may_be_empty || self.may_be_nil
    }
}

impl Layout {
    /// For a stream with no type: it names no element.
    pub fn untyped() -> Layout {
        Layout { records: vec![Record::default()], is_single: false, mixed: Vec::new() }
    }

    pub fn top(&self) -> &Record {
        &self.records[0]
    }
}

impl Record {
    #[inline]
    pub fn attribute(&self, name: Name) -> Option<usize> {
        self.attributes.get(&name).copied()
    }

    #[inline]
    pub fn child(&self, name: Name) -> Option<usize> {
        self.children.get(&name).copied().or(self.others)
    }

    /// How many of the members, which come first, are attributes.
    pub fn attribute_count(&self) -> usize {
        self.attributes.len()
    }

    fn add(&mut self, role: Role, occurs: Occurs, value: Value) {
        let index = self.members.len();
        match &role {
            Role::Attribute(name) => _ = self.attributes.insert(name.name(), index),
            Role::Child(name) => _ = self.children.insert(name.name(), index),
            Role::Text => self.text = Some(index),
            Role::Others => self.others = Some(index),
        }
        self.members.push(Member { role, key: String::new(), column: String::new(), occurs, value });
    }
}
