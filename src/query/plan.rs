//! How a query is answered in one pass, with as little of the document in memory as its form allows.
//!
//! A path is cut in two. Its head is decided as the nodes go by, and selects *anchors*. Its rest never leaves an anchor's
//! subtree, and is evaluated on a tree of that. The cut is made as late as it can be: at best there is no rest, and at
//! worst the anchor is the document. A query that gives no nodes is a calculation over summaries of such paths.

use super::expression::{Axis, Expression, Kind, Step};
use super::formula::Formulas;
use super::functions::{Function, NamePart, Type, is_comparison};
use crate::vpe::deeper;

pub struct Selector {
    pub head: Formulas,
    /// What is evaluated at each node that the head selects.
    pub rest: Option<Expression>,
}

/// What a calculation needs to know of some nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Summary {
    Count,
    Exists,
    Sum,
    FirstText,
    FirstName(NamePart),
}

pub enum Plan {
    Select(Selector),
    /// Each [`Kind::Operand`] in the expression is an index into the list.
    Calculate(Expression, Vec<(Selector, Summary)>),
}

impl Plan {
    pub fn of(query: &Expression) -> Plan {
        if query.result() == Type::Nodes {
            return Plan::Select(Selector::of(query));
        }
        let mut operands = Operands::default();
        let Some(calculation) = operands.take_from(query, Summary::FirstText) else {
            return Plan::Select(Selector::on_document(query));
        };
        let selectors = operands.0.iter().map(|(nodes, summary)| (Selector::of(nodes), *summary));
        Plan::Calculate(calculation, selectors.collect())
    }
}

impl Selector {
    fn of(path: &Expression) -> Selector {
        let (mut head, mut steps) = (path.clone(), Vec::new());
        loop {
            let context = Expression(Kind::Context, path.1);
            let step_on = |from: Expression, step: &Step| Expression(Kind::Step(from.into(), step.clone()), path.1);
            let rest = steps.iter().rev().fold(context, step_on);
            if depth_within(&rest, 0).is_some()
                && let Ok(head) = Formulas::compile(&head)
            {
                return Selector { head, rest: (!steps.is_empty()).then_some(rest) };
            }
            let Some((shorter, step)) = without_last(head) else { return Selector::on_document(path) };
            head = shorter;
            steps.push(step);
        }
    }

    pub fn on_document(query: &Expression) -> Selector {
        Selector { head: Formulas::of_document(), rest: Some(query.clone()) }
    }
}

/// A path less its last predicate or step, and the step that makes up for that.
fn without_last(Expression(path, span): Expression) -> Option<(Expression, Step)> {
    let testing = |predicate| Step { predicates: vec![predicate], ..Step::bare(Axis::Own) };
    match path {
        Kind::Filter(nodes, predicate) if !predicate.is_positional() => Some((*nodes, testing(*predicate))),
        Kind::Step(from, mut step) => match step.predicates.pop_if(|last| !last.is_positional()) {
            Some(predicate) => Some((Expression(Kind::Step(from, step), span), testing(predicate))),
            None => Some((*from, step)),
        },
        _ => None,
    }
}

/// From a node at least `depth` below an anchor: how far below it the expression's nodes are at least, if it never
/// looks outside the anchor.
fn depth_within(expression: &Expression, depth: usize) -> Option<usize> {
    deeper(|| match &expression.0 {
        Kind::Root | Kind::Call(Function::Id | Function::Lang, _) => None,
        Kind::Step(from, step) => {
            let from = depth_within(from, depth)?;
            let depth = match step.axis {
                Axis::Own | Axis::DescendantOrSelf => from,
                Axis::Child | Axis::Descendant | Axis::Attribute | Axis::Namespace => from + 1,
                Axis::Parent => from.checked_sub(1)?,
                Axis::FollowingSibling | Axis::PrecedingSibling => Some(from).filter(|from| *from > 0)?,
                Axis::Ancestor | Axis::AncestorOrSelf | Axis::Following | Axis::Preceding => return None,
            };
            step.predicates.iter().all(|predicate| depth_within(predicate, depth).is_some()).then_some(depth)
        }
        Kind::Filter(nodes, predicate) => {
            depth_within(nodes, depth).filter(|depth| depth_within(predicate, *depth).is_some())
        }
        _ => expression.operands().into_iter().try_fold(depth, |least, it| Some(least.min(depth_within(it, depth)?))),
    })
}

#[derive(Default)]
struct Operands(Vec<(Expression, Summary)>);

impl Operands {
    /// The expression with each set of nodes taken out, if a summary of each will do. `summary` is what is needed of the
    /// expression itself, should it be such a set.
    fn take_from(&mut self, expression: &Expression, summary: Summary) -> Option<Expression> {
        let span = expression.1;
        if expression.result() == Type::Nodes {
            self.0.push((expression.clone(), summary));
            return Some(Expression(Kind::Operand(self.0.len() - 1), span));
        }
        let kind = deeper(|| match &expression.0 {
            Kind::Call(Function::Count, nodes) => Some(self.take_from(&nodes[0], Summary::Count)?.0),
            Kind::Call(Function::Sum, nodes) => Some(self.take_from(&nodes[0], Summary::Sum)?.0),
            Kind::Call(Function::Name(part), nodes) => Some(self.take_from(&nodes[0], Summary::FirstName(*part))?.0),
            Kind::Call(Function::Lang, _) => None,
            Kind::Call(function, arguments) => {
                let is_logical = matches!(function, Function::Boolean | Function::Not);
                let summary = if is_logical { Summary::Exists } else { Summary::FirstText };
                let arguments = arguments.iter().map(|argument| self.take_from(argument, summary));
                Some(Kind::Call(*function, arguments.collect::<Option<_>>()?))
            }
            Kind::Binary(operator, left, right) => self.take_from_binary(operator, [left, right]),
            other => Some(other.clone()),
        })?;
        Some(Expression(kind, span))
    }

    fn take_from_binary(&mut self, operator: &'static str, sides: [&Expression; 2]) -> Option<Kind> {
        let has = |wanted| sides.iter().any(|side| side.result() == wanted);
        let summary = match operator {
            "and" | "or" => Summary::Exists,
            _ if !is_comparison(operator) || !has(Type::Nodes) => Summary::FirstText,
            _ if has(Type::Truth) => Summary::Exists,
            _ => {
                // `P = 'x'` asks whether there is a `P[. = 'x']`.
                let nodes = sides[1 - sides.iter().position(|side| side.is_constant())?];
                let each = |side: &Expression| {
                    if side.is_constant() { side.clone() } else { Expression(Kind::Context, side.1) }
                };
                let test = Expression(Kind::Binary(operator, each(sides[0]).into(), each(sides[1]).into()), nodes.1);
                let found = Expression(Kind::Filter(nodes.clone().into(), test.into()), nodes.1);
                return Some(self.take_from(&found, Summary::Exists)?.0);
            }
        };
        Some(Kind::Binary(
            operator,
            self.take_from(sides[0], summary)?.into(),
            self.take_from(sides[1], summary)?.into(),
        ))
    }
}
