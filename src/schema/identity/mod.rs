//! Identity constraints: `unique`, `key` and `keyref`.

mod tables;
mod xpath;

pub use tables::{Spelt, Tables, Tag};
pub use xpath::{Path, Test, XPath};

use crate::alphabet::Name;
use crate::diagnostic::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Category {
    Unique,
    Key,
    /// With the index of the constraint that it refers to.
    Reference(usize),
}

/// An identity constraint.
#[derive(Clone)]
pub struct Key {
    pub name: Name,
    pub span: Span,
    pub category: Category,
    pub selector: XPath,
    pub fields: Vec<XPath>,
    /// Whether its values are still needed once its element has ended.
    pub is_referred_to: bool,
}

impl Key {
    /// What it demands, whatever its name and prefixes.
    pub fn describe(&self) -> String {
        let category = match self.category {
            Category::Unique => "unique",
            Category::Key => "key",
            Category::Reference(_) => "keyref",
        };
        let fields: Vec<_> = self.fields.iter().map(|field| format!("`{field}`")).collect();
        format!("{category} `{}` by {}", self.selector, fields.join(" and "))
    }
}
