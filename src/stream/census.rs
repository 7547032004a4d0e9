//! Which names came in a run's documents, so that a test that missed by its namespace alone does not go unnoticed.

use crate::alphabet::{Name, XML_NAMESPACE};
use crate::diagnostic::{Code, Diagnostic, Place};
use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};

/// How many near misses are reported.
const LISTED: usize = 5;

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
struct NearMiss {
    tested: Named,
    came: Name,
}

/// Where the tests are written, which decides how they are mended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Asker {
    Program,
    Query,
}

impl NearMiss {
    fn warning(self, asker: Asker) -> Diagnostic {
        let (local, wanted, found) =
            (self.came.local(), self.tested.name().namespace().uri(), self.came.namespace().uri());
        let is_element = matches!(self.tested, Named::Element(_));
        let shown = if is_element { format!("<{local}>") } else { format!("@{local}") };
        let said = |uri: &str| if uri.is_empty() { "no namespace".into() } else { format!("the namespace {uri}") };
        let message = format!("{shown} was looked for in {}, and came only in {}", said(wanted), said(found));
        let mapping = format!("--map-namespace '{found}={wanted}'");
        let help = match asker {
            _ if found == XML_NAMESPACE => format!("write `xml:{local}`"),
            _ if found.is_empty() && !is_element => format!("write `{local}` with no prefix"),
            Asker::Program if found.is_empty() => format!("take out the namespace's declaration, or pass {mapping}"),
            Asker::Query if found.is_empty() => format!("write `{local}` with no prefix, or pass {mapping}"),
            Asker::Program if !wanted.is_empty() => format!("declare the namespace as {found:?}, or pass {mapping}"),
            Asker::Program if is_element => format!("add `default namespace = {found:?}`, or pass {mapping}"),
            Asker::Program => format!("add `namespace p = {found:?}` and write `p:{local}`, or pass {mapping}"),
            Asker::Query => format!("add `-n d={found}` and write `d:{local}`, or pass {mapping}"),
        };
        Diagnostic::warning(Code::DefaultNamespace, Place::Nowhere, message).with_help(help)
    }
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

    /// A warning for each pair of namespaces that were mistaken for each other, those of elements first.
    pub fn near_misses(&self, asker: Asker) -> Vec<Diagnostic> {
        let came = self.came.lock().unwrap_or_else(PoisonError::into_inner);
        let mut misses = Vec::new();
        for &tested in self.tested.iter().filter(|tested| !came.contains(tested)) {
            let namesakes = came.iter().filter(|other| tested.is_namesake(**other) && !self.tested.contains(other));
            misses.extend(namesakes.map(|other| NearMiss { tested, came: other.name() }));
        }
        misses.sort();
        let mut pairs = HashSet::new();
        misses.retain(|miss| pairs.insert((miss.tested.name().namespace(), miss.came.namespace())));
        misses.into_iter().take(LISTED).map(|miss| miss.warning(asker)).collect()
    }
}
