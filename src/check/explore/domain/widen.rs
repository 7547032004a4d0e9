//! The widening. Each kind of data has a join, and can only grow a bounded number of times:
//!
//! | data | grows until |
//! |---|---|
//! | a truth | it is unknown |
//! | an integer, a size | it passes the horizon of its variable, beyond which all numbers are alike |
//! | a text | it has many literals, and is then any text, or any that is not empty |
//! | a tuple | each of its texts has grown |
//! | nodes | they have many sources, and are then all that those captures can give |
//! | selected nodes | their order is lost, and they are any of the elements that the path can select |
//! | a start tag that is being made | its attributes are one conjunction that covers all |
//!
//! Functions, streams, patterns and references are never joined: states that differ in them are different sites.
//! Truths and numbers are joined last, only where a skeleton has come with many courses.

use super::{Collection, Environment, Heap, Value, ValueId, Values};
use crate::alphabet::ValueSet;
use crate::check::explore::state::State;
use crate::check::flow::Op;
use crate::check::graph::{Selected, Source};
use crate::vpa::Automaton;
use crate::vpe::Guard;
use std::collections::{BTreeMap, BTreeSet};

const MOST_LITERALS: usize = 64;
const MOST_SOURCES: usize = 4;

/// Covers both, and is `old` if that covers `new`.
fn hull(automaton: &mut Automaton, old: Guard, new: Guard) -> Guard {
    if automaton.minus(new, old) == Guard::NONE {
        return old;
    }
    let hull = automaton.pattern(old).hull(automaton.pattern(new));
    automaton.guard(&hull)
}

fn joined_texts(old: &ValueSet, new: &ValueSet) -> ValueSet {
    if new.is_subset(old) {
        return old.clone();
    }
    match old.union(new) {
        both if both.as_literals().is_none_or(|literals| literals.len() <= MOST_LITERALS) => both,
        both if both.contains("") => ValueSet::all(),
        _ => ValueSet::non_empty(),
    }
}

/// With the nodes that one operation has selected as one source.
fn joined_selections(automaton: &mut Automaton, sources: Vec<Source>) -> Vec<Source> {
    let (mut by_maker, mut others) = (BTreeMap::<_, Selected>::new(), Vec::new());
    for source in sources {
        let Source::Selected(new) = source else {
            others.push(source);
            continue;
        };
        let old = by_maker.entry((new.point, new.is_tested)).or_insert(new);
        if old.selection != new.selection {
            old.selection = old.selection.joined(automaton, new.selection);
        }
        old.known = None;
    }
    others.into_iter().chain(by_maker.into_values().map(Source::Selected)).collect()
}

fn joined_sources(values: &Values, mut sources: Vec<Source>) -> Vec<Source> {
    let widened = |source: Source| match source {
        Source::Exit(exit) => Source::Capture(values.captures[&exit]),
        other => other,
    };
    let all = BTreeSet::from_iter(sources.iter().copied());
    for source in sources.iter_mut().filter(|it| all.len() > MOST_SOURCES || all.contains(&widened(**it))) {
        *source = widened(*source);
    }
    sources.sort_unstable();
    sources.dedup();
    sources
}

impl Values<'_> {
    /// What two states must share to be joined.
    pub(in crate::check::explore) fn skeleton(&mut self, automaton: &mut Automaton, state: &State) -> State {
        let mut environment = Environment::default();
        // A type has finitely many start tags, and each goes with its own content.
        let before = state.point.checked_sub(1).and_then(|point| self.flow.steps.get(point as usize));
        let has_copied_tag = before.is_some_and(|step| matches!(step.op, Op::CopyStart { .. }));
        for (slot, value) in state.environment.entries() {
            let rigid = match self[value] {
                Value::Bool(_) | Value::Int(_) | Value::Text(_) | Value::Nodes(_) | Value::Tuple(_) => None,
                Value::Tag { guard, agrees } if !has_copied_tag => {
                    Some(self.intern(Value::Tag { guard: automaton.outline(guard), agrees }))
                }
                _ => Some(value),
            };
            environment.set(slot, rigid);
        }
        let mut positions = state.positions.clone();
        positions.iter_mut().for_each(|position| position.known = automaton.outline(position.known));
        let heap = Heap { given: state.heap.given, ..Heap::default() };
        State { point: state.point, environment, heap, calls: state.calls.clone(), positions }
    }

    /// A skeleton with the data that steers a run: the state's truths, numbers and sizes.
    pub(in crate::check::explore) fn course(&mut self, skeleton: &State, state: &State) -> State {
        let mut course = skeleton.clone();
        for (own, given) in
            [(&mut course.environment, &state.environment), (&mut course.heap.entries, &state.heap.entries)]
        {
            for (slot, value) in given.entries() {
                let steers = |value: &ValueId| matches!(self[*value], Value::Bool(_) | Value::Int(_));
                let steering = match &self[value] {
                    Value::Variable(content) => content.filter(steers),
                    Value::Collection(collection) => Some(self.intern(Value::Int(collection.size))),
                    _ => Some(value).filter(steers),
                };
                steering.into_iter().for_each(|steering| own.set(slot, Some(steering)));
            }
        }
        course
    }

    /// Makes `new` cover both, and equal to `old` if that covers it. They have the same skeleton.
    pub(in crate::check::explore) fn widen(&mut self, automaton: &mut Automaton, old: &State, new: &mut State) {
        for (old, new) in [(&old.environment, &mut new.environment), (&old.heap.entries, &mut new.heap.entries)] {
            let mut both = Environment::default();
            for (slot, value) in old.entries() {
                both.set(slot, self.joined(automaton, Some(value), new.get(slot)));
            }
            *new = both;
        }
        for (new, old) in new.positions.iter_mut().zip(&old.positions) {
            new.known = hull(automaton, old.known, new.known);
        }
    }

    /// Covers both, and is `old` if that covers `new`.
    pub fn joined(&mut self, automaton: &mut Automaton, old: Option<ValueId>, new: Option<ValueId>) -> Option<ValueId> {
        if old == new {
            return old;
        }
        let joined = match (self[old?].clone(), self[new?].clone()) {
            (Value::Nothing, other) | (other, Value::Nothing) => other,
            (Value::Int(old), Value::Int(new)) => Value::Int(old.hull(new)),
            (Value::Text(old), Value::Text(new)) => Value::Text(joined_texts(&old, &new)),
            (Value::Nodes(old), Value::Nodes(new)) => {
                Value::Nodes(joined_sources(self, joined_selections(automaton, [old, new].concat())))
            }
            (Value::Tag { guard: old, agrees }, Value::Tag { guard: new, .. }) => {
                Value::Tag { guard: hull(automaton, old, new), agrees }
            }
            (Value::Tuple(old), Value::Tuple(new)) if old.len() == new.len() => {
                Value::Tuple(old.into_iter().zip(new).map(|(old, new)| self.joined(automaton, old, new)).collect())
            }
            (Value::Variable(old), Value::Variable(new)) => Value::Variable(self.joined(automaton, old, new)),
            (Value::Collection(old), Value::Collection(new)) => Value::Collection(Collection {
                size: old.size.hull(new.size),
                items: self.joined(automaton, old.items, new.items),
                keys: self.joined(automaton, old.keys, new.keys),
                members: old.members.intersection(&new.members),
                has_shrunk: old.has_shrunk || new.has_shrunk,
            }),
            _ => return None,
        };
        Some(self.intern(joined))
    }
}
