//! Total functions on the infinite set of names, which single out finitely many names and namespaces.

use super::{Name, Namespace};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// A value for every name. No entry repeats what it would fall back on, so equal functions are equal in structure.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NameMap<T> {
    other: T,
    namespaces: Vec<(Namespace, T)>,
    /// Sorted by index. Shared, since the many forms of a wildcard each list all that it leaves out.
    names: Arc<[(Name, T)]>,
}

impl<T: Hash> Hash for NameMap<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.other, &self.namespaces, self.names.len()).hash(state);
        self.names.iter().step_by(1 + self.names.len() / 64).for_each(|entry| entry.hash(state));
    }
}

/// A set of names.
pub type NameSet = NameMap<bool>;

impl<T: Clone + PartialEq> NameMap<T> {
    pub fn constant(value: T) -> Self {
        NameMap { other: value, namespaces: Vec::new(), names: Arc::default() }
    }

    #[inline]
    pub fn get(&self, name: Name) -> &T {
        match self.names.binary_search_by_key(&name.index(), |(listed, _)| listed.index()) {
            Ok(index) => &self.names[index].1,
            Err(_) => self.in_namespace(name.namespace()),
        }
    }

    /// The value of the names in a namespace that are not listed.
    pub fn in_namespace(&self, namespace: Namespace) -> &T {
        self.namespaces.iter().find(|(listed, _)| *listed == namespace).map_or(&self.other, |(_, value)| value)
    }

    pub fn set(&mut self, name: Name, value: T) {
        let is_default = *self.in_namespace(name.namespace()) == value;
        let (before, after) = match self.names.binary_search_by_key(&name.index(), |(listed, _)| listed.index()) {
            Ok(index) if self.names[index].1 == value => return,
            Err(_) if is_default => return,
            Ok(index) => (&self.names[..index], &self.names[index + 1..]),
            Err(index) => self.names.split_at(index),
        };
        let entry = (!is_default).then_some((name, value));
        self.names = before.iter().cloned().chain(entry).chain(after.iter().cloned()).collect();
    }

    pub fn zip<U: Clone + PartialEq, V: Clone + PartialEq>(
        &self,
        other: &NameMap<U>,
        combine: impl Fn(&T, &U) -> V,
    ) -> NameMap<V> {
        let mut result = NameMap::constant(combine(&self.other, &other.other));
        let mut namespaces: Vec<_> = self.namespaces().map(|entry| entry.0).collect();
        namespaces.extend(other.namespaces().map(|entry| entry.0));
        namespaces.sort();
        namespaces.dedup();
        for namespace in namespaces {
            let value = combine(self.in_namespace(namespace), other.in_namespace(namespace));
            if value != result.other {
                result.namespaces.push((namespace, value));
            }
        }
        let (mut left, mut right, mut names) = (self.names().peekable(), other.names().peekable(), Vec::new());
        while let Some(name) =
            [left.peek().map(|it| it.0), right.peek().map(|it| it.0)].into_iter().flatten().min_by_key(|it| it.index())
        {
            let own = left.next_if(|it| it.0 == name).map_or_else(|| self.in_namespace(name.namespace()), |it| it.1);
            let others =
                right.next_if(|it| it.0 == name).map_or_else(|| other.in_namespace(name.namespace()), |it| it.1);
            let value = combine(own, others);
            if value != *result.in_namespace(name.namespace()) {
                names.push((name, value));
            }
        }
        if names.is_empty() { result } else { NameMap { names: names.into(), ..result } }
    }

    pub fn map<V: Clone + PartialEq>(&self, change: impl Fn(&T) -> V) -> NameMap<V> {
        self.zip(&NameMap::constant(()), |value, ()| change(value))
    }

    /// The value of the names in no listed namespace.
    pub fn other(&self) -> &T {
        &self.other
    }

    pub fn namespaces(&self) -> impl Iterator<Item = (Namespace, &T)> {
        self.namespaces.iter().map(|(namespace, value)| (*namespace, value))
    }

    /// In no fixed order: see [`Self::sorted_names`].
    pub fn names(&self) -> impl Iterator<Item = (Name, &T)> {
        self.names.iter().map(|(name, value)| (*name, value))
    }

    pub fn sorted_names(&self) -> Vec<(Name, &T)> {
        let mut names: Vec<_> = self.names().collect();
        names.sort_by_key(|(name, _)| *name);
        names
    }

    /// The values that infinitely many names have.
    pub fn wildcards(&self) -> impl Iterator<Item = &T> {
        std::iter::once(&self.other).chain(self.namespaces.iter().map(|(_, value)| value))
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.wildcards().chain(self.names.iter().map(|(_, value)| value))
    }

    /// A name that is not listed or `taken`, and whose value is `wanted`.
    pub fn fresh(&self, wanted: impl Fn(&T) -> bool, taken: impl Fn(Name) -> bool) -> Option<Name> {
        let foreign = (0..=self.namespaces.len()).map(|number| Namespace::new(&format!("urn:x{}", "x".repeat(number))));
        let mut namespaces = [Namespace::NONE].into_iter().chain(self.namespaces().map(|entry| entry.0)).chain(foreign);
        let namespace = namespaces.find(|namespace| wanted(self.in_namespace(*namespace)))?;
        let locals = ["x", "y", "z"].map(String::from).into_iter().chain((1..).map(|number| format!("x{number}")));
        let mut names = locals.map(|local| Name::new(namespace.uri(), &local));
        names.find(|name| !taken(*name) && self.names().all(|(listed, _)| listed != *name))
    }
}

impl NameSet {
    pub fn all() -> Self {
        Self::constant(true)
    }

    pub fn none() -> Self {
        Self::constant(false)
    }

    pub fn single(name: Name) -> Self {
        NameMap { names: [(name, true)].into(), ..Self::none() }
    }

    pub fn namespace(namespace: Namespace) -> Self {
        NameMap { namespaces: vec![(namespace, true)], ..Self::none() }
    }

    #[inline]
    pub fn contains(&self, name: Name) -> bool {
        *self.get(name)
    }

    pub fn is_empty(&self) -> bool {
        !self.values().any(|member| *member)
    }

    pub fn is_all(&self) -> bool {
        self.values().all(|member| *member)
    }

    pub fn is_finite(&self) -> bool {
        !self.wildcards().any(|member| *member)
    }

    pub fn as_single(&self) -> Option<Name> {
        match self.names[..] {
            [(name, true)] if self.is_finite() => Some(name),
            _ => None,
        }
    }

    /// As `zip`. A wildcard lists every name that it leaves out, so a short operand only edits a copy of a long one.
    fn combined(&self, other: &Self, keep: fn(bool, bool) -> bool) -> Self {
        let edited = |long: &Self, short: &Self, keep: &dyn Fn(bool, bool) -> bool| {
            let is_neutral = keep(true, short.other) && !keep(false, short.other);
            (is_neutral && short.namespaces.is_empty() && short.names.len() <= (long.names.len() / 4).min(8)).then(
                || {
                    let mut result = long.clone();
                    short.names().for_each(|(name, member)| result.set(name, keep(long.contains(name), *member)));
                    result
                },
            )
        };
        let quick = edited(self, other, &keep).or_else(|| edited(other, self, &|right, left| keep(left, right)));
        quick.unwrap_or_else(|| self.zip(other, |left, right| keep(*left, *right)))
    }

    pub fn union(&self, other: &Self) -> Self {
        if self == other { self.clone() } else { self.combined(other, |left, right| left || right) }
    }

    pub fn intersection(&self, other: &Self) -> Self {
        match (self.as_single(), other.as_single()) {
            (Some(name), _) | (_, Some(name)) if self.meets(other) => Self::single(name),
            (None, None) if self == other => self.clone(),
            (None, None) => self.combined(other, |left, right| left && right),
            _ => Self::none(),
        }
    }

    pub fn difference(&self, other: &Self) -> Self {
        if self == other { Self::none() } else { self.combined(other, |left, right| left && !right) }
    }

    pub fn complement(&self) -> Self {
        self.map(|member| !member)
    }

    pub fn meets(&self, other: &Self) -> bool {
        match (self.as_single(), other.as_single()) {
            (Some(name), _) => other.contains(name),
            (_, Some(name)) => self.contains(name),
            _ if self.other && other.other => true,
            _ => !self.intersection(other).is_empty(),
        }
    }

    /// The members that are listed by name, in order.
    pub fn listed(&self) -> Vec<Name> {
        self.sorted_names().into_iter().filter(|(_, member)| **member).map(|(name, _)| name).collect()
    }

    pub fn example(&self) -> Option<Name> {
        self.listed().first().copied().or_else(|| self.fresh(|member| *member, |_| false))
    }
}
