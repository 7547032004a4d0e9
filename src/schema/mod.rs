//! DTD, RELAX NG and XSD to types; the validation of streams against types; analyses of schemas.

pub mod analysis;
mod choose;
mod compare;
mod constraints;
mod context;
mod conventions;
mod datatype;
mod document;
mod documents;
mod dtd;
mod identity;
mod ids;
mod load;
mod mismatch;
mod relaxng;
mod shared;
mod validate;
mod watcher;
mod xsd;

pub use choose::Validators;
pub use compare::{Comparison, compare};
pub use constraints::{Checks, Constraint, Form, Rule};
pub use context::Context;
pub use conventions::{conventions, doubtful_declarations};
pub use datatype::{computed, integers, spellings};
pub use documents::{Documents, Extra};
pub use ids::Ids;
pub use mismatch::{Found, mismatch, output_mismatch};
pub use validate::{Report, Validator, check_well_formed};
pub use watcher::Watcher;

use crate::alphabet::ValueSet;
use crate::diagnostic::Diagnostic;
use crate::stream::LiteralNames;
use crate::stream::xml::dtd::Dtd;
use crate::vpe::Vpe;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Dtd,
    RelaxNg,
    Xsd,
    /// The types of a program.
    Lamstr,
}

/// An imported schema.
#[derive(Clone)]
pub struct Schema {
    pub language: Language,
    /// The type of a whole document.
    pub start: Vpe,
    /// What `m::name` and `#name` stand for. An element is also listed as `{uri}name`.
    pub names: IndexMap<String, Vpe>,
    /// The names that are value sets too.
    pub values: FxHashMap<Vpe, ValueSet>,
    /// Supplies entities to the documents that are read against this schema.
    pub dtd: Option<Arc<Dtd>>,
    /// How a DTD spells its names.
    pub literal: Option<Arc<LiteralNames>>,
    pub checks: Arc<Checks>,
    /// The elements that may not hold white space alone where their type has no text for it.
    pub without_space: FxHashSet<Vpe>,
    /// What the schema calls the type of an element expression.
    pub type_names: FxHashMap<Vpe, String>,
    /// The prefixes that the schema uses, each with its namespace, for the documents that are made from it.
    pub prefixes: Vec<(String, String)>,
    /// What is left unchecked, such as embedded Schematron rules.
    pub warnings: Vec<Diagnostic>,
}

impl Schema {
    pub fn new(language: Language, start: Vpe) -> Self {
        let (names, values, checks, without_space, type_names, prefixes, warnings) = Default::default();
        Schema {
            language,
            start,
            names,
            values,
            dtd: None,
            literal: None,
            checks,
            without_space,
            type_names,
            prefixes,
            warnings,
        }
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
