//! Mends a document's `unique`, `key` and `keyref` constraints.

use super::mend::Mender;
use super::tree::Place;
use crate::alphabet::{Name, Scope};
use crate::schema::datatype::Value;
use crate::schema::identity::{Category, Key, Path as KeyPath, XPath};
use rustc_hash::FxHashSet;

/// How many rows of a key are tried as the target of a reference.
const TARGETS: usize = 32;

/// An element that a key selects, and for each field the one place that it stands for.
struct Row<'a> {
    element: usize,
    fields: Vec<Option<Place<'a>>>,
}

impl<'a> Mender<'a, '_> {
    /// Each element that declares a key, with the key's index.
    fn declared_keys(&self) -> Vec<(usize, usize)> {
        let forms = self.tree.elements.iter().enumerate().filter_map(|(owner, element)| Some((owner, element.form?)));
        forms.flat_map(|(owner, form)| form.keys.iter().map(move |key| (owner, *key))).collect()
    }

    pub(super) fn distinguish_keys(&mut self) {
        for (owner, key) in self.declared_keys() {
            let key = &self.schema.checks.keys[key];
            if !matches!(key.category, Category::Reference(_)) {
                self.distinguish(owner, key);
            }
        }
    }

    pub(super) fn resolve_keys(&mut self) {
        let (all, declared) = (&self.schema.checks.keys, self.declared_keys());
        for &(owner, key) in &declared {
            if let Category::Reference(referred) = all[key].category {
                let inside = owner..self.tree.elements[owner].after;
                let holder = declared.iter().find(|(at, key)| *key == referred && inside.contains(at));
                let targets = holder.map(|(at, _)| self.rows(*at, &all[referred])).unwrap_or_default();
                self.resolve(owner, &all[key], &targets);
            }
        }
    }

    /// The elements that a union of paths leads to, each with the path that does.
    fn selected(&self, from: usize, xpath: &'a XPath) -> Vec<(usize, &'a KeyPath)> {
        let (mut open, mut afters, mut found) = (Vec::<(usize, Name)>::new(), Vec::<usize>::new(), Vec::new());
        for index in from..self.tree.elements[from].after {
            while afters.pop_if(|after| *after <= index).is_some() {
                open.pop();
            }
            open.push((open.len(), self.tree.elements[index].name));
            afters.push(self.tree.elements[index].after);
            found.extend(xpath.paths.iter().filter(|path| path.reaches(0, &open)).map(|path| (index, path)));
        }
        found
    }

    fn rows(&mut self, owner: usize, key: &'a Key) -> Vec<Row<'a>> {
        let mut elements: Vec<usize> = self.selected(owner, &key.selector).into_iter().map(|it| it.0).collect();
        elements.dedup();
        let row = |element| Row { element, fields: key.fields.iter().map(|it| self.field(element, it)).collect() };
        elements.into_iter().map(row).collect()
    }

    /// The place that has a field's value, or else could have. A field may have only one, so others are discarded.
    fn field(&mut self, element: usize, field: &'a XPath) -> Option<Place<'a>> {
        let mut places: Vec<Place> = Vec::new();
        for (holder, path) in self.selected(element, field) {
            let is_meant = |place: &Place| match (path.attribute, place.attribute) {
                (Some(test), Some(name)) => test.admits(name),
                (test, name) => test.is_none() && name.is_none(),
            };
            let before = places.len();
            places.extend(self.tree.places_of(holder).filter(is_meant).filter(|it| !it.slot.types.is_empty()));
            // An element with no simple value cannot be a field.
            self.tree.elements[holder].is_unwanted |= path.attribute.is_none() && places.len() == before;
        }
        places.dedup_by_key(|place| (place.element, place.attribute));
        let (there, vacant): (Vec<Place>, Vec<Place>) = places.into_iter().partition(|it| self.text(*it).is_some());
        there.iter().skip(1).for_each(|place| self.tree.discard(place.element, place.attribute));
        there.first().or(vacant.first()).copied()
    }

    fn text(&self, place: Place<'a>) -> Option<&str> {
        self.tree.value(place).or(place.slot.default.as_deref()).or(place.attribute.is_none().then_some(""))
    }

    /// The values of a row's fields, if it has them all.
    fn tuple(&self, row: &Row<'a>) -> Option<Vec<Value>> {
        row.fields.iter().map(|field| field.and_then(|place| meaning(place, self.text(place)?, self.scope))).collect()
    }

    fn distinguish(&mut self, owner: usize, key: &'a Key) {
        let mut seen = FxHashSet::<Vec<Value>>::default();
        for row in self.rows(owner, key) {
            for &place in row.fields.iter().flatten().filter(|_| key.category == Category::Key) {
                if self.text(place).is_none()
                    && let Some(value) = self.fitting(place, seen.len(), |_| true)
                {
                    self.tree.set(place, value);
                }
            }
            let is_fine = match self.tuple(&row) {
                Some(tuple) => self.unseen(&row, tuple, &seen).is_some_and(|tuple| seen.insert(tuple)),
                None => key.category == Category::Unique,
            };
            self.tree.elements[row.element].is_unwanted |= !is_fine;
        }
    }

    /// Changes one field of a row if need be, so that its values are not among those seen.
    fn unseen(&mut self, row: &Row<'a>, tuple: Vec<Value>, seen: &FxHashSet<Vec<Value>>) -> Option<Vec<Value>> {
        if !seen.contains(&tuple) {
            return Some(tuple);
        }
        let scope = self.scope.clone();
        for (index, place) in row.fields.iter().flatten().copied().enumerate() {
            let changed = |text: &str| {
                let mut changed = tuple.clone();
                changed[index] = meaning(place, text, &scope)?;
                Some(changed).filter(|changed| !seen.contains(changed))
            };
            if let Some(text) = self.fitting(place, seen.len(), |text| changed(text).is_some()) {
                self.tree.set(place, text.clone());
                return changed(&text);
            }
        }
        None
    }

    fn resolve(&mut self, owner: usize, key: &'a Key, targets: &[Row<'a>]) {
        let kept = targets.iter().filter(|row| !self.tree.elements[row.element].is_unwanted);
        let whole: Vec<(&Row, Vec<Value>)> = kept.filter_map(|row| Some((row, self.tuple(row)?))).collect();
        let known: FxHashSet<&Vec<Value>> = whole.iter().map(|(_, tuple)| tuple).collect();
        for row in self.rows(owner, key) {
            if self.tuple(&row).is_none_or(|tuple| known.contains(&tuple)) {
                continue;
            }
            let places: Vec<Place> = row.fields.iter().flatten().copied().collect();
            let texts_of = |(target, tuple): &(&Row<'a>, Vec<Value>)| -> Option<Vec<String>> {
                let text = |((from, to), value): ((&Place<'a>, &Place), &Value)| {
                    let text = self.text(*from).filter(|text| self.tree.values(*to).contains(text))?;
                    (meaning(*to, text, self.scope).as_ref() == Some(value)).then(|| text.to_owned())
                };
                target.fields.iter().flatten().zip(&places).zip(tuple).map(text).collect()
            };
            match whole.iter().take(TARGETS).find_map(texts_of) {
                Some(texts) => places.into_iter().zip(texts).for_each(|(place, text)| self.tree.set(place, text)),
                None => places.first().into_iter().for_each(|it| self.tree.discard(it.element, it.attribute)),
            }
        }
    }
}

fn meaning(place: Place, text: &str, scope: &Scope) -> Option<Value> {
    place.slot.types.iter().find_map(|it| it.value(text, &|prefix| scope.resolve(prefix).map(String::from)).ok())
}
