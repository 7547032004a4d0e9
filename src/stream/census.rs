//! Which names came in a run's documents, so that a test that missed by its namespace alone does not go unnoticed.

use crate::alphabet::Name;
use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};

/// A name, and what it names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Named {
    Element(Name),
    Attribute(Name),
}

impl Named {
    pub fn name(self) -> Name {
        let (Named::Element(name) | Named::Attribute(name)) = self;
        name
    }

    fn is_namesake(self, other: Named) -> bool {
        std::mem::discriminant(&self) == std::mem::discriminant(&other) && self.name().local() == other.name().local()
    }
}

/// A name that was tested for and never came, and one of the same local part that came and was not tested for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NearMiss {
    pub tested: Named,
    pub came: Name,
}

/// Clones share what came. A reader tells it of a name only when it first resolves it, so tokens cost nothing.
#[derive(Clone, Debug)]
pub struct Census {
    tested: Arc<[Named]>,
    came: Arc<Mutex<HashSet<Named>>>,
}

impl Census {
    pub fn of(tested: impl IntoIterator<Item = Named>) -> Self {
        Census { tested: tested.into_iter().collect(), came: Arc::default() }
    }

    pub(super) fn count(&self, named: Named) {
        self.came.lock().unwrap_or_else(PoisonError::into_inner).insert(named);
    }

    /// One for each pair of namespaces, those of elements first.
    pub fn near_misses(&self) -> Vec<NearMiss> {
        let came = self.came.lock().unwrap_or_else(PoisonError::into_inner);
        let mut misses = Vec::new();
        for &tested in self.tested.iter().filter(|tested| !came.contains(tested)) {
            let namesakes = came.iter().filter(|other| tested.is_namesake(**other) && !self.tested.contains(other));
            misses.extend(namesakes.map(|other| NearMiss { tested, came: other.name() }));
        }
        misses.sort();
        let mut pairs = HashSet::new();
        misses.retain(|miss| pairs.insert((miss.tested.name().namespace(), miss.came.namespace())));
        misses
    }
}
