//! Which nodes an expression can tell from their absence, so that a tree need hold no others (after Marian and Siméon).
//!
//! It goes by names alone. A node is kept if some test admits it, if its text may be asked for with that of an element
//! around it, or if it holds a node that is kept.

use super::expression::{Axis, Expression, Kind, Step, Test};
use super::functions::{Function, Type};
use crate::alphabet::{Name, NameSet, XML_NAMESPACE};
use crate::vpe::deeper;

/// The nodes with content that an expression may give.
#[derive(Clone)]
pub struct Reach {
    /// The node at which the evaluation starts.
    pub anchor: bool,
    pub elements: NameSet,
}

impl Reach {
    fn of(elements: NameSet) -> Reach {
        Reach { anchor: false, elements }
    }

    fn anchor() -> Reach {
        Reach { anchor: true, elements: NameSet::none() }
    }

    fn any() -> Reach {
        Reach { anchor: true, elements: NameSet::all() }
    }

    fn union(&self, other: &Reach) -> Reach {
        Reach { anchor: self.anchor || other.anchor, elements: self.elements.union(&other.elements) }
    }
}

pub struct Projection {
    pub elements: NameSet,
    pub attributes: NameSet,
    /// The elements whose attributes may be asked for.
    pub owners: Reach,
    /// Texts, comments and processing instructions.
    pub leaves: bool,
    pub namespaces: bool,
    pub ids: bool,
    /// What is kept with all that is in it.
    pub whole: Reach,
}

/// What is done with some nodes.
#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    Presence,
    Content,
}

impl Projection {
    pub fn of(expression: &Expression, need: Need) -> Self {
        let (elements, attributes, whole) = (NameSet::none(), NameSet::none(), Reach::of(NameSet::none()));
        let mut projection = Projection {
            elements,
            attributes,
            owners: whole.clone(),
            leaves: false,
            namespaces: false,
            ids: false,
            whole,
        };
        projection.add(expression, &Reach::anchor(), need);
        projection
    }

    fn add(&mut self, expression: &Expression, context: &Reach, need: Need) {
        let reach = self.reach(expression, context);
        if need == Need::Content {
            self.whole = self.whole.union(&reach);
        }
    }

    fn reach(&mut self, expression: &Expression, context: &Reach) -> Reach {
        deeper(|| match &expression.0 {
            Kind::Root => Reach::anchor(),
            Kind::Context => context.clone(),
            Kind::Step(from, step) => {
                // In `//a`, the nodes on the way matter only as the parents of others.
                let from = match (&from.0, step.axis) {
                    (Kind::Step(start, way), Axis::Child | Axis::Attribute) if way.is_bare(Axis::DescendantOrSelf) => {
                        self.reach(start, context).union(&Reach::any())
                    }
                    _ => self.reach(from, context),
                };
                let reach = self.step(step, from);
                step.predicates.iter().for_each(|predicate| self.add(predicate, &reach, Need::Presence));
                reach
            }
            Kind::Filter(nodes, predicate) => {
                let reach = self.reach(nodes, context);
                self.add(predicate, &reach, Need::Presence);
                reach
            }
            Kind::Binary("|", left, right) => self.reach(left, context).union(&self.reach(right, context)),
            other => {
                let need = match other {
                    Kind::Binary("and" | "or", ..)
                    | Kind::Call(Function::Count | Function::Name(_) | Function::Boolean | Function::Not, _) => {
                        Need::Presence
                    }
                    _ => Need::Content,
                };
                expression.operands().into_iter().for_each(|operand| self.add(operand, context, need));
                if let Kind::Call(Function::Lang, _) = other {
                    self.attributes.set(Name::new(XML_NAMESPACE, "lang"), true);
                    self.owners = Reach::any();
                } else if expression.result() == Type::Nodes {
                    (self.ids, self.attributes, self.owners) = (true, NameSet::all(), Reach::any());
                    return Reach::of(NameSet::all());
                }
                Reach::of(NameSet::none())
            }
        })
    }

    fn step(&mut self, step: &Step, from: Reach) -> Reach {
        if step.axis == Axis::Attribute {
            self.owners = self.owners.union(&from);
        }
        match (step.axis, &step.test) {
            (Axis::Namespace, _) => self.namespaces = true,
            (Axis::Attribute, Test::Names(names)) => self.attributes = self.attributes.union(names),
            (Axis::Attribute, _) => self.attributes = NameSet::all(),
            (_, Test::Names(names)) => {
                self.elements = self.elements.union(names);
                return Reach::of(names.clone());
            }
            (Axis::Own, Test::Node) => return from,
            (Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf, Test::Node) => return Reach::any(),
            (_, Test::Node) => {
                (self.elements, self.leaves) = (NameSet::all(), true);
                return Reach::any();
            }
            (_, Test::Leaf(_) | Test::Instruction(_)) => self.leaves = true,
        }
        Reach::of(NameSet::none())
    }
}
