//! What is known of the values in a function's slots.

use super::super::flow::{Flow, Slot, inputs_of};
use super::super::graph::{Source, Stream};
use super::Explorer;
use crate::alphabet::ValueSet;
use crate::diagnostic::Span;
use crate::lower::{FunctionId, FunctionType, PatternTerm, Type, Variable};
use crate::vpa::Thread;
use crate::vpe::{Guard, Vpe, deeper};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use std::collections::BTreeSet;
use std::sync::Arc;

/// A set of literals with more members than this stands for all texts, so that loops end.
const MOST_LITERALS: usize = 64;
const MOST_SOURCES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ValueId(u32);

/// The slots of which more is known than their types say, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Environment(pub Vec<(Slot, ValueId)>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Bool(bool),
    Text(ValueSet),
    Nodes(Vec<Source>),
    /// The start tags that are about to be written, and whether a copied one has its end tag's name.
    Tag(Guard, bool),
    Pattern(Guard),
    Input(Stream),
    Output(Stream),
    /// With what it captures, and how deep closures are nested in it.
    Closure(FunctionId, Environment, u32),
    /// A function that is known by its type, with the local streams that the type names.
    Declared(Arc<FunctionType>, Environment),
    Pending(Pending),
}

/// What is left to do of a call with a declared effect.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pending {
    pub reads: Vec<(Stream, Vec<Thread>, Span)>,
    pub writes: Vec<(Stream, Vpe)>,
    pub result: Option<ValueId>,
}

impl Environment {
    pub fn get(&self, slot: Slot) -> Option<ValueId> {
        self.0.binary_search_by_key(&slot, |entry| entry.0).ok().map(|index| self.0[index].1)
    }

    pub fn set(&mut self, slot: Slot, value: Option<ValueId>) {
        match (self.0.binary_search_by_key(&slot, |entry| entry.0), value) {
            (Ok(index), Some(value)) => self.0[index].1 = value,
            (Ok(index), None) => drop(self.0.remove(index)),
            (Err(index), Some(value)) => self.0.insert(index, (slot, value)),
            (Err(_), None) => {}
        }
    }

    pub fn keep(&mut self, live: &[Slot]) {
        self.0.retain(|(slot, _)| live.binary_search(slot).is_ok());
    }

    pub fn values(&self) -> impl Iterator<Item = ValueId> {
        self.0.iter().map(|entry| entry.1)
    }
}

#[derive(Default)]
pub struct Values(IndexSet<Value, FxBuildHasher>);

impl std::ops::Index<ValueId> for Values {
    type Output = Value;
    fn index(&self, id: ValueId) -> &Value {
        &self.0[id.0 as usize]
    }
}

impl Values {
    pub fn intern(&mut self, value: Value) -> ValueId {
        ValueId(self.0.insert_full(value).0 as u32)
    }
}

/// The streams that some values give access to.
#[derive(Default)]
pub struct Reach {
    pub inputs: BTreeSet<u32>,
    pub outputs: BTreeSet<u32>,
    seen: BTreeSet<ValueId>,
}

impl Explorer<'_> {
    /// Any value of a type, whose local streams are those in `scope`.
    pub fn of_type(&mut self, ty: &Type, scope: &Environment) -> Option<ValueId> {
        Some(self.values.intern(match ty {
            Type::Text(values) => Value::Text(values.clone()),
            Type::Nodes(words) => Value::Nodes(vec![Source::Declared(words.unwrap_or(Vpe::ANY))]),
            Type::Function(function) if function.effect.is_some() => {
                let (mut scope, mut named) =
                    (scope.clone(), Vec::from_iter(ty.local_streams().iter().map(|local| local.0)));
                named.sort_unstable();
                scope.keep(&named);
                Value::Declared(function.clone(), scope)
            }
            _ => return None,
        }))
    }

    pub(super) fn get(&mut self, environment: &Environment, slot: Slot) -> Option<ValueId> {
        environment.get(slot).or_else(|| self.of_type(self.flow.types.get(slot as usize)?, environment))
    }

    pub(super) fn variable(&mut self, environment: &Environment, variable: Variable) -> Option<ValueId> {
        let program = self.program;
        Some(self.values.intern(match variable {
            Variable::Local(local) => return self.get(environment, local.0),
            Variable::Parameter(index) => return self.of_type(&program.parameters[index as usize].ty, environment),
            Variable::Input(number) => Value::Input(Stream { number, format: program.inputs[number as usize].format }),
            Variable::Output(number) => {
                Value::Output(Stream { number, format: program.outputs[number as usize].format })
            }
        }))
    }

    /// `None` only where an error has been reported.
    pub(super) fn stream(&mut self, environment: &Environment, variable: Variable) -> Option<Stream> {
        let value = self.variable(environment, variable)?;
        if let Value::Input(stream) | Value::Output(stream) = self.values[value] { Some(stream) } else { None }
    }

    pub(super) fn text(&mut self, environment: &Environment, slot: Slot) -> ValueSet {
        match self.get(environment, slot).map(|value| &self.values[value]) {
            Some(Value::Text(values)) => values.clone(),
            _ => ValueSet::all(),
        }
    }

    pub(super) fn guard(&mut self, environment: &Environment, pattern: &PatternTerm) -> Guard {
        let (left, right) = match pattern {
            PatternTerm::Fixed(pattern) => return self.automaton.guard(pattern),
            PatternTerm::Local(local) => match environment.get(local.0).map(|value| &self.values[value]) {
                Some(Value::Pattern(guard)) => return *guard,
                _ => return Guard::NONE,
            },
            PatternTerm::Not(inner) => (Guard::ANY, self.guard(environment, inner)),
            PatternTerm::And(left, right) | PatternTerm::Or(left, right) => {
                (self.guard(environment, left), self.guard(environment, right))
            }
        };
        match pattern {
            PatternTerm::And(..) => self.automaton.and(left, right),
            PatternTerm::Or(..) => self.automaton.or(left, right),
            _ => self.automaton.minus(left, right),
        }
    }

    pub(super) fn reach(&self, values: impl IntoIterator<Item = ValueId>, reach: &mut Reach) {
        for value in values {
            if !reach.seen.insert(value) {
                continue;
            }
            match &self.values[value] {
                Value::Input(stream) => drop(reach.inputs.insert(stream.number)),
                Value::Output(stream) => drop(reach.outputs.insert(stream.number)),
                Value::Closure(function, captured, _) => {
                    reach.inputs.extend(&self.flow.routine(*function).inputs);
                    deeper(|| self.reach(captured.values(), reach));
                }
                Value::Declared(ty, scope) => {
                    inputs_of(&Type::Function(ty.clone()), &mut reach.inputs);
                    self.reach(scope.values(), reach);
                }
                _ => {}
            }
        }
    }

    /// What two environments must share to be joined: everything but texts, truths, nodes and attributes.
    pub(super) fn skeleton(&mut self, environment: &Environment) -> Environment {
        let rigid = |&(slot, value): &(Slot, ValueId)| match self.values[value] {
            Value::Bool(_) | Value::Text(_) | Value::Nodes(_) => None,
            Value::Tag(guard, agrees) => {
                Some((slot, self.values.intern(Value::Tag(self.automaton.outline(guard), agrees))))
            }
            _ => Some((slot, value)),
        };
        Environment(environment.0.iter().filter_map(rigid).collect())
    }

    /// Covers both, and is `old` if that covers `new`. They have the same skeleton.
    pub(super) fn joined(&mut self, old: &Environment, new: &Environment) -> Environment {
        let both = |&(slot, value): &(Slot, ValueId)| Some((slot, self.joined_values(value, new.get(slot)?)?));
        Environment(old.0.iter().filter_map(both).collect())
    }

    fn joined_values(&mut self, old: ValueId, new: ValueId) -> Option<ValueId> {
        let joined = match (self.values[old].clone(), &self.values[new]) {
            _ if old == new => return Some(old),
            (Value::Text(old), Value::Text(new)) if new.is_subset(&old) => Value::Text(old),
            (Value::Text(old), Value::Text(new)) => Value::Text(match old.union(new) {
                both if both.as_literals().is_none_or(|literals| literals.len() <= MOST_LITERALS) => both,
                both if both.contains("") => ValueSet::all(),
                _ => ValueSet::non_empty(),
            }),
            (Value::Nodes(old), Value::Nodes(new)) => Value::Nodes(self.joined_sources([&old[..], new].concat())),
            (Value::Tag(old, agrees), &Value::Tag(new, _)) => Value::Tag(self.hull(old, new), agrees),
            _ => return None,
        };
        Some(self.values.intern(joined))
    }

    fn joined_sources(&self, mut sources: Vec<Source>) -> Vec<Source> {
        let widened = |source: Source| match source {
            Source::Exit(exit) => Source::Capture(self.graph.procedure_of(exit).point),
            other => other,
        };
        let (all, is_many) = (sources.clone(), BTreeSet::from_iter(&sources).len() > MOST_SOURCES);
        sources.iter_mut().filter(|it| is_many || all.contains(&widened(**it))).for_each(|it| *it = widened(*it));
        sources.sort_unstable();
        sources.dedup();
        sources
    }

    /// Covers both, and is `old` if that covers `new`.
    pub(super) fn hull(&mut self, old: Guard, new: Guard) -> Guard {
        if self.automaton.minus(new, old) == Guard::NONE {
            return old;
        }
        let hull = self.automaton.pattern(old).hull(self.automaton.pattern(new));
        self.automaton.guard(&hull)
    }

    pub(super) fn result_environment(value: Option<ValueId>) -> Environment {
        Environment(Vec::from_iter(value.map(|value| (Flow::RESULT, value))))
    }
}
