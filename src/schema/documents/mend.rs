//! Changes the values in a word of a schema's type until it keeps the schema's other rules too. What cannot be mended
//! is discarded. Nothing here is trusted: the document is validated afterwards.

use super::tree::{Place, Tree};
use crate::alphabet::{Scope, words};
use crate::schema::Schema;
use crate::schema::constraints::Slot;
use crate::schema::datatype::Role;
use crate::schema::xsd::XSD_NAMESPACE;
use crate::stream::LiteralNames;
use indexmap::IndexSet;

/// How many values are tried for one place.
const CANDIDATES: usize = 200;

pub struct Mender<'a, 't> {
    pub tree: &'t mut Tree<'a>,
    pub schema: &'a Schema,
    /// What the prefixes in values stand for.
    pub scope: &'t mut Scope,
    pub random: fastrand::Rng,
}

impl<'a> Mender<'a, '_> {
    pub fn mend(&mut self) {
        self.schema.literal.iter().for_each(|literal| self.undeclarable_names(literal));
        self.tree.places(Slot::needs_scope).into_iter().for_each(|place| self.qualified_names(place));
        self.entities();
        self.distinguish_keys();
        let ids = self.ids();
        self.references(ids);
        self.resolve_keys();
    }

    /// A value for a place that passes a test: the one that it has if that does, and else one like it.
    pub(super) fn fitting(
        &mut self,
        place: Place,
        first_number: usize,
        is_good: impl Fn(&str) -> bool,
    ) -> Option<String> {
        let own = self.tree.value(place).map(str::to_owned);
        if own.as_deref().is_some_and(&is_good) {
            return own;
        }
        let values = self.tree.values(place);
        let stem = own.or_else(|| values.example())?;
        let numbered =
            (first_number..).take(8).flat_map(|number| [number.to_string(), format!("{}{number}", stem.trim())]);
        let random = (0..CANDIDATES).map_while(|_| values.sample(&mut self.random));
        numbered.chain(random).find(|value| values.contains(value) && is_good(value))
    }

    /// Discards what has a prefix that no element around it may declare.
    fn undeclarable_names(&mut self, literal: &LiteralNames) {
        for index in 0..self.tree.elements.len() {
            let name = self.tree.elements[index].name;
            for (prefix, uri) in literal.inherited(name).into_iter().filter(|(prefix, _)| !prefix.is_empty()) {
                let mut around = std::iter::successors(Some(index), |inner| self.tree.elements[*inner].parent);
                let declares = |outer: usize| {
                    literal.elements.get(&self.tree.elements[outer].name).is_some_and(|it| it.may_declare(prefix, uri))
                };
                if around.any(declares) {
                    continue;
                }
                let attributes = self.tree.attributes(index).iter().map(|(name, _)| name.name());
                let attributes: Vec<_> = attributes.filter(|name| name.namespace().uri() == uri).collect();
                attributes.into_iter().for_each(|name| self.tree.discard(index, Some(name)));
                self.tree.elements[index].is_unwanted |= name.namespace().uri() == uri;
            }
        }
    }

    /// Binds the prefixes in a value, or changes them, so that it names what its type allows.
    fn qualified_names(&mut self, place: Place) {
        let Some(value) = self.tree.value(place).map(str::to_owned) else { return };
        let Some(datatype) = place.slot.types.iter().find(|it| it.accepts(&value)) else { return };
        let is_valid = datatype.value(&value, &|prefix| self.scope.resolve(prefix).map(String::from)).is_ok();
        if !is_valid {
            let listed = datatype.listed_names();
            let spelt: Vec<String> = words(&value).map(|word| self.qualified(word, &listed)).collect();
            self.tree.set(place, spelt.join(" "));
        }
    }

    /// A name with the word's local part, in the namespace that `listed` has for that.
    fn qualified(&mut self, word: &str, listed: &[(String, String)]) -> String {
        let (prefix, local) = word.split_once(':').unwrap_or(("", word));
        let uri = match listed.iter().find(|(_, known)| known == local) {
            Some((uri, _)) if !uri.is_empty() => uri,
            _ => return local.to_owned(),
        };
        let wishes = [prefix, if uri == XSD_NAMESPACE { "xs" } else { "" }].map(String::from).into_iter();
        let mut prefixes = wishes.chain((1..).map(|number| format!("q{number}")));
        let prefix = prefixes.find(|it| self.scope.resolve(it).is_none_or(|bound| bound == uri)).unwrap_or_default();
        if self.scope.resolve(&prefix).is_none() {
            *self.scope = self.scope.with(&prefix, uri);
        }
        format!("{prefix}:{local}")
    }

    /// The places whose values have a role.
    fn with_role(&self, role: Role) -> Vec<Place<'a>> {
        let has_role = |place: &Place| {
            let Some(value) = self.tree.value(*place) else { return false };
            let mut has_it = false;
            let datatype = place.slot.types.iter().find(|datatype| datatype.accepts(value));
            datatype.into_iter().for_each(|it| it.each_reference(value, &mut |own, _| has_it |= own == role));
            has_it
        };
        self.tree.places(|slot| slot.role().is_some()).into_iter().filter(has_role).collect()
    }

    /// Gives a place one of `targets`, unless all its words are among them. Says whether that could be done.
    fn point_at(&mut self, place: Place, targets: &IndexSet<String>) -> bool {
        if self.tree.value(place).is_none_or(|value| words(value).all(|word| targets.contains(word))) {
            return true;
        }
        let values = self.tree.values(place);
        let target = targets.iter().take(CANDIDATES).find(|target| values.contains(target));
        target.map(|target| self.tree.set(place, target.clone())).is_some()
    }

    fn entities(&mut self) {
        let declared = self.schema.checks.entities.iter().cloned().collect();
        for place in self.with_role(Role::Entity) {
            if !self.point_at(place, &declared) {
                self.tree.discard(place.element, place.attribute);
            }
        }
    }

    fn ids(&mut self) -> IndexSet<String> {
        let mut ids = IndexSet::<String>::new();
        for place in self.with_role(Role::Id) {
            let is_new = |value: &str| words(value).all(|word| !ids.contains(word));
            match self.fitting(place, ids.len(), is_new) {
                Some(value) => {
                    ids.extend(words(&value).map(String::from));
                    self.tree.set(place, value);
                }
                None => self.tree.discard(place.element, place.attribute),
            }
        }
        ids
    }

    fn references(&mut self, mut ids: IndexSet<String>) {
        let mut vacant = self.tree.places(|slot| slot.role() == Some(Role::Id));
        vacant.retain(|place| place.attribute.is_some() && self.tree.value(*place).is_none());
        for place in self.with_role(Role::IdRef) {
            if self.point_at(place, &ids) {
                continue;
            }
            // No ID will do, so an element that may have one gets it.
            let wanted = words(self.tree.value(place).unwrap_or_default()).next().unwrap_or_default().to_owned();
            match vacant.iter().position(|other| self.tree.values(*other).contains(&wanted)) {
                Some(index) => {
                    self.tree.set(vacant.remove(index), wanted.clone());
                    self.tree.set(place, wanted.clone());
                    ids.insert(wanted);
                }
                None => self.tree.discard(place.element, place.attribute),
            }
        }
    }
}
