//! The parts of the tree that spell paths, rows and edits.

use super::{Literal, Name, Term, Type, XmlName};
use crate::diagnostic::Span;

/// The steps of a path.
#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    pub steps: Vec<Step>,
    /// A last step `@k`.
    pub attribute: Option<XmlName>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub axis: Axis,
    /// In `.a(@k)`, an open `Start` that spans no angle brackets; in `.(p)`, a `Group`.
    pub test: Type,
    /// With the dots.
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Axis {
    /// `.`
    Child,
    /// `..`
    Descendant,
}

/// `path => body`, in `copy … with`.
#[derive(Clone, Debug, PartialEq)]
pub struct EditArm {
    pub route: Route,
    pub body: Term,
    pub span: Span,
}

/// The namespace after `copy … in`.
#[derive(Clone, Debug, PartialEq)]
pub enum Destination {
    Prefix(Name),
    /// `""` is no namespace.
    Uri(Literal),
}

impl Destination {
    pub fn span(&self) -> Span {
        match self {
            Destination::Prefix(Name { span, .. }) | Destination::Uri(Literal { span, .. }) => *span,
        }
    }
}

/// `{ f: e, … }`; the span takes in the braces.
#[derive(Clone, Debug, PartialEq)]
pub struct Fields {
    pub fields: Vec<Field>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: XmlName,
    pub count: FieldCount,
    pub value: FieldValue,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldCount {
    /// `f: e`
    One,
    /// `f?: e`
    Optional,
    /// `f*: e`
    Many,
}

#[derive(Clone, Debug, PartialEq)]
pub enum FieldValue {
    Term(Term),
    Fields(Fields),
}
