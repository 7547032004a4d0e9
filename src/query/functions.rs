//! XPath 1.0's functions and types.

use std::ops::RangeInclusive;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Nodes,
    Text,
    Number,
    Truth,
}

/// A part of a node's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NamePart {
    Written,
    Local,
    Namespace,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Last,
    Position,
    Count,
    Id,
    Name(NamePart),
    String,
    Concat,
    StartsWith,
    Contains,
    SubstringBefore,
    SubstringAfter,
    Substring,
    StringLength,
    NormalizeSpace,
    Translate,
    Boolean,
    Not,
    Constant(bool),
    Lang,
    Number,
    Sum,
    Floor,
    Ceiling,
    Round,
}

/// Each with how many arguments it takes. One that may be left out, of one at most, is the context node.
pub const FUNCTIONS: [(&str, Function, RangeInclusive<usize>); 27] = [
    ("last", Function::Last, 0..=0),
    ("position", Function::Position, 0..=0),
    ("count", Function::Count, 1..=1),
    ("id", Function::Id, 1..=1),
    ("name", Function::Name(NamePart::Written), 0..=1),
    ("local-name", Function::Name(NamePart::Local), 0..=1),
    ("namespace-uri", Function::Name(NamePart::Namespace), 0..=1),
    ("string", Function::String, 0..=1),
    ("concat", Function::Concat, 2..=usize::MAX),
    ("starts-with", Function::StartsWith, 2..=2),
    ("contains", Function::Contains, 2..=2),
    ("substring-before", Function::SubstringBefore, 2..=2),
    ("substring-after", Function::SubstringAfter, 2..=2),
    ("substring", Function::Substring, 2..=3),
    ("string-length", Function::StringLength, 0..=1),
    ("normalize-space", Function::NormalizeSpace, 0..=1),
    ("translate", Function::Translate, 3..=3),
    ("boolean", Function::Boolean, 1..=1),
    ("not", Function::Not, 1..=1),
    ("true", Function::Constant(true), 0..=0),
    ("false", Function::Constant(false), 0..=0),
    ("lang", Function::Lang, 1..=1),
    ("number", Function::Number, 0..=1),
    ("sum", Function::Sum, 1..=1),
    ("floor", Function::Floor, 1..=1),
    ("ceiling", Function::Ceiling, 1..=1),
    ("round", Function::Round, 1..=1),
];

impl Function {
    pub fn result(self) -> Type {
        use Function::*;
        match self {
            Id => Type::Nodes,
            Last | Position | Count | StringLength | Number | Sum | Floor | Ceiling | Round => Type::Number,
            StartsWith | Contains | Boolean | Not | Constant(_) | Lang => Type::Truth,
            Name(_) | String | Concat | SubstringBefore | SubstringAfter | Substring | NormalizeSpace | Translate => {
                Type::Text
            }
        }
    }

    pub fn takes_nodes(self) -> bool {
        matches!(self, Function::Count | Function::Sum | Function::Name(_))
    }

    /// Whether its arguments alone decide its value.
    pub fn is_pure(self) -> bool {
        !matches!(self, Function::Last | Function::Position | Function::Id | Function::Lang)
    }
}

pub fn is_comparison(operator: &str) -> bool {
    matches!(operator, "=" | "!=" | "<" | "<=" | ">" | ">=")
}
