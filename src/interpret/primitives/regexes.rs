//! The compiled regular expressions of a run.

use crate::diagnostic::{Diagnostic, Place};
use crate::lower::compile_regex;
use indexmap::IndexMap;
use regex::Regex;
use rustc_hash::FxBuildHasher;

/// A program may compute a new expression for every node, so the cache starts afresh once it has this many.
const CAPACITY: usize = 256;

#[derive(Default)]
pub struct Regexes(IndexMap<Box<str>, Regex, FxBuildHasher>);

impl Regexes {
    pub fn get(&mut self, source: &str) -> Result<&Regex, Diagnostic> {
        let position = match self.0.get_index_of(source) {
            Some(position) => position,
            None => {
                if self.0.len() == CAPACITY {
                    self.0.clear();
                }
                self.0.insert_full(source.into(), compile_regex(source, Place::Nowhere)?).0
            }
        };
        Ok(&self.0[position])
    }
}
