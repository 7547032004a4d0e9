//! What value sets need to know of a datatype.

use super::{Language, Scalar};
use std::any::Any;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

/// A set of strings that a schema defines: a regular language, and perhaps further checks that are not regular.
pub trait Datatype: Any + Send + Sync {
    /// What messages call it.
    fn name(&self) -> String;

    /// A description of its structure. Datatypes with equal keys must have the same members.
    fn key(&self) -> Arc<str>;

    fn contains(&self, text: &str) -> bool;

    /// Why a text is no member, as a clause.
    fn refusal(&self, text: &str) -> Option<String>;

    /// A superset of the members.
    fn outline(&self) -> Language;

    /// Whether a text in the outline is sure to be a member, given that it is a member of each of `known`.
    fn fills_outline(&self, known: &[&dyn Datatype]) -> bool;

    /// Texts worth trying as members or as near misses, the most readable first.
    fn hints(&self) -> Vec<String>;

    /// A random text that is likely to be a member.
    fn guess(&self, random: &mut fastrand::Rng) -> Option<String>;

    /// Whether collapsing a text's white space never changes its membership.
    fn ignores_padding(&self) -> bool;

    /// Whether it lists its values.
    fn is_enumeration(&self) -> bool;

    /// The language's datatype that it is derived from.
    fn scalar(&self) -> Option<Scalar> {
        None
    }

    /// Whether it stands for numbers that a program computes, of which nothing narrower can be proved.
    fn is_computed(&self) -> bool {
        false
    }
}

/// A datatype that compares by its key.
#[derive(Clone)]
pub(super) struct Atom {
    digest: u64,
    key: Arc<str>,
    pub datatype: Arc<dyn Datatype>,
    /// No two such atoms share a member. They come before all others.
    pub is_exclusive: bool,
}

impl Atom {
    pub fn new(datatype: Arc<dyn Datatype>) -> Self {
        let key = datatype.key();
        Atom { digest: rustc_hash::FxBuildHasher.hash_one(&key), key, datatype, is_exclusive: false }
    }

    pub fn exclusive(datatype: Arc<dyn Datatype>) -> Self {
        let key: Arc<str> = format!("\0{}", datatype.key()).into();
        Atom { digest: rustc_hash::FxBuildHasher.hash_one(&key), key, datatype, is_exclusive: true }
    }

    /// Atoms with different digests are different.
    pub fn digest(&self) -> u64 {
        self.digest
    }
}

impl PartialEq for Atom {
    fn eq(&self, other: &Self) -> bool {
        self.digest == other.digest && self.key == other.key
    }
}

impl Eq for Atom {}

impl Hash for Atom {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.digest.hash(state);
    }
}

impl Ord for Atom {
    fn cmp(&self, other: &Self) -> Ordering {
        if Arc::ptr_eq(&self.key, &other.key) { Ordering::Equal } else { self.key.cmp(&other.key) }
    }
}

impl PartialOrd for Atom {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for Atom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.datatype.name())
    }
}
