//! Document type definitions: what they declare, and where.

mod attributes;
mod cursor;
mod elements;
mod entities;
mod load;
mod origin;
mod parser;
mod reading;

pub use load::DtdCache;
pub use origin::{Origin, Text};

use crate::diagnostic::Diagnostic;
use indexmap::IndexMap;
use std::path::Path;
use std::sync::Arc;

/// A document's `<!DOCTYPE …>`.
#[derive(Clone, Debug)]
pub struct Doctype {
    pub root: String,
    pub dtd: Arc<Dtd>,
}

/// The declarations of both subsets. Names are as written: a DTD knows nothing of namespaces.
#[derive(Debug, Default)]
pub struct Dtd {
    pub elements: IndexMap<String, ElementType>,
    /// The general entities.
    pub entities: IndexMap<String, Entity>,
    pub notations: IndexMap<String, Origin>,
    /// The validity constraints that the declarations themselves break.
    pub problems: Vec<Diagnostic>,
    /// The files that it was read from, sorted.
    pub files: Vec<std::path::PathBuf>,
    /// Why part of it is missing.
    pub(super) unloaded: Option<Diagnostic>,
    /// It has an external subset or a parameter entity reference, so an undeclared entity is only invalid.
    pub(super) open: bool,
    /// The bytes of its files.
    pub(super) size: u64,
}

#[derive(Clone, Debug)]
pub struct ElementType {
    /// `None` if it has only an attribute list.
    pub content: Option<Content>,
    pub attributes: IndexMap<String, AttributeDeclaration>,
    pub origin: Origin,
    pub(super) external: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    Empty,
    Any,
    /// Text, and these elements.
    Mixed(Vec<String>),
    Children(Particle),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Particle {
    pub term: Term,
    pub repeat: Repeat,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Term {
    Name(String),
    Sequence(Vec<Particle>),
    Choice(Vec<Particle>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeat {
    Once,
    Optional,
    Any,
    AtLeastOnce,
}

#[derive(Clone, Debug)]
pub struct AttributeDeclaration {
    pub kind: AttributeType,
    pub default: AttributeDefault,
    pub origin: Origin,
    pub(super) external: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AttributeType {
    Cdata,
    Id,
    IdRef,
    IdRefs,
    Entity,
    Entities,
    NameToken,
    NameTokens,
    Notation(Vec<String>),
    Enumeration(Vec<String>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AttributeDefault {
    Required,
    Implied,
    Fixed(String),
    Value(String),
}

impl AttributeDefault {
    /// What an attribute that is left out gets.
    pub fn value(&self) -> Option<&str> {
        match self {
            AttributeDefault::Fixed(value) | AttributeDefault::Value(value) => Some(value),
            AttributeDefault::Required | AttributeDefault::Implied => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Entity {
    pub origin: Origin,
    pub(super) value: EntityValue,
    /// Declared in the external subset or in a parameter entity, where a standalone document may not look.
    pub(super) external: bool,
    /// None of its text comes from the document.
    trusted: bool,
}

#[derive(Clone, Debug)]
pub(super) enum EntityValue {
    Internal(Arc<Text>),
    External(ExternalId),
    /// With its notation's name.
    Unparsed(String),
}

impl Dtd {
    /// Whether every part of it could be loaded.
    pub fn is_whole(&self) -> bool {
        self.unloaded.is_none()
    }
}

impl Entity {
    pub fn is_unparsed(&self) -> bool {
        matches!(self.value, EntityValue::Unparsed(_))
    }
}

#[derive(Clone, Debug)]
pub(super) struct ExternalId {
    pub public: Option<String>,
    pub system: String,
    /// The file that it stands in.
    pub base: Option<Arc<Path>>,
    /// A DTD that the user or a catalog chose wrote all of it.
    pub trusted: bool,
}
