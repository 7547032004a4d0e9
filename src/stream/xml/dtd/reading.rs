//! Where the parser of DTDs stands: in which text, and in what part of a declaration.

use super::{Origin, Text};
use std::path::Path;
use std::sync::Arc;

/// A text that is being read.
pub struct Reading {
    pub text: Arc<Text>,
    pub at: usize,
    /// Tells one expansion of an entity from the next.
    pub serial: usize,
    /// For an internal entity, the reference in a file that led to it.
    pub reference: Option<Origin>,
    pub base: Option<Arc<Path>>,
    /// In an external file, or reached from one: references may stand inside declarations.
    pub external: bool,
    pub trusted: bool,
    /// For an entity that must hold whole declarations, how many conditional sections were open before it.
    pub sections_before: Option<usize>,
}

impl Reading {
    pub fn of_file(text: Arc<Text>, at: usize, base: Option<Arc<Path>>) -> Self {
        Reading { text, at, serial: 0, reference: None, base, external: true, trusted: false, sections_before: Some(0) }
    }
}

/// Where a parameter entity reference stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    BetweenDeclarations,
    InDeclaration,
    InLiteral,
}
