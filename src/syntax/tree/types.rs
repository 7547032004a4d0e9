//! The parts of the tree that spell types: of values, of streams, and patterns.

use super::{Name, Path, Signature, XmlName};
use crate::diagnostic::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct ValueType {
    pub kind: ValueTypeKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ValueTypeKind {
    Unit,
    Bool,
    Int,
    Float,
    Input,
    Output,
    Pattern,
    /// A value set; if it is a bare name, perhaps a type parameter.
    Set(Box<Type>),
    List(Box<ValueType>),
    Map(Box<ValueType>, Box<ValueType>),
    Nodes(Box<Type>),
    Function(Box<Signature>),
    Group(Box<ValueType>),
    /// `(A, B)`: two or more.
    Tuple(Vec<ValueType>),
    /// Left out, for a parameter of a function value.
    Inferred,
    Error,
}

/// A pattern, a value set or a type of streams. Which of them it may be depends on where it stands.
#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TypeKind {
    /// `~`
    AnyToken,
    /// `()`
    Empty,
    /// `never` or `∅`
    Never,
    Eof,
    /// A `type`, a `pattern` parameter, or one of `string text node element any`.
    Name(Path),
    Literal(String),
    /// `#plus`; `#_` has no name.
    Symbol(Option<Name>),
    /// `<a>` or `<a(@id)>`
    Start(Box<Tag>),
    /// `</a>`
    End(Box<XmlName>),
    /// `@id` or `@id = "x"`
    Attribute(Box<AttributePattern>),
    /// `P[T]Q`. In `a[T]`, `start` is a `Start` that spans no angle brackets; in `a[]`, `content` is `Empty`.
    Element {
        start: Box<Type>,
        content: Box<Type>,
        end: Option<Box<Type>>,
    },
    /// `!p`
    Not(Box<Type>),
    /// Two or more operands, grouped to the left.
    Chain(TypeOperator, Vec<Type>),
    /// `* + ? {2,5} {2,}`
    Repeat {
        body: Box<Type>,
        min: u32,
        max: Option<u32>,
    },
    /// `$a[T]`: the elements that a query selects.
    Mark(Box<Type>),
    /// `(S)`
    Group(Box<Type>),
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeOperator {
    Union,
    Intersection,
    Difference,
    Interleave,
    Sequence,
    Overlap,
}

/// A pattern for a start tag.
#[derive(Clone, Debug, PartialEq)]
pub struct Tag {
    pub name: XmlName,
    pub attributes: Vec<AttributePattern>,
    /// Other attributes may be there too: there are no parentheses, or they hold `..`.
    pub open: bool,
}

/// `@lang? = ("en" | "fr")`
#[derive(Clone, Debug, PartialEq)]
pub struct AttributePattern {
    pub name: XmlName,
    pub optional: bool,
    pub values: Option<Type>,
    pub span: Span,
}
