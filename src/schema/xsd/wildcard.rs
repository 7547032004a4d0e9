//! The wildcards `any` and `anyAttribute`.

use crate::alphabet::{Name, Namespace};
use crate::schema::document::Element;
use std::collections::BTreeSet;

/// How closely what a wildcard admits is looked at, from the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Process {
    Skip,
    Lax,
    Strict,
}

/// A finite or cofinite set of namespaces, and what is asked of the names in them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Wildcard {
    /// Whether `listed` holds the namespaces that are *not* admitted.
    pub negated: bool,
    pub listed: BTreeSet<Namespace>,
    pub process: Process,
}

impl Wildcard {
    /// The wildcard of `anyType`.
    pub const LAX: Wildcard = Wildcard { negated: true, listed: BTreeSet::new(), process: Process::Lax };

    pub fn read(element: &Element, target: Namespace) -> Self {
        let member = |item| match item {
            "##targetNamespace" => target,
            "##local" => Namespace::NONE,
            uri => Namespace::new(uri),
        };
        let (negated, listed) = match element.token("namespace").unwrap_or("##any") {
            "##any" => (true, BTreeSet::new()),
            "##other" => (true, [target, Namespace::NONE].into()),
            list => (false, list.split_ascii_whitespace().map(member).collect()),
        };
        let process = match element.token("processContents") {
            Some("skip") => Process::Skip,
            Some("lax") => Process::Lax,
            _ => Process::Strict,
        };
        Wildcard { negated, listed, process }
    }

    fn has(&self, namespace: Namespace) -> bool {
        self.negated != self.listed.contains(&namespace)
    }

    pub fn admits(&self, name: Name) -> bool {
        self.has(name.namespace())
    }

    /// The result is processed as `self` is.
    fn combine(&self, other: &Self, keep: fn(bool, bool) -> bool) -> Self {
        let negated = keep(self.negated, other.negated);
        let candidates = self.listed.union(&other.listed).copied();
        let listed = candidates.filter(|&namespace| keep(self.has(namespace), other.has(namespace)) != negated);
        Wildcard { negated, listed: listed.collect(), process: self.process }
    }

    pub fn union(&self, other: &Self) -> Self {
        self.combine(other, |left, right| left || right)
    }

    pub fn intersection(&self, other: &Self) -> Self {
        self.combine(other, |left, right| left && right)
    }

    fn is_empty(&self) -> bool {
        !self.negated && self.listed.is_empty()
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        !self.intersection(other).is_empty()
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.combine(other, |left, right| left && !right).is_empty()
    }

    /// Whether XSD 1.0 has a way to write this set: all that it can exclude is no namespace, and one more with it.
    pub fn is_expressible(&self) -> bool {
        !self.negated || self.listed.is_empty() || (self.listed.contains(&Namespace::NONE) && self.listed.len() <= 2)
    }
}
