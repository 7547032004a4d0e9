//! What is known of values: the one abstract domain of the exploration.
//!
//! A slot with no [`Value`] holds any value of its type. That is safe for a function only if it has been checked against
//! the type's effect on its way there, which `conform` sees to. A stream or a pattern cannot be known by its type, so
//! using one of which nothing is known is an error.

mod heap;
mod interval;
mod widen;

pub use heap::{Collection, Heap, Location};
pub use interval::Interval;

use crate::alphabet::ValueSet;
use crate::check::explore::selection::Selector;
use crate::check::flow::{Flow, Point, Slot, inputs_of};
use crate::check::graph::{NodeId, Selected, Source, Stream};
use crate::diagnostic::Span;
use crate::lower::{FunctionId, FunctionType, Program, Type, Variable};
use crate::vpa::{Openings, Thread};
use crate::vpe::{Guard, Vpe, deeper};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::BTreeSet;
use std::sync::Arc;

/// A site is explored with this many different values before they are joined.
const VARIANTS: usize = 8;

/// How closely data is followed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Precision {
    /// As `Flags`, but in a large graph a call forgets which start tags have been ruled out.
    Sketch,
    /// Truths, texts and nodes in plain variables. Most programs need no more.
    #[default]
    Flags,
    /// Also counters, shared variables, lists and maps, and which token a name or an attribute came from.
    Data,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ValueId(u32);

/// The slots of which more is known than their types say, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Environment(Vec<(Slot, ValueId)>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Bool(bool),
    Int(Interval),
    Text(ValueSet),
    Nodes(Vec<Source>),
    /// The items that are texts. Of the others only the type is known.
    Tuple(Vec<Option<ValueId>>),
    /// The nodes that a loop has yet to go through.
    Cursor(Selected),
    /// The start tags that are about to be written, and whether a copied one has its end tag's name.
    Tag {
        guard: Guard,
        agrees: bool,
    },
    Pattern(Guard),
    Input(Stream),
    Output(Stream),
    Closure(Closure),
    /// A function that is known by its type, with the local streams that the type names.
    Declared(Arc<FunctionType>, Environment),
    Pending(Pending),
    /// A shared variable, a list or a map.
    Reference(Location),
    /// On the heap: a shared variable, with what it holds.
    Variable(Option<ValueId>),
    /// On the heap.
    Collection(Collection),
    /// The items of a collection that has had none.
    Nothing,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Closure {
    pub function: FunctionId,
    pub captured: Environment,
    /// How deep closures are nested in it.
    pub depth: u32,
}

/// What is left to do of a call with a declared effect.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pending {
    pub reads: Vec<(Stream, Vec<Thread>, Span)>,
    pub writes: Vec<(Stream, Vpe)>,
    pub result: Option<ValueId>,
    pub returns: bool,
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

    pub fn retain(&mut self, keeps: impl Fn(Slot) -> bool) {
        self.0.retain(|(slot, _)| keeps(*slot));
    }

    /// `live` is sorted.
    pub fn keep(&mut self, live: &[Slot]) {
        self.retain(|slot| live.binary_search(&slot).is_ok());
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub fn entries(&self) -> impl Iterator<Item = (Slot, ValueId)> {
        self.0.iter().copied()
    }

    pub fn values(&self) -> impl Iterator<Item = ValueId> {
        self.0.iter().map(|entry| entry.1)
    }
}

/// The streams that some values give access to.
#[derive(Default)]
pub struct Reach {
    pub inputs: BTreeSet<u32>,
    pub outputs: BTreeSet<u32>,
    seen: BTreeSet<ValueId>,
}

/// Every value, interned.
pub struct Values<'a> {
    program: &'a Program,
    flow: &'a Flow,
    precision: Precision,
    /// With the locations that each refers to.
    interned: IndexMap<Value, u64, FxBuildHasher>,
    pub selector: Selector,
    /// What declared effects have made of start tags.
    pub readings: IndexSet<Openings, FxBuildHasher>,
    /// Where the capture of each exit is.
    pub captures: FxHashMap<NodeId, Point>,
    /// What the `copy` at a point makes of some start tags, given the attributes that it sets.
    pub edited: FxHashMap<(Point, Guard, Guard), Guard>,
}

impl std::ops::Index<ValueId> for Values<'_> {
    type Output = Value;
    fn index(&self, id: ValueId) -> &Value {
        self.interned.get_index(id.0 as usize).expect("a value of this store").0
    }
}

impl<'a> Values<'a> {
    pub fn new(program: &'a Program, flow: &'a Flow, precision: Precision) -> Self {
        let readings = IndexSet::from_iter([Openings::default()]);
        let (interned, captures, edited, selector) = Default::default();
        Values { program, flow, precision, interned, readings, captures, edited, selector }
    }

    pub fn is_sketch(&self) -> bool {
        self.precision == Precision::Sketch
    }

    pub fn follows_data(&self) -> bool {
        self.precision == Precision::Data
    }

    /// How many variants of a site are kept apart.
    pub fn variants(&self) -> usize {
        if self.follows_data() { 2 * VARIANTS } else { VARIANTS }
    }

    /// How many sites may differ in their truths and numbers alone. A counter needs one for each step to its horizon.
    pub fn courses(&self) -> usize {
        if self.follows_data() { 8 * (VARIANTS + self.flow.counters.furthest as usize) } else { 0 }
    }

    pub fn intern(&mut self, value: Value) -> ValueId {
        let locations = match &value {
            Value::Reference(location) => 1 << location,
            Value::Closure(closure) => self.locations_in(&closure.captured),
            _ => 0,
        };
        ValueId(self.interned.insert_full(value, locations).0 as u32)
    }

    fn locations(&self, value: ValueId) -> u64 {
        self.interned[value.0 as usize]
    }

    pub fn top_level(&mut self, function: FunctionId) -> ValueId {
        self.intern(Value::Closure(Closure { function, captured: Environment::default(), depth: 0 }))
    }

    /// Any value of a type, whose local streams are those in `scope`.
    pub fn of_type(&mut self, ty: &Type, scope: &Environment) -> Option<ValueId> {
        Some(self.intern(match ty {
            Type::Text(values) => Value::Text(values.clone()),
            Type::Nodes(words) => Value::Nodes(vec![Source::Declared(words.unwrap_or(Vpe::ANY))]),
            Type::Function(function) if function.effect.is_some() => {
                let (mut scope, named) = (scope.clone(), ty.local_streams());
                scope.retain(|slot| named.iter().any(|local| local.0 == slot));
                Value::Declared(function.clone(), scope)
            }
            _ => return None,
        }))
    }

    /// Any value of a slot's type.
    pub fn of_slot(&mut self, environment: &Environment, slot: Slot) -> Option<ValueId> {
        self.of_type(self.flow.types.get(slot as usize)?, environment)
    }

    pub fn get(&mut self, environment: &Environment, slot: Slot) -> Option<ValueId> {
        environment.get(slot).or_else(|| self.of_slot(environment, slot))
    }

    pub fn variable(&mut self, environment: &Environment, variable: Variable) -> Option<ValueId> {
        let program = self.program;
        let value = match variable {
            Variable::Local(local) => return self.get(environment, local.0),
            Variable::Parameter(index) => return self.of_type(&program.parameters[index as usize].ty, environment),
            Variable::Input(number) => Value::Input(Stream { number, format: program.inputs[number as usize].format }),
            Variable::Output(number) => {
                Value::Output(Stream { number, format: program.outputs[number as usize].format })
            }
        };
        Some(self.intern(value))
    }

    pub fn stream(&self, value: Option<ValueId>) -> Option<Stream> {
        if let Value::Input(stream) | Value::Output(stream) = self[value?] { Some(stream) } else { None }
    }

    /// Covers the value, if it is a text.
    pub fn text(&self, value: Option<ValueId>) -> ValueSet {
        match value.map(|value| &self[value]) {
            Some(Value::Text(values)) => values.clone(),
            Some(Value::Nothing) => ValueSet::none(),
            _ => ValueSet::all(),
        }
    }

    /// Covers the value, if it is an integer.
    pub fn interval(&self, value: Option<ValueId>) -> Interval {
        if let Some(Value::Int(interval)) = value.map(|value| &self[value]) { *interval } else { Interval::ALL }
    }

    /// A value as a slot keeps it: an integer only as far as some comparison may depend on it.
    pub fn kept_in(&mut self, slot: Slot, value: Option<ValueId>) -> Option<ValueId> {
        let Value::Int(interval) = self[value?] else { return value };
        let kept = interval.within(self.flow.counters.horizon(slot).filter(|_| self.follows_data())?);
        (kept != Interval::ALL).then(|| self.intern(Value::Int(kept)))
    }

    pub fn reach(&self, values: impl IntoIterator<Item = ValueId>) -> Reach {
        let mut reach = Reach::default();
        values.into_iter().for_each(|value| self.extend(&mut reach, value));
        reach
    }

    fn extend(&self, reach: &mut Reach, value: ValueId) {
        if !reach.seen.insert(value) {
            return;
        }
        let inner = match &self[value] {
            Value::Input(stream) => return reach.inputs.extend([stream.number]),
            Value::Output(stream) => return reach.outputs.extend([stream.number]),
            Value::Closure(closure) => {
                reach.inputs.extend(&self.flow.routine(closure.function).inputs);
                &closure.captured
            }
            Value::Declared(ty, scope) => {
                inputs_of(&Type::Function(ty.clone()), &mut reach.inputs);
                scope
            }
            _ => return,
        };
        deeper(|| inner.values().for_each(|value| self.extend(reach, value)));
    }
}
