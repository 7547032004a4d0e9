//! Conjunctions of conditions on a start tag's attributes. Combinations of attributes are never listed.

use super::{Name, NameMap, ValueSet};

/// For each name, the values that an attribute may have.
pub type AttributeValues = NameMap<ValueSet>;

/// A set of attribute lists. It is never known to be empty: operations give `None` instead.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Attributes {
    /// Every attribute is one of these.
    allowed: AttributeValues,
    /// Sorted.
    required: Vec<Name>,
    /// For each of these, some attribute is one of them. Each lies within `allowed`, and spans several names.
    demands: Vec<AttributeValues>,
}

fn is_void(values: &AttributeValues) -> bool {
    values.values().all(ValueSet::is_empty)
}

impl Attributes {
    pub fn free() -> Self {
        Self::only(NameMap::constant(ValueSet::all()))
    }

    pub fn none() -> Self {
        Self::only(NameMap::constant(ValueSet::none()))
    }

    /// Any of `allowed`, and no others.
    pub fn only(allowed: AttributeValues) -> Self {
        Attributes { allowed, required: Vec::new(), demands: Vec::new() }
    }

    pub fn new(allowed: AttributeValues, mut required: Vec<Name>, mut demands: Vec<AttributeValues>) -> Option<Self> {
        let mut allowed = allowed;
        super::effort::charge((1 + demands.len()) * (2 + allowed.names().count() / 2));
        loop {
            let mut narrowed = false;
            let mut kept = Vec::new();
            for demand in demands {
                let demand = demand.zip(&allowed, |demanded, allowed| {
                    Some(demanded.intersection(allowed)).filter(|both| !both.is_empty()).unwrap_or_else(ValueSet::none)
                });
                let is_finite = demand.wildcards().all(ValueSet::is_empty);
                let named: Vec<_> = demand.names().filter(|(_, values)| !values.is_empty()).collect();
                match named[..] {
                    _ if required.iter().any(|name| demand.get(*name) == allowed.get(*name)) => {}
                    [] if is_finite => return None,
                    [(name, values)] if is_finite => {
                        allowed.set(name, values.clone());
                        required.push(name);
                        narrowed = true;
                    }
                    _ => kept.push(demand),
                }
            }
            demands = kept;
            if !narrowed {
                break;
            }
        }
        required.sort();
        required.dedup();
        demands.sort();
        demands.dedup();
        let attributes = Attributes { allowed, required, demands };
        let possible = attributes.required.iter().all(|name| !attributes.allowed.get(*name).is_empty());
        (possible && attributes.assign(0, &mut Vec::new())).then_some(attributes)
    }

    /// Meets the demands from `index` on by narrowing `chosen`, since one attribute has only one value.
    fn assign(&self, index: usize, chosen: &mut Vec<(Name, ValueSet)>) -> bool {
        let Some(demand) = self.demands.get(index) else { return true };
        let taken = |name| chosen.iter().any(|(other, _)| *other == name) || self.required.contains(&name);
        if let Some(name) = demand.fresh(|values| !values.is_empty(), taken) {
            chosen.push((name, demand.get(name).clone()));
            return self.assign(index + 1, chosen) || chosen.pop().is_none();
        }
        demand.sorted_names().into_iter().any(|(name, values)| {
            let earlier = chosen.iter().rev().find(|(other, _)| *other == name);
            let values = earlier.map_or_else(|| values.clone(), |(_, earlier)| earlier.intersection(values));
            !values.is_empty() && {
                chosen.push((name, values));
                self.assign(index + 1, chosen) || chosen.pop().is_none()
            }
        })
    }

    pub fn allowed(&self) -> &AttributeValues {
        &self.allowed
    }

    /// Those that it allows or requires by name. A name may come twice.
    pub fn named(&self) -> impl Iterator<Item = Name> {
        let allowed = self.allowed.names().filter(|(_, values)| !values.is_empty());
        allowed.map(|(name, _)| name).chain(self.required.iter().copied())
    }

    pub fn required(&self) -> &[Name] {
        &self.required
    }

    pub fn demands(&self) -> &[AttributeValues] {
        &self.demands
    }

    /// A required attribute with an exclusive value set. Lists with the same name and another digest share nothing.
    pub fn mark(&self) -> Option<(Name, u64)> {
        self.required.iter().find_map(|name| Some((*name, self.allowed.get(*name).exclusive_digest()?)))
    }

    pub fn is_free(&self) -> bool {
        self.required.is_empty() && self.demands.is_empty() && self.allowed.values().all(ValueSet::is_all)
    }

    #[inline]
    pub fn matches<'a>(&self, attributes: impl Iterator<Item = (Name, &'a str)> + Clone) -> bool {
        let is_allowed = |(name, value)| {
            let allowed: &ValueSet = self.allowed.get(name);
            allowed.is_all() || allowed.contains(value)
        };
        self.required.iter().all(|required| attributes.clone().any(|(name, _)| name == *required))
            && attributes.clone().all(is_allowed)
            && self
                .demands
                .iter()
                .all(|demand| attributes.clone().any(|(name, value)| demand.get(name).contains(value)))
    }

    pub fn intersection(&self, other: &Self) -> Option<Self> {
        if self == other || other.is_free() {
            return Some(self.clone());
        } else if self.is_free() {
            return Some(other.clone());
        }
        let allowed = self.allowed.zip(&other.allowed, ValueSet::intersection);
        Self::new(allowed, [&self.required[..], &other.required].concat(), [&self.demands[..], &other.demands].concat())
    }

    /// Sets, perhaps overlapping, whose union is `self` less `other`.
    pub fn difference(&self, other: &Self) -> Vec<Self> {
        if self == other || other.is_free() {
            return Vec::new();
        } else if self.intersection(other).is_none() {
            return vec![self.clone()];
        }
        let within = |allowed| Self::new(allowed, self.required.clone(), self.demands.clone());
        let mut parts = Vec::new();
        for name in other.required.iter().filter(|name| !self.required.contains(name)) {
            let mut allowed = self.allowed.clone();
            allowed.set(*name, ValueSet::none());
            parts.extend(within(allowed));
        }
        parts.extend(other.demands.iter().filter_map(|demand| within(self.allowed.zip(demand, ValueSet::difference))));
        let stray = self.allowed.zip(&other.allowed, ValueSet::difference);
        if !is_void(&stray) {
            let demands = self.demands.iter().cloned().chain([stray]).collect();
            parts.extend(Self::new(self.allowed.clone(), self.required.clone(), demands));
        }
        parts
    }

    /// A superset of both.
    pub fn hull(&self, other: &Self) -> Self {
        let required = self.required.iter().copied().filter(|name| other.required.contains(name)).collect();
        Attributes { allowed: self.allowed.zip(&other.allowed, ValueSet::union), required, demands: Vec::new() }
    }

    /// The union, where it is plainly one conjunction.
    pub fn merged(&self, other: &Self) -> Option<Self> {
        if self.is_free() || other.is_free() {
            return Some(Self::free());
        } else if self.difference(other).is_empty() {
            return Some(other.clone());
        }
        let hull = self.hull(other);
        let is_exact = hull.difference(self).iter().all(|part| part.difference(other).is_empty());
        if is_exact { Some(hull) } else { other.difference(self).is_empty().then(|| self.clone()) }
    }

    /// The lists after an attribute is set to one of `values` or, with `None`, removed.
    pub fn edited(&self, name: Name, values: Option<&ValueSet>) -> Self {
        let mut edited = self.clone();
        edited.allowed.set(name, values.cloned().unwrap_or_else(ValueSet::none));
        edited.required.retain(|other| *other != name);
        edited.required.extend(values.map(|_| name));
        edited.required.sort();
        edited.demands.retain(|demand| demand.get(name).is_empty());
        edited
    }

    /// A superset of the lists after those of `later` are added, each replacing one of the same name.
    pub fn overridden(&self, later: &Self) -> Self {
        if *self == Self::none() {
            return later.clone();
        }
        let mut allowed = self.allowed.zip(&later.allowed, ValueSet::union);
        later.required.iter().for_each(|name| allowed.set(*name, later.allowed.get(*name).clone()));
        let mut required = [&self.required[..], &later.required].concat();
        required.sort();
        required.dedup();
        Attributes { allowed, required, demands: Vec::new() }
    }

    /// The attributes of a smallest member, each with the values that it may have there.
    pub fn smallest(&self) -> Vec<(Name, ValueSet)> {
        let mut chosen = Vec::new();
        self.assign(0, &mut chosen);
        let required = self.required.iter().map(|name| (*name, self.allowed.get(*name).clone()));
        required.chain(chosen).collect::<std::collections::BTreeMap<_, _>>().into_iter().collect()
    }
}
