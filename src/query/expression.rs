//! An XPath as a tree, and what can be told of one without evaluating it.

use super::events::Sort;
use super::functions::{Function, Type};
use crate::alphabet::NameSet;
use crate::diagnostic::Span;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Axis {
    Child,
    Descendant,
    DescendantOrSelf,
    Parent,
    Ancestor,
    AncestorOrSelf,
    FollowingSibling,
    PrecedingSibling,
    Following,
    Preceding,
    Attribute,
    Namespace,
    Own,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Test {
    Names(NameSet),
    /// Any text, comment or processing instruction.
    Leaf(Sort),
    /// A processing instruction with this target.
    Instruction(String),
    Node,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub axis: Axis,
    pub test: Test,
    pub predicates: Vec<Expression>,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Root,
    Context,
    Step(Box<Expression>, Step),
    /// `(e)[p]`
    Filter(Box<Expression>, Box<Expression>),
    Binary(&'static str, Box<Expression>, Box<Expression>),
    Call(Function, Vec<Expression>),
    Literal(String),
    Number(f64),
    /// Stands, in a plan, for a value that is worked out apart.
    Operand(usize),
}

#[derive(Clone, Debug)]
pub struct Expression(pub Kind, pub Span);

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
