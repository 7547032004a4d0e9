//! Short cuts to the steps that a runtime has worked out: most tags take one comparison, and a tag with attributes
//! tests only those values that can change where it leads.

use super::{Runtime, StateId, Target};
use crate::alphabet::{Name, Pattern, ValueSet};

const SLOTS: usize = 512;

/// So many lists of attribute names are kept for the tags of one name in one state.
const MOST_FORMS: usize = 32;

/// Recent steps, each in the one slot that its key has.
#[derive(Clone, Debug)]
pub(super) struct Recent<T>(Box<[(Key, T); SLOTS]>);

/// A state, a name, and for an end tag its frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Key(u64, u32);

impl Key {
    const NONE: Key = Key(u64::MAX, 0);

    #[inline(always)]
    pub fn new(state: StateId, name: Name, frame: u32) -> Self {
        Key(u64::from(state.0) << 32 | name.index() as u64, frame)
    }

    #[inline(always)]
    fn slot(self) -> usize {
        (self.0.wrapping_add(u64::from(self.1) << 16).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOTS.ilog2()))
            as usize
    }
}

impl<T: Copy> Recent<T> {
    /// `filler` is never given back.
    pub fn new(filler: T) -> Self {
        Recent(Box::new([(Key::NONE, filler); SLOTS]))
    }

    #[inline(always)]
    pub fn get(&self, key: Key) -> Option<T> {
        let (known, step) = &self.0[key.slot()];
        (*known == key).then_some(*step)
    }

    pub fn set(&mut self, key: Key, step: T) {
        self.0[key.slot()] = (key, step);
    }
}

/// The start tags that have these attributes in this order.
#[derive(Clone, Debug)]
pub(super) struct Form {
    digest: u64,
    /// Each with the sets that the patterns tell its values apart by.
    attributes: Vec<(Name, Vec<ValueSet>)>,
    /// Where they have led, by a bit for each set that held the value.
    known: Vec<(u64, Target)>,
}

impl Form {
    /// `None` if there are too many sets for a word.
    fn new(digest: u64, names: impl Iterator<Item = Name>, patterns: &[Pattern]) -> Option<Form> {
        let sets = |name: Name| {
            let lists = patterns.iter().flat_map(|pattern| &pattern.starts).map(|tags| &tags.attributes);
            let maps = lists.flat_map(|list| list.demands().iter().chain([list.allowed()]));
            let is_telling = |set: &&ValueSet| !set.is_all() && set.as_literals() != Some(&[]);
            let mut sets = Vec::from_iter(maps.map(|values| values.get(name)).filter(is_telling).cloned());
            sets.sort();
            sets.dedup();
            (name, sets)
        };
        let attributes = Vec::from_iter(names.map(sets));
        let fits = attributes.iter().map(|(_, sets)| sets.len()).sum::<usize>() <= u64::BITS as usize;
        fits.then_some(Form { digest, attributes, known: Vec::new() })
    }

    /// `None` if the attributes are not this form's.
    #[inline(always)]
    fn answers<'a>(&self, mut attributes: impl Iterator<Item = (Name, &'a str)>) -> Option<u64> {
        let mut answers = 0;
        for (own, sets) in &self.attributes {
            let (_, value) = attributes.next().filter(|(name, _)| name == own)?;
            for set in sets {
                answers = answers << 1 | u64::from(set.contains(value));
            }
        }
        attributes.next().is_none().then_some(answers)
    }
}

impl Runtime {
    /// Where a tag leads whose attributes decide that. `index` is that of its [`Start`](super::Start).
    #[inline(never)]
    pub(super) fn target_by_form<'a>(
        &mut self,
        index: usize,
        name: Name,
        attributes: impl Iterator<Item = (Name, &'a str)> + Clone,
    ) -> Target {
        let start = &mut self.starts[index];
        // A lone form needs no search, and checks the names anyway.
        let mut found = match &start.forms[..] {
            [only] => only.answers(attributes.clone()).map(|answers| (0, answers)),
            _ => None,
        };
        if found.is_none() {
            let names = attributes.clone().map(|(name, _)| name);
            let digest =
                names.clone().fold(0u64, |digest, name| digest.wrapping_mul(1021).wrapping_add(name.index() as u64));
            let mut form = start.forms.iter().position(|form| form.digest == digest);
            if form.is_none() && start.forms.len() < MOST_FORMS && attributes.clone().nth(64).is_none() {
                form = Some(start.forms.len());
                start.forms.extend(Form::new(digest, names, &start.choice.patterns));
                self.weight += 128 + 64 * attributes.clone().count();
            }
            found = form.and_then(|form| Some((form, start.forms.get(form)?.answers(attributes.clone())?)));
        }
        let Some((form, answers)) = found else { return self.target_by_patterns(index, name, attributes) };
        if let Some((_, target)) = start.forms[form].known.iter().find(|(known, _)| *known == answers) {
            return *target;
        }
        let target = self.target_by_patterns(index, name, attributes);
        let known = &mut self.starts[index].forms[form].known;
        known.truncate(MOST_FORMS);
        known.push((answers, target));
        target
    }
}
