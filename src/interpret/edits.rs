//! The attributes that a program gives to a start tag.

use crate::alphabet::{Name, QName, Scope};
use crate::stream::{Tag, prefixes_in};
use std::ops::Range;

/// Reused from tag to tag, so that it soon stops allocating.
#[derive(Default)]
pub struct Edits {
    attributes: Vec<(QName, Range<usize>)>,
    values: String,
    removed: Vec<Name>,
    /// What the prefixes in spread values stand for.
    lender: Option<Scope>,
}

impl Edits {
    pub fn clear(&mut self) {
        self.attributes.clear();
        self.values.clear();
        self.removed.clear();
        self.lender = None;
    }

    pub fn set(&mut self, name: &QName, value: &str) {
        self.set_among(self.attributes.len(), name, value);
    }

    /// Only the first `earlier` attributes can have the same name.
    fn set_among(&mut self, earlier: usize, name: &QName, value: &str) {
        let range = self.values.len()..self.values.len() + value.len();
        self.values.push_str(value);
        match self.attributes[..earlier].iter_mut().find(|(known, _)| known.name() == name.name() && known == name) {
            Some((_, known)) => *known = range,
            None => self.attributes.push((name.clone(), range)),
        }
    }

    pub fn spread(&mut self, tag: &impl Tag) {
        let earlier = self.attributes.len();
        tag.attributes().for_each(|(name, value)| self.set_among(earlier, name, value));
        let Some(scope) = tag.lender().or(tag.scope()) else { return };
        self.lender = Some(match self.lender.take().filter(|earlier| !earlier.is(scope)) {
            None => scope.clone(),
            Some(earlier) => {
                let used = tag.attributes().flat_map(|(_, value)| prefixes_in(value));
                earlier.with_all(used.filter_map(|prefix| Some((prefix, scope.resolve(prefix)?))))
            }
        });
    }

    pub fn remove(&mut self, name: Name) {
        self.attributes.retain(|(known, _)| known.name() != name);
        self.removed.push(name);
    }

    fn attributes(&self) -> impl Iterator<Item = (&QName, &str)> + Clone {
        self.attributes.iter().map(|(name, value)| (name, &self.values[value.clone()]))
    }

    fn get(&self, name: &QName) -> Option<&str> {
        self.attributes().find(|(known, _)| known.name() == name.name() && *known == name).map(|(_, value)| value)
    }
}

/// A new tag.
impl Tag for (&QName, &Edits) {
    fn name(&self) -> &QName {
        self.0
    }

    fn attributes(&self) -> impl Iterator<Item = (&QName, &str)> + Clone {
        self.1.attributes()
    }

    fn lender(&self) -> Option<&Scope> {
        self.1.lender.as_ref()
    }
}

/// A copied tag with changes. An attribute that is replaced keeps its position.
pub struct Edited<'a, T>(pub &'a T, pub &'a Edits);

impl<T: Tag> Tag for Edited<'_, T> {
    fn name(&self) -> &QName {
        self.0.name()
    }

    fn attributes(&self) -> impl Iterator<Item = (&QName, &str)> + Clone {
        let Edited(tag, edits) = *self;
        let kept = tag.attributes().filter_map(|(name, value)| {
            edits.get(name).or((!edits.removed.contains(&name.name())).then_some(value)).map(|value| (name, value))
        });
        kept.chain(edits.attributes().filter(|(name, _)| tag.attributes().all(|(known, _)| known != *name)))
    }

    fn scope(&self) -> Option<&Scope> {
        self.0.scope()
    }

    fn lender(&self) -> Option<&Scope> {
        self.1.lender.as_ref().or(self.0.lender())
    }
}
