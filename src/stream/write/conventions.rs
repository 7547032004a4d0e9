//! What an XML writer must know of a schema to spell names so that the schema finds them valid.

use crate::alphabet::{Name, QName, Scope};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

pub const XSI_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema-instance";

#[derive(Clone, Debug, Default)]
pub struct Conventions {
    /// The attributes whose values are qualified names, apart from `xsi:type`.
    pub qualified: FxHashSet<Name>,
    /// What a prefix in such a value stands for, if nothing else has bound it.
    pub prefixes: Scope,
    /// Set where the document is a DTD's.
    pub literal: Option<Arc<LiteralNames>>,
    pub undeclarable: Undeclarable,
}

/// What becomes of a name whose namespace its DTD gives no way to declare.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Undeclarable {
    #[default]
    Refused,
    /// The document then reads back as it was written, but is not valid.
    Declared,
    /// A name with no prefix is written with no declaration, which is valid but loses its namespace.
    DefaultLeftOut,
}

impl Conventions {
    pub(super) fn is_qualified(&self, attribute: &QName) -> bool {
        attribute.local() == "type" && attribute.uri() == XSI_NAMESPACE || self.qualified.contains(&attribute.name())
    }
}

/// A DTD knows nothing of namespaces: a prefix is part of a name, and a declaration is an attribute like any other.
#[derive(Clone, Debug, Default)]
pub struct LiteralNames {
    /// Only those that have to do with a namespace.
    pub elements: FxHashMap<Name, LiteralElement>,
}

#[derive(Clone, Debug, Default)]
pub struct LiteralElement {
    pub prefix: String,
    /// The prefixes of its attributes that have one, other than `xml`.
    pub attributes: Vec<(Name, String)>,
    pub declarations: Vec<LiteralDeclaration>,
}

/// An `xmlns` attribute that an element may have.
#[derive(Clone, Debug)]
pub struct LiteralDeclaration {
    pub prefix: String,
    /// What the DTD's names take the prefix for, or its only value. `None` if any will do.
    pub uri: Option<String>,
    pub occasion: Occasion,
}

/// When a declaration is written, other than for a name on its own tag or a copy that has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    Never,
    /// Some element uses the prefix and may not declare it, so it is bound as early as can be.
    IfUnbound,
    /// It is `#REQUIRED`.
    Always,
}

impl LiteralNames {
    /// The prefixes and namespaces that an element may use and may not declare, so that one around it must.
    pub fn inherited(&self, name: Name) -> Vec<(&str, &str)> {
        let Some(element) = self.elements.get(&name) else { return vec![("", name.namespace().uri())] };
        let attributes = element.attributes.iter().map(|(name, prefix)| (prefix.as_str(), name.namespace().uri()));
        let used = attributes.chain([(element.prefix.as_str(), name.namespace().uri())]);
        used.filter(|(prefix, uri)| !element.may_declare(prefix, uri)).collect()
    }
}

impl LiteralElement {
    pub(super) fn prefix_of<'a>(&'a self, attribute: &'a QName) -> &'a str {
        let listed = self.attributes.iter().find(|(name, _)| *name == attribute.name());
        listed.map_or(if attribute.uri().is_empty() { "" } else { "xml" }, |(_, prefix)| prefix)
    }

    pub fn may_declare(&self, prefix: &str, uri: &str) -> bool {
        self.declarations.iter().any(|it| it.prefix == prefix && it.uri.as_deref().is_none_or(|only| only == uri))
    }
}
