//! XPath on a tree, as the standard defines it. A part that has one value throughout a document is evaluated once.

use super::{NodeId, Tree, Value};
use crate::query::events::Sort;
use crate::query::expression::{Expression, Kind, Step};
use crate::query::functions::is_comparison;
use crate::vpe::deeper;
use rustc_hash::FxHashMap;
use std::cell::OnceCell;
use std::collections::HashMap;

#[derive(Clone, Copy)]
pub(super) struct Context {
    pub node: NodeId,
    pub position: usize,
    pub size: usize,
}

pub struct Evaluation<'a> {
    pub(super) tree: &'a Tree,
    /// What each [`Kind::Operand`] stands for.
    operands: &'a [Value<'a>],
    /// By an expression's address: its value, if that is fixed.
    fixed: FxHashMap<*const Expression, Option<Value<'a>>>,
    /// The elements, by their IDs.
    pub(super) ids: OnceCell<HashMap<&'a str, NodeId>>,
}

impl<'a> Evaluation<'a> {
    pub fn new(tree: &'a Tree, operands: &'a [Value<'a>]) -> Self {
        Evaluation { tree, operands, fixed: FxHashMap::default(), ids: OnceCell::new() }
    }

    pub fn at(&mut self, node: NodeId, expression: &'a Expression) -> Value<'a> {
        self.value(expression, Context { node, position: 1, size: 1 })
    }

    pub(super) fn value(&mut self, expression: &'a Expression, context: Context) -> Value<'a> {
        let is_document = self.tree.entries.first().is_some_and(|root| root.sort == Sort::Document);
        if !is_document || expression.is_constant() {
            return self.work_out(expression, context);
        }
        match self.fixed.get(&std::ptr::from_ref(expression)) {
            Some(Some(value)) => value.clone(),
            Some(None) => self.work_out(expression, context),
            None => {
                let value = self.work_out(expression, context);
                self.fixed.insert(expression, expression.is_fixed().then(|| value.clone()));
                value
            }
        }
    }

    fn work_out(&mut self, expression: &'a Expression, context: Context) -> Value<'a> {
        deeper(|| match &expression.0 {
            Kind::Root => Value::of_nodes(self.tree, vec![0]),
            Kind::Context => Value::of_nodes(self.tree, vec![context.node]),
            Kind::Step(from, step) if matches!(from.0, Kind::Context) => self.step(&[context.node], step),
            Kind::Step(from, step) => {
                let from = self.value(from, context);
                self.step(from.ids(), step)
            }
            Kind::Filter(nodes, predicate) => {
                let mut nodes = self.value(nodes, context).ids().to_vec();
                self.filter(&mut nodes, predicate);
                Value::of_nodes(self.tree, nodes)
            }
            Kind::Binary(operator, left, right) => self.binary(operator, [left, right], context),
            Kind::Call(function, arguments) => {
                let arguments: Vec<_> = arguments.iter().map(|argument| self.value(argument, context)).collect();
                self.call(*function, &arguments, context)
            }
            Kind::Literal(text) => Value::Text(text.into()),
            Kind::Number(number) => Value::Number(*number),
            Kind::Operand(index) => self.operands[*index].clone(),
        })
    }

    fn binary(&mut self, operator: &str, [left, right]: [&'a Expression; 2], context: Context) -> Value<'a> {
        let left = self.value(left, context);
        match operator {
            "or" => return Value::Truth(left.truth() || self.value(right, context).truth()),
            "and" => return Value::Truth(left.truth() && self.value(right, context).truth()),
            _ => {}
        }
        let right = self.value(right, context);
        match operator {
            "|" => Value::of_nodes(self.tree, [left.ids(), right.ids()].concat()),
            _ if is_comparison(operator) => Value::Truth(left.compares(operator, &right)),
            "+" => Value::Number(left.number() + right.number()),
            "-" => Value::Number(left.number() - right.number()),
            "*" => Value::Number(left.number() * right.number()),
            "div" => Value::Number(left.number() / right.number()),
            _ => Value::Number(left.number() % right.number()),
        }
    }

    fn step(&mut self, from: &[NodeId], step: &'a Step) -> Value<'a> {
        // Nodes beyond a position that is asked for by number are never looked at.
        let wanted = match step.predicates.first() {
            Some(Expression(Kind::Number(position), _)) => *position as usize,
            _ => usize::MAX,
        };
        let (tree, mut found, mut nodes) = (self.tree, Vec::new(), Vec::new());
        for node in from {
            nodes.extend(tree.candidates(step, *node).take(wanted));
            step.predicates.iter().for_each(|predicate| self.filter(&mut nodes, predicate));
            found.append(&mut nodes);
            if found.len() > 2 * tree.entries.len() {
                found.sort_unstable();
                found.dedup();
            }
        }
        Value::of_nodes(tree, found)
    }

    fn filter(&mut self, nodes: &mut Vec<NodeId>, predicate: &'a Expression) {
        let (size, mut position) = (nodes.len(), 0);
        nodes.retain(|&node| {
            position += 1;
            match self.value(predicate, Context { node, position, size }) {
                Value::Number(wanted) => wanted == position as f64,
                value => value.truth(),
            }
        });
    }
}
