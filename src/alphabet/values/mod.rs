//! Sets of strings: the values that a text or an attribute may take.

use std::fmt;
use std::sync::Arc;

/// Joins of finite sets are listed only up to this many members, of this many bytes, so that repeated joining ends.
const JOINED_MEMBERS: usize = 64;
const JOINED_BYTES: usize = 256;

/// A set of strings, which may include `""`. Cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ValueSet {
    cofinite: bool,
    /// Sorted.
    exceptions: Arc<[Arc<str>]>,
}

impl ValueSet {
    pub fn all() -> Self {
        Self::none().complement()
    }

    pub fn none() -> Self {
        ValueSet { cofinite: false, exceptions: Arc::default() }
    }

    pub fn non_empty() -> Self {
        Self::literal("").complement()
    }

    pub fn literal(value: &str) -> Self {
        Self::literals([value])
    }

    pub fn literals<S: AsRef<str>>(values: impl IntoIterator<Item = S>) -> Self {
        let mut values: Vec<Arc<str>> = values.into_iter().map(|value| value.as_ref().into()).collect();
        values.sort();
        values.dedup();
        ValueSet { cofinite: false, exceptions: values.into() }
    }

    fn combine(&self, other: &Self, keep: fn(bool, bool) -> bool) -> Self {
        let cofinite = keep(self.cofinite, other.cofinite);
        let listed = self.exceptions.iter().chain(other.exceptions.iter());
        let mut exceptions: Vec<_> =
            listed.filter(|value| keep(self.contains(value), other.contains(value)) != cofinite).cloned().collect();
        exceptions.sort();
        exceptions.dedup();
        ValueSet { cofinite, exceptions: exceptions.into() }
    }

    pub fn union(&self, other: &Self) -> Self {
        self.combine(other, |left, right| left || right)
    }

    pub fn intersection(&self, other: &Self) -> Self {
        self.combine(other, |left, right| left && right)
    }

    pub fn difference(&self, other: &Self) -> Self {
        self.combine(other, |left, right| left && !right)
    }

    pub fn complement(&self) -> Self {
        ValueSet { cofinite: !self.cofinite, exceptions: self.exceptions.clone() }
    }

    /// Cheap, for fast paths: a set that holds everything in a roundabout way may say no.
    #[inline]
    pub fn is_all(&self) -> bool {
        self.cofinite && self.exceptions.is_empty()
    }

    /// Cheap, for fast paths: whether the set plainly holds every string but perhaps `""`.
    #[inline]
    pub fn has_every_text(&self) -> bool {
        self.cofinite && self.exceptions.iter().all(|value| value.is_empty())
    }

    /// True only when proved.
    pub fn is_empty(&self) -> bool {
        !self.cofinite && self.exceptions.is_empty()
    }

    /// True only when proved.
    pub fn is_subset(&self, other: &Self) -> bool {
        self.difference(other).is_empty()
    }

    #[inline]
    pub fn contains(&self, value: &str) -> bool {
        self.cofinite != self.exceptions.binary_search_by(|listed| (**listed).cmp(value)).is_ok()
    }

    /// A short readable member. A set with none that is not proved empty is undecided.
    pub fn example(&self) -> Option<String> {
        if self.cofinite {
            let names = ["x", "y", "z"].map(String::from).into_iter().chain((1..).map(|number| format!("x{number}")));
            return names.into_iter().find(|name| self.contains(name));
        }
        self.exceptions.iter().min_by_key(|value| (value.trim().is_empty(), value.len())).map(|value| value.to_string())
    }

    /// A random member.
    pub fn sample(&self, random: &mut fastrand::Rng) -> Option<String> {
        if !self.cofinite {
            return random.choice(self.exceptions.iter()).map(|value| value.to_string());
        }
        let word: String = (0..random.usize(1..8)).map(|_| random.lowercase()).collect();
        if self.contains(&word) { Some(word) } else { self.example() }
    }

    /// The members in order, if the set is a list of them.
    pub fn as_literals(&self) -> Option<&[Arc<str>]> {
        (!self.cofinite).then_some(&self.exceptions)
    }

    /// A superset of every member of `self` joined to one of `other`; exact for small finite sets.
    pub fn concat(&self, other: &Self) -> Self {
        match (self.as_literals(), other.as_literals()) {
            (Some([]), _) | (_, Some([])) => return Self::none(),
            (Some([only]), _) if only.is_empty() => return other.clone(),
            (_, Some([only])) if only.is_empty() => return self.clone(),
            (Some(heads), Some(tails)) if heads.len() * tails.len() <= JOINED_MEMBERS => {
                let joins: Vec<_> =
                    heads.iter().flat_map(|head| tails.iter().map(move |tail| format!("{head}{tail}"))).collect();
                if joins.iter().all(|join| join.len() <= JOINED_BYTES) {
                    return Self::literals(joins);
                }
            }
            _ => {}
        }
        if self.contains("") && other.contains("") { Self::all() } else { Self::non_empty() }
    }

    /// Whether [`Self::without_datatypes`] relaxes anything.
    pub fn has_datatype(&self) -> bool {
        false
    }

    /// The superset in which every datatype but an enumeration stands for any text.
    pub fn without_datatypes(&self) -> Self {
        self.clone()
    }
}

impl fmt::Display for ValueSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quoted = self.exceptions.iter().filter(|value| !(self.cofinite && value.is_empty()));
        let mut parts: Vec<_> = quoted.map(|value| format!("{value:?}")).collect();
        if self.cofinite {
            parts.insert(0, if self.contains("") { "text" } else { "string" }.into());
        }
        if parts.is_empty() {
            return f.write_str("never");
        }
        f.write_str(&parts.join(if self.cofinite { " \\ " } else { " | " }))
    }
}
