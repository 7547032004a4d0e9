//! IDs and the references to them, which all three schema languages have.

use super::Context;
use crate::diagnostic::{Code, Diagnostic, Place, Position};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

/// The IDs of one document, and the references that still wait for theirs.
#[derive(Default)]
pub struct Ids {
    defined: FxHashSet<Box<str>>,
    /// Each with the number of IDs missed before it, to report in document order.
    awaited: IndexMap<Box<str>, (u64, Option<Position>), FxBuildHasher>,
    missed: u64,
}

impl Ids {
    pub fn define(&mut self, id: &str, context: &mut dyn Context) {
        let id = id.trim_ascii();
        if !self.defined.insert(id.into()) {
            context.report(Diagnostic::error(
                Code::DuplicateId,
                Place::Nowhere,
                format!("the ID `{id}` is already taken"),
            ));
        }
        self.awaited.swap_remove(id);
    }

    /// `ids` are separated by white space.
    pub fn refer(&mut self, ids: &str, context: &mut dyn Context) {
        for id in ids.split_ascii_whitespace() {
            if !self.defined.contains(id) && !self.awaited.contains_key(id) {
                self.missed += 1;
                self.awaited.insert(id.into(), (self.missed, context.position()));
            }
        }
    }

    /// Whether what comes later in the document takes no ID again.
    pub fn can_join(&self, later: &Ids) -> bool {
        later.defined.iter().all(|id| !self.defined.contains(id))
    }

    pub fn join(&mut self, later: Ids) {
        for id in later.defined {
            self.awaited.swap_remove(&id);
            self.defined.insert(id);
        }
        for (id, (missed, position)) in later.awaited.into_iter().filter(|(id, _)| !self.defined.contains(id)) {
            self.awaited.entry(id).or_insert((self.missed + missed, position));
        }
        self.missed += later.missed;
    }

    pub fn finish(&mut self, context: &mut dyn Context) {
        self.awaited.sort_by(|_, left, _, right| left.0.cmp(&right.0));
        for (id, (_, position)) in self.awaited.drain(..) {
            let place = position.map_or(Place::Nowhere, Place::from);
            context.report(Diagnostic::error(Code::UnknownId, place, format!("no element has the ID `{id}`")));
        }
    }
}
