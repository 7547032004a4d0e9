//! XPath 1.0's functions and types, and what can be told of an expression without evaluating it.

use super::xpath::{Axis, Expression, Kind, Step, Test};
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
    fn result(self) -> Type {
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

impl Step {
    /// To every node on an axis.
    pub fn bare(axis: Axis) -> Step {
        Step { axis, test: Test::Node, predicates: Vec::new() }
    }

    pub fn is_bare(&self, axis: Axis) -> bool {
        self.axis == axis && self.test == Test::Node && self.predicates.is_empty()
    }
}

impl Expression {
    pub fn result(&self) -> Type {
        match &self.0 {
            Kind::Root | Kind::Context | Kind::Step(..) | Kind::Filter(..) | Kind::Binary("|", ..) => Type::Nodes,
            Kind::Binary("+" | "-" | "*" | "div" | "mod", ..) | Kind::Number(_) => Type::Number,
            Kind::Binary(..) => Type::Truth,
            Kind::Call(function, _) => function.result(),
            Kind::Literal(_) | Kind::Operand(_) => Type::Text,
        }
    }

    /// The parts that are evaluated in the same context as it is, and so not its predicates.
    pub fn operands(&self) -> Vec<&Expression> {
        match &self.0 {
            Kind::Step(from, _) | Kind::Filter(from, _) => vec![from],
            Kind::Binary(_, left, right) => vec![left, right],
            Kind::Call(_, arguments) => arguments.iter().collect(),
            Kind::Root | Kind::Context | Kind::Literal(_) | Kind::Number(_) | Kind::Operand(_) => Vec::new(),
        }
    }

    pub fn is_context(&self) -> bool {
        match &self.0 {
            Kind::Step(from, step) => step.is_bare(Axis::Own) && from.is_context(),
            other => matches!(other, Kind::Context),
        }
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.0, Kind::Literal(_) | Kind::Number(_) | Kind::Call(Function::Constant(_), _))
    }

    /// Whether, as a predicate, it asks where a node stands among the others.
    pub fn is_positional(&self) -> bool {
        self.result() == Type::Number || self.uses_position()
    }

    fn uses_position(&self) -> bool {
        matches!(self.0, Kind::Call(Function::Position | Function::Last, _))
            || self.operands().into_iter().any(Expression::uses_position)
    }

    /// Whether it has one value throughout a document.
    pub fn is_fixed(&self) -> bool {
        !matches!(self.0, Kind::Context | Kind::Call(Function::Position | Function::Last | Function::Lang, _))
            && self.operands().into_iter().all(Expression::is_fixed)
    }

    /// Whether the context node's name and attributes decide it.
    pub fn is_about_tag(&self) -> bool {
        match &self.0 {
            Kind::Call(Function::Name(_), arguments) if arguments[0].is_context() => true,
            Kind::Call(function, arguments) => function.is_pure() && arguments.iter().all(Expression::is_about_tag),
            Kind::Binary(_, left, right) => left.is_about_tag() && right.is_about_tag(),
            Kind::Step(from, step) => step.axis == Axis::Attribute && step.predicates.is_empty() && from.is_context(),
            other => matches!(other, Kind::Literal(_) | Kind::Number(_)),
        }
    }

    /// Every step in it, those in predicates too.
    pub fn steps(&self) -> Vec<&Step> {
        let (mut pending, mut steps) = (vec![self], Vec::new());
        while let Some(expression) = pending.pop() {
            pending.extend(expression.operands());
            match &expression.0 {
                Kind::Step(_, step) => pending.extend(&steps.push_mut(step).predicates),
                Kind::Filter(_, predicate) => pending.push(predicate),
                _ => {}
            }
        }
        steps
    }
}
