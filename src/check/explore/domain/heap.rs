//! What is known of the things that are shared: a `var` that a closure assigns, a list, a map.
//!
//! Each has a location, and a value that refers to it holds that location. The invariant is that a location with an
//! entry stands for one thing, and that every way to reach that thing is a reference that the exploration can see. So
//! an assignment may replace the entry. When a reference goes out of sight (into a list, or through a declared type),
//! the entry is dropped, and from then on the thing is known by its type alone.

use super::{Environment, Interval, Value, ValueId, Values};
use crate::alphabet::ValueSet;
use crate::check::explore::state::State;

/// A set of locations has a bit for each.
pub type Location = u32;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Heap {
    pub(super) entries: Environment,
    /// The locations that the caller has too. They stay in use whatever the callee drops.
    pub(super) given: u64,
}

/// A list or a map.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Collection {
    pub size: Interval,
    /// Covers every item or value that it has ever had.
    pub items: Option<ValueId>,
    /// Covers every key that it has ever had.
    pub keys: Option<ValueId>,
    /// Texts that are sure to be among a list's items, or a map's keys.
    pub members: ValueSet,
    /// Something may have been taken out, so a loop over it may end early.
    pub has_shrunk: bool,
}

fn has(locations: u64, location: Location) -> bool {
    locations >> location & 1 == 1
}

impl Heap {
    pub fn get(&self, location: Location) -> Option<ValueId> {
        self.entries.get(location)
    }

    /// Only for a location that has an entry.
    pub fn replace(&mut self, location: Location, content: ValueId) {
        self.entries.set(location, Some(content));
    }

    pub fn forget(&mut self, locations: u64) {
        self.entries.retain(|location| !has(locations, location));
    }

    /// For a callee that can reach these locations.
    pub fn part(&self, given: u64) -> Heap {
        let mut part = Heap { entries: self.entries.clone(), given };
        part.forget(!given);
        part
    }

    /// After a callee that was given these locations.
    pub fn take_back(&mut self, callee: &Heap, given: u64) {
        self.forget(given);
        for (location, content) in callee.entries.entries().filter(|(location, _)| has(given, *location)) {
            self.entries.set(location, Some(content));
        }
    }
}

impl Values<'_> {
    /// The locations that some variables refer to.
    pub fn locations_in(&self, environment: &Environment) -> u64 {
        environment.values().fold(0, |all, value| all | self.locations(value))
    }

    fn locations_in_use(&self, state: &State) -> u64 {
        state.environments().fold(state.heap.given, |all, environment| all | self.locations_in(environment))
    }

    /// A reference to a new thing; `None` if such things are not followed.
    pub(in crate::check::explore) fn allocate(&mut self, state: &mut State, content: Value) -> Option<ValueId> {
        let location = self.locations_in_use(state).trailing_ones();
        (self.follows_data() && location < u64::BITS).then(|| {
            state.heap.entries.set(location, Some(self.intern(content)));
            self.intern(Value::Reference(location))
        })
    }

    pub(in crate::check::explore) fn collect_garbage(&self, state: &mut State) {
        if state.heap.entries.len() > 0 {
            let in_use = self.locations_in_use(state);
            state.heap.forget(!in_use);
        }
    }

    /// What a value refers to, if that is still known.
    pub fn referent(&self, heap: &Heap, value: Option<ValueId>) -> Option<(Location, &Value)> {
        let Value::Reference(location) = self[value?] else { return None };
        Some((location, &self[heap.get(location)?]))
    }

    /// A value that goes out of sight. Gives what can be said of it with no heap.
    pub fn escaped(&mut self, heap: &mut Heap, value: Option<ValueId>) -> Option<ValueId> {
        heap.forget(self.locations(value?));
        self.detached(value?, 0)
    }

    /// The same value with no references but those to `kept`.
    fn detached(&mut self, value: ValueId, kept: u64) -> Option<ValueId> {
        if self.locations(value) & !kept == 0 {
            return Some(value);
        }
        let Value::Closure(mut closure) = self[value].clone() else { return None };
        for (slot, captured) in closure.captured.clone().entries() {
            closure.captured.set(slot, self.detached(captured, kept));
        }
        Some(self.intern(Value::Closure(closure)))
    }

    /// A callee's result as its caller knows it. The locations that the callee made mean something else out here.
    pub(in crate::check::explore) fn adopted(
        &mut self,
        result: ValueId,
        callee: &Heap,
        given: u64,
        caller: &mut State,
    ) -> Option<ValueId> {
        match self.referent(callee, Some(result)) {
            Some((location, content)) if !has(given, location) => {
                let content = content.clone();
                self.allocate(caller, content)
            }
            _ => self.detached(result, given),
        }
    }
}
