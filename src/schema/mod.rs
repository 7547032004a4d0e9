//! DTD, RELAX NG and XSD to types; the validation of streams against types; analyses of schemas.

mod constraints;
mod datatype;
mod document;
mod ids;
mod load;
mod mismatch;
mod watcher;

pub use constraints::{Checks, Constraint, Context, Monitor, Rule};
pub use ids::Ids;
pub use load::World;
pub use mismatch::{Found, mismatch};
pub use watcher::Watcher;

use crate::alphabet::ValueSet;
use crate::diagnostic::Diagnostic;
use crate::stream::xml::dtd::Dtd;
use crate::vpe::Vpe;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// An imported schema.
#[derive(Clone)]
pub struct Schema {
    /// The type of a whole document.
    pub start: Vpe,
    /// What `m::name` and `#name` stand for. An element is also listed as `{uri}name`.
    pub names: IndexMap<String, Vpe>,
    /// The names that are value sets too.
    pub values: FxHashMap<Vpe, ValueSet>,
    /// Supplies entities to the documents that are read against this schema.
    pub dtd: Option<Arc<Dtd>>,
    pub constraints: Vec<Constraint>,
    /// Enforces `constraints`.
    pub checks: Option<Arc<dyn Checks>>,
    /// The prefixes that the schema uses, each with its namespace, for the documents that are made from it.
    pub prefixes: Vec<(String, String)>,
    /// What is left unchecked, such as embedded Schematron rules.
    pub warnings: Vec<Diagnostic>,
}

impl Schema {
    pub fn new(start: Vpe) -> Self {
        let (names, values, constraints, prefixes, warnings) = Default::default();
        Schema { start, names, values, dtd: None, constraints, checks: None, prefixes, warnings }
    }

    /// `start` always names a type.
    pub fn named(&self, name: &str) -> Option<Vpe> {
        (name == "start").then_some(self.start).or_else(|| self.names.get(name).copied())
    }
}

impl std::fmt::Debug for Schema {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Schema").field("start", &self.start).finish_non_exhaustive()
    }
}
