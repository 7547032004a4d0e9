//! Sets of strings: the values that a text or an attribute may take.
//!
//! A set is a Boolean rule over datatypes and tokens, with finitely many exceptions. Membership is exact. Emptiness,
//! and so inclusion, is proved where the datatypes are regular, refuted by an example, and otherwise left undecided.

mod classes;
mod datatype;
mod display;
mod language;
mod regex;
mod rule;
mod scalar;
mod search;
mod space;
#[cfg(test)]
mod tests;

pub use datatype::Datatype;
pub use language::Language;
pub use regex::Regex;
pub use scalar::Scalar;
pub use space::{collapse, is_blank, is_space, words};

use datatype::Atom;
use rule::{Leaf, Rule, Strings, lists, sorted};
use std::sync::{Arc, LazyLock};

/// Joins of finite sets are listed only up to this many members, of this many bytes, so that repeated joining ends.
const JOINED_MEMBERS: usize = 64;
const JOINED_BYTES: usize = 256;

/// A set of strings, which may include `""`. Cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ValueSet {
    rule: Rule,
    /// The strings on which the rule is wrong.
    exceptions: Strings,
}

impl ValueSet {
    fn by(rule: Rule) -> Self {
        ValueSet { rule, exceptions: Strings::default() }
    }

    pub fn all() -> Self {
        Self::by(Rule::constant(true))
    }

    pub fn none() -> Self {
        Self::by(Rule::constant(false))
    }

    pub fn non_empty() -> Self {
        static NON_EMPTY: LazyLock<ValueSet> = LazyLock::new(|| ValueSet::literal("").complement());
        NON_EMPTY.clone()
    }

    pub fn literal(value: &str) -> Self {
        Self::literals([value])
    }

    pub fn literals<S: AsRef<str>>(values: impl IntoIterator<Item = S>) -> Self {
        ValueSet { exceptions: sorted(values.into_iter().map(|value| value.as_ref().into())), ..Self::none() }
    }

    /// The strings that equal one of `values` once white space is collapsed in both.
    pub fn tokens<S: AsRef<str>>(values: impl IntoIterator<Item = S>) -> Self {
        let tokens = sorted(values.into_iter().map(|value| collapse(value.as_ref()).into()));
        Self::by(Rule::Leaf(Leaf { cofinite: false, tokens }))
    }

    /// The strings of white space alone, with `""`.
    pub fn blank() -> Self {
        Self::tokens([""])
    }

    pub fn of_datatype(datatype: Arc<dyn Datatype>) -> Self {
        Self::by(Rule::of(Atom::new(datatype)))
    }

    /// The spellings of one of many things that a text cannot both name, as `xsi:type` names one type. Two such sets
    /// are disjoint unless they are the same, though a spelling may fit both until its prefix is resolved.
    pub fn exclusive(datatype: Arc<dyn Datatype>) -> Self {
        Self::by(Rule::of(Atom::exclusive(datatype)))
    }

    /// If it is such a set: a number that tells most others from it.
    pub fn exclusive_digest(&self) -> Option<u64> {
        self.rule.as_exclusive().filter(|_| self.exceptions.is_empty()).map(Atom::digest)
    }

    /// The exceptions that are members, or those that are not.
    fn exceptions(&self, members: bool) -> impl Iterator<Item = &str> {
        self.exceptions.iter().map(|value| &**value).filter(move |value| self.rule.contains(value) != members)
    }

    fn combine(&self, other: &Self, keep: fn(bool, bool) -> bool) -> Self {
        let rule = self.rule.combine(&other.rule, keep);
        super::effort::charge((self.exceptions.len() + other.exceptions.len()) / 2);
        let listed = self.exceptions.iter().chain(other.exceptions.iter());
        let odd = listed.filter(|value| keep(self.contains(value), other.contains(value)) != rule.contains(value));
        ValueSet { exceptions: sorted(odd.cloned()), rule }
    }

    pub fn union(&self, other: &Self) -> Self {
        if self == other {
            return self.clone();
        }
        self.combine(other, |left, right| left || right)
    }

    pub fn intersection(&self, other: &Self) -> Self {
        if self == other {
            return self.clone();
        }
        self.combine(other, |left, right| left && right)
    }

    pub fn difference(&self, other: &Self) -> Self {
        if self == other {
            return Self::none();
        }
        self.combine(other, |left, right| left && !right)
    }

    pub fn complement(&self) -> Self {
        let rule = Rule::constant(true).combine(&self.rule, |_, inside| !inside);
        ValueSet { rule, exceptions: self.exceptions.clone() }
    }

    /// Cheap, for fast paths: a set that holds everything in a roundabout way may say no.
    #[inline]
    pub fn is_all(&self) -> bool {
        self.rule.as_constant() == Some(true) && self.exceptions.is_empty()
    }

    /// Cheap, for fast paths: whether the set plainly holds every string but perhaps `""`.
    #[inline]
    pub fn has_every_text(&self) -> bool {
        self.rule.as_constant() == Some(true) && self.exceptions.iter().all(|value| value.is_empty())
    }

    /// True only when proved.
    pub fn is_subset(&self, other: &Self) -> bool {
        other.is_all() || self == other || self.difference(other).is_empty()
    }

    #[inline]
    pub fn contains(&self, value: &str) -> bool {
        self.rule.contains(value) != lists(&self.exceptions, value)
    }

    /// The members in order, if the set is a list of them.
    pub fn as_literals(&self) -> Option<&[Arc<str>]> {
        (self.rule.as_constant() == Some(false)).then_some(&self.exceptions)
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
        self.rule.has_open_datatype()
    }

    /// The superset in which every datatype but an enumeration stands for any text.
    pub fn without_datatypes(&self) -> Self {
        let rule = self.rule.relaxed();
        let odd = self.exceptions.iter().filter(|value| self.contains(value) != rule.contains(value));
        ValueSet { exceptions: sorted(odd.cloned()), rule }
    }
}
