//! XPath as one question about a node: "is it selected?". A path that leads to the node is turned round, so the
//! question asks about its ancestors and what came before it; only predicates can ask about what comes later.

mod counting;
mod first;
mod positions;

use super::events::Sort;
use super::expression::{Axis, Expression, Kind, Step, Test};
use super::functions::{Function, NamePart};
use super::tree::number;
use crate::alphabet::NameSet;
use crate::vpe::deeper;
use first::{filtered, first_of};
use positions::{Among, Position, Ranking};
use rustc_hash::FxHashMap;

/// A path that takes more formulas, or more steps to compile, is left to a tree.
const LARGEST: usize = 100_000;

pub type Id = usize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Up,
    Down,
    Left,
    Right,
}

/// A test of a node's string value.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Equals(String, bool),
    Contains(String),
    StartsWith(String),
    Number(&'static str, f64),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    Constant(bool),
    Is(Sort),
    Element(NameSet),
    Attribute(NameSet),
    /// It is an element with such an attribute.
    Has(NameSet, Option<Value>),
    Named(String, NamePart),
    /// An expression about its name and attributes holds, by its index.
    Computed(usize),
    Value(Value),
    Not(Id),
    And(Id, Id),
    Or(Id, Id),
    /// Some node that way satisfies the second, and all on the way there satisfy the first.
    Along(Direction, Id, Id),
    Following(Id),
    Preceding(Id),
    /// One more than the nodes before it that satisfy a formula is such a position: among its siblings, or with `true` all.
    Count(Id, bool, Position),
    /// Stands in a predicate until its step fills it in.
    Position(Position),
}

impl Direction {
    fn opposite(self) -> Direction {
        match self {
            Direction::Up => Direction::Down,
            Direction::Down => Direction::Up,
            Direction::Left => Direction::Right,
            Direction::Right => Direction::Left,
        }
    }
}

#[derive(Default)]
pub struct Formulas {
    pub all: Vec<Formula>,
    pub selected: Id,
    pub computed: Vec<Expression>,
    /// Texts, comments and processing instructions matter.
    pub visits_leaves: bool,
    pub visits_attributes: bool,
    /// By formula: it is always known at the node's start.
    is_prompt: Vec<bool>,
    /// By formula: it has a position that is yet to be filled in.
    is_open: Vec<bool>,
    /// By operator and operands; the rest are under `None`.
    known: FxHashMap<Option<(u8, Id, Id)>, Vec<Id>>,
    work: usize,
}

/// Formulas cannot say this, or not in few enough of them.
#[derive(Debug)]
pub struct NeedsTree;

type Made<T = Id> = Result<T, NeedsTree>;

const NO: Id = 0;
const YES: Id = 1;

fn flipped(operator: &'static str) -> &'static str {
    [("<", ">"), (">", "<"), ("<=", ">="), (">=", "<=")]
        .into_iter()
        .find(|pair| pair.0 == operator)
        .map_or(operator, |pair| pair.1)
}

impl Formulas {
    /// Those that select the document.
    pub fn of_document() -> Formulas {
        let mut this = Formulas::default();
        [false, true].into_iter().for_each(|truth| _ = this.add(Formula::Constant(truth)));
        this.selected = this.add(Formula::Is(Sort::Document));
        this
    }

    pub fn compile(query: &Expression) -> Made<Formulas> {
        let mut this = Formulas::of_document();
        this.selected = this.selects(query)?;
        this.visits_leaves |= ends_with_nodes(query);
        Ok(this)
    }

    /// By formula: whether the answer depends on it.
    pub fn needed(&self) -> Vec<bool> {
        let mut needed = vec![false; self.all.len()];
        needed[self.selected] = true;
        for id in (0..self.all.len()).rev() {
            let parts = match self.all[id] {
                Formula::And(left, right) | Formula::Or(left, right) | Formula::Along(_, left, right) => [left, right],
                Formula::Not(only) | Formula::Following(only) | Formula::Preceding(only) | Formula::Count(only, ..) => {
                    [only; 2]
                }
                _ => continue,
            };
            parts.into_iter().for_each(|part| needed[part] |= needed[id]);
        }
        needed
    }

    fn add(&mut self, formula: Formula) -> Id {
        let is_prompt = match formula {
            Formula::And(NO, _) | Formula::And(_, NO) | Formula::Along(_, _, NO) | Formula::Not(YES) => return NO,
            Formula::Or(YES, _) | Formula::Or(_, YES) | Formula::Not(NO) => return YES,
            Formula::And(YES, only) | Formula::And(only, YES) | Formula::Or(NO, only) | Formula::Or(only, NO) => {
                return only;
            }
            Formula::Value(_) | Formula::Following(_) | Formula::Along(Direction::Down | Direction::Right, ..) => false,
            Formula::Not(inner) | Formula::Preceding(inner) => self.is_prompt[inner],
            Formula::And(left, right) | Formula::Or(left, right) | Formula::Along(_, left, right) => {
                self.is_prompt[left] && self.is_prompt[right]
            }
            _ => true,
        };
        let (key, is_open) = match formula {
            Formula::Not(inner) => (Some((0, inner, inner)), self.is_open[inner]),
            Formula::And(left, right) => (Some((1, left, right)), self.is_open[left] || self.is_open[right]),
            Formula::Or(left, right) => (Some((2, left, right)), self.is_open[left] || self.is_open[right]),
            Formula::Along(direction, pass, goal) => (Some((3 + direction as u8, pass, goal)), false),
            _ => (None, matches!(formula, Formula::Position(_))),
        };
        let alike = self.known.entry(key).or_default();
        alike.iter().copied().find(|known| self.all[*known] == formula).unwrap_or_else(|| {
            self.all.push(formula);
            self.is_prompt.push(is_prompt);
            self.is_open.push(is_open);
            *alike.push_mut(self.all.len() - 1)
        })
    }

    fn and(&mut self, left: Id, right: Id) -> Id {
        self.add(Formula::And(left, right))
    }

    fn or(&mut self, left: Id, right: Id) -> Id {
        self.add(Formula::Or(left, right))
    }

    fn not(&mut self, inner: Id) -> Id {
        self.add(Formula::Not(inner))
    }

    fn in_tree(&mut self) -> Id {
        let attribute = self.add(Formula::Attribute(NameSet::all()));
        self.not(attribute)
    }

    /// Some node along an axis satisfies `goal`; with `is_back`, some node from which the axis leads here.
    fn along(&mut self, axis: Axis, is_back: bool, goal: Id) -> Id {
        let way = |there, back| if is_back { back } else { there };
        let (up, down) = (way(Direction::Up, Direction::Down), way(Direction::Down, Direction::Up));
        let formula = match axis {
            Axis::Own => return goal,
            Axis::Child | Axis::Attribute | Axis::Namespace => Formula::Along(down, NO, goal),
            Axis::Parent => Formula::Along(up, NO, goal),
            Axis::Descendant | Axis::DescendantOrSelf => Formula::Along(down, YES, goal),
            Axis::Ancestor | Axis::AncestorOrSelf => Formula::Along(up, YES, goal),
            Axis::FollowingSibling => Formula::Along(way(Direction::Right, Direction::Left), YES, goal),
            Axis::PrecedingSibling => Formula::Along(way(Direction::Left, Direction::Right), YES, goal),
            Axis::Following | Axis::Preceding => {
                if (axis == Axis::Following) != is_back {
                    Formula::Following(goal)
                } else {
                    Formula::Preceding(goal)
                }
            }
        };
        self.add(formula)
    }

    /// A step whose nodes satisfy `other`; with `is_back`, the nodes that it leads to from those that satisfy `other`.
    fn step(&mut self, step: &Step, other: Id, is_back: bool, is_from_root: bool) -> Made {
        self.visits_attributes |= step.axis == Axis::Attribute;
        self.visits_leaves |= match step.test {
            Test::Names(_) => false,
            Test::Node => !step.predicates.is_empty(),
            Test::Leaf(_) | Test::Instruction(_) => true,
        };
        let has_self = matches!(step.axis, Axis::Own | Axis::DescendantOrSelf | Axis::AncestorOrSelf);
        let mut own = match (&step.test, step.axis) {
            (_, Axis::Namespace) => return Err(NeedsTree),
            (Test::Names(names), Axis::Attribute) => self.add(Formula::Attribute(names.clone())),
            (Test::Node, Axis::Attribute) => self.add(Formula::Attribute(NameSet::all())),
            (_, Axis::Attribute) => NO,
            (Test::Names(names), _) => self.add(Formula::Element(names.clone())),
            (Test::Leaf(sort), _) => self.add(Formula::Is(*sort)),
            (Test::Instruction(target), _) => {
                let instruction = self.add(Formula::Is(Sort::Instruction));
                let named = self.add(Formula::Named(target.clone(), NamePart::Written));
                self.and(instruction, named)
            }
            (Test::Node, _) => {
                if has_self {
                    YES
                } else {
                    self.in_tree()
                }
            }
        };
        let mut ranking: Option<Ranking> = None;
        for predicate in &step.predicates {
            let open = self.predicate(predicate)?;
            let holds = match (step.axis, &ranking) {
                (_, Some(ranking)) => self.positioned(open, ranking.among())?,
                (Axis::Child, _) => self.positioned(open, Among::Nodes(own, false))?,
                (Axis::Attribute, _) => self.positioned(open, Among::Attributes(own))?,
                (Axis::Descendant, _) if is_from_root => self.positioned(open, Among::Nodes(own, true))?,
                (Axis::Own | Axis::Parent, _) => self.positioned(open, Among::Only)?,
                (axis, None) => {
                    let holds;
                    (holds, ranking) = self.ranked(open, axis, own)?;
                    holds
                }
            };
            own = self.and(own, holds);
            self.work += 1;
            if self.work.max(self.all.len()) > LARGEST {
                return Err(NeedsTree);
            }
        }
        let goal = if is_back { other } else { self.and(own, other) };
        let in_tree = if has_self && step.axis != Axis::AncestorOrSelf { self.in_tree() } else { YES };
        let mut found = match &ranking {
            Some(ranking) => self.chosen(ranking, goal, is_back),
            None if step.axis == Axis::Own => NO,
            None if is_back => {
                let found = self.along(step.axis, true, goal);
                self.and(in_tree, found)
            }
            None => {
                let goal = self.and(in_tree, goal);
                self.along(step.axis, false, goal)
            }
        };
        if has_self && ranking.is_none() {
            found = self.or(goal, found);
        }
        Ok(if is_back { self.and(own, found) } else { found })
    }

    /// The nodes that a whole query selects.
    fn selects(&mut self, Expression(kind, _): &Expression) -> Made {
        deeper(|| match kind {
            Kind::Root | Kind::Context => Ok(self.add(Formula::Is(Sort::Document))),
            Kind::Step(from, step) => {
                self.visits_leaves |=
                    ends_with_nodes(from) && !matches!(step.axis, Axis::Child | Axis::Descendant | Axis::Attribute);
                let context = self.selects(from)?;
                self.step(step, context, true, matches!(from.0, Kind::Root | Kind::Context))
            }
            Kind::Filter(nodes, predicate) => {
                self.visits_leaves |= ends_with_nodes(nodes);
                let own = self.selects(nodes)?;
                let open = self.predicate(predicate)?;
                let holds = self.positioned(open, Among::Nodes(own, true))?;
                Ok(self.and(own, holds))
            }
            Kind::Binary("|", left, right) => {
                Ok([self.selects(left)?, self.selects(right)?]).map(|[left, right]| self.or(left, right))
            }
            _ => Err(NeedsTree),
        })
    }

    /// A path leads from here to a node that satisfies `goal`.
    fn leads_to(&mut self, path: &Expression, goal: Id) -> Made {
        self.visits_leaves |= ends_with_nodes(path)
            && !matches!(&path.0, Kind::Step(_, step) if step.axis == Axis::DescendantOrSelf && goal != YES && !self.visits_leaves && self.looks_down(goal));
        deeper(|| match &path.0 {
            Kind::Context => Ok(goal),
            Kind::Root => {
                let document = self.add(Formula::Is(Sort::Document));
                let both = self.and(document, goal);
                let above = self.add(Formula::Along(Direction::Up, YES, both));
                Ok(self.or(both, above))
            }
            Kind::Step(from, Step { axis: Axis::Attribute, test: Test::Names(names), predicates })
                if predicates.is_empty() && matches!(self.all[goal], Formula::Constant(true) | Formula::Value(_)) =>
            {
                let value = if let Formula::Value(value) = &self.all[goal] { Some(value.clone()) } else { None };
                let has = self.add(Formula::Has(names.clone(), value));
                self.leads_to(from, has)
            }
            Kind::Step(from, step) => {
                self.step(step, goal, false, matches!(from.0, Kind::Root)).and_then(|goal| self.leads_to(from, goal))
            }
            Kind::Filter(nodes, predicate) => {
                let holds = self.predicate(predicate)?;
                if self.is_open[holds] {
                    return self.leads_to(&filtered(nodes, predicate)?, goal);
                }
                let goal = self.and(holds, goal);
                self.leads_to(nodes, goal)
            }
            Kind::Binary("|", left, right) => {
                Ok([self.leads_to(left, goal)?, self.leads_to(right, goal)?]).map(|[left, right]| self.or(left, right))
            }
            _ => Err(NeedsTree),
        })
    }

    /// Whether no text satisfies a formula because it asks for children.
    fn looks_down(&self, formula: Id) -> bool {
        matches!(self.all[formula], Formula::Along(Direction::Down, ..) | Formula::Has(..))
    }

    /// A predicate that is not just a position.
    fn holds(&mut self, predicate: &Expression) -> Made {
        match self.holds_by_its_form(predicate) {
            Err(NeedsTree) if predicate.is_about_tag() => {
                self.computed.push(predicate.clone());
                Ok(self.add(Formula::Computed(self.computed.len() - 1)))
            }
            made => made,
        }
    }

    fn holds_by_its_form(&mut self, predicate: &Expression) -> Made {
        deeper(|| match &predicate.0 {
            Kind::Binary("and", left, right) => {
                Ok([self.holds(left)?, self.holds(right)?]).map(|[left, right]| self.and(left, right))
            }
            Kind::Binary("or", left, right) => {
                Ok([self.holds(left)?, self.holds(right)?]).map(|[left, right]| self.or(left, right))
            }
            Kind::Binary(operator @ ("=" | "!=" | "<" | "<=" | ">" | ">="), left, right) => {
                match Position::of(predicate) {
                    Some(position) => Ok(self.add(Formula::Position(position))),
                    None if matches!(left.0, Kind::Literal(_) | Kind::Number(_)) => {
                        self.compared(flipped(operator), right, left)
                    }
                    None => self.compared(operator, left, right),
                }
            }
            Kind::Call(function, arguments) => match (function, &arguments[..]) {
                (Function::Not, [inner]) => self.holds(inner).map(|inner| self.not(inner)),
                (Function::Boolean, [inner]) => self.holds(inner),
                (Function::Constant(truth), _) => Ok(if *truth { YES } else { NO }),
                (Function::Contains | Function::StartsWith, [path, Expression(Kind::Literal(text), _)]) => {
                    let test = if *function == Function::Contains { Value::Contains } else { Value::StartsWith };
                    let value = self.add(Formula::Value(test(text.clone())));
                    if text.is_empty() { Ok(YES) } else { self.leads_to(&first_of(path)?, value) }
                }
                _ => Err(NeedsTree),
            },
            Kind::Literal(text) => Ok(if text.is_empty() { NO } else { YES }),
            Kind::Number(number) => Ok(if *number == 0.0 || number.is_nan() { NO } else { YES }),
            _ => self.leads_to(predicate, YES),
        })
    }

    fn compared(&mut self, operator: &'static str, path: &Expression, literal: &Expression) -> Made {
        let value = match (&literal.0, &path.0) {
            (Kind::Literal(text), Kind::Call(Function::Name(part), arguments))
                if arguments[0].is_context() && matches!(operator, "=" | "!=") =>
            {
                let named = self.add(Formula::Named(text.clone(), *part));
                return Ok(if operator == "=" { named } else { self.not(named) });
            }
            (Kind::Literal(text), _) if matches!(operator, "=" | "!=") => Value::Equals(text.clone(), operator == "="),
            (Kind::Literal(text), _) => Value::Number(operator, number(text)),
            (Kind::Number(number), _) => Value::Number(operator, *number),
            _ => return Err(NeedsTree),
        };
        let value = self.add(Formula::Value(value));
        self.leads_to(path, value)
    }
}

/// Whether a path may end on a text through `node()`.
fn ends_with_nodes(Expression(kind, _): &Expression) -> bool {
    match kind {
        Kind::Step(from, Step { axis: Axis::Own, test: Test::Node, .. }) => ends_with_nodes(from),
        Kind::Step(_, step) => {
            step.test == Test::Node && !matches!(step.axis, Axis::Parent | Axis::Ancestor | Axis::Attribute)
        }
        Kind::Filter(nodes, _) => ends_with_nodes(nodes),
        Kind::Binary("|", left, right) => ends_with_nodes(left) || ends_with_nodes(right),
        _ => false,
    }
}
