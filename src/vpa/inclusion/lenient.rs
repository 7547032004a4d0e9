//! Lets arbitrary text pass for a datatype, which is then checked at run time.

use crate::alphabet::{Attributes, Parts, Pattern, StartTags, ValueSet};
use crate::vpa::{Automaton, Label};
use crate::vpe::Guard;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::collections::BTreeSet;

#[derive(Default)]
pub(super) struct Lenience {
    known: FxHashMap<(Guard, Guard), (Guard, Vec<String>)>,
    pub deferred: BTreeSet<(Label, String)>,
}

impl Lenience {
    /// Takes from each of `wanted` the datatypes that `written` can be neither proved to fit nor shown to miss, and
    /// gives those.
    pub fn relax<'g>(
        &mut self,
        automaton: &mut Automaton,
        written: Guard,
        wanted: impl Iterator<Item = &'g mut Guard>,
    ) -> Vec<String> {
        let mut all = Vec::new();
        for wanted in wanted.filter(|wanted| **wanted != written && **wanted != Guard::TEXT) {
            let (relaxed, datatypes) = self.known.entry((written, *wanted)).or_insert_with(|| {
                let (pattern, datatypes) = relax(automaton.pattern(written), automaton.pattern(*wanted));
                let relaxed = if datatypes.is_empty() { *wanted } else { automaton.guard(&pattern) };
                (relaxed, if automaton.meets(written, relaxed) { datatypes } else { Vec::new() })
            });
            all.extend(datatypes.iter().cloned());
            *wanted = *relaxed;
        }
        all
    }

    pub fn defer(&mut self, label: Label, datatypes: &[String]) {
        self.deferred.extend(datatypes.iter().map(|datatype| (label, datatype.clone())));
    }
}

fn relax(written: &Pattern, wanted: &Pattern) -> (Pattern, Vec<String>) {
    let datatypes = RefCell::new(Vec::new());
    let values = |wanted: &ValueSet, written: &ValueSet| {
        let is_open = || match written.has_computed_number() {
            true => !written.intersection(wanted).is_empty(),
            false => !written.has_datatype() || written.difference(wanted).example().is_none(),
        };
        if !wanted.has_datatype() || written.as_literals().is_some() || written.is_subset(wanted) || !is_open() {
            return wanted.clone();
        }
        datatypes.borrow_mut().push(wanted.for_texts());
        wanted.without_datatypes()
    };
    let given = written.hull(&Pattern::none());
    let tags = |tags: &StartTags| {
        let Some(given) = given.starts.first() else { return tags.clone() };
        let allowed = tags.attributes.allowed().zip(given.attributes.allowed(), values);
        let relaxed = Attributes::new(allowed, tags.attributes.required().to_vec(), tags.attributes.demands().to_vec());
        StartTags { names: tags.names.clone(), attributes: relaxed.map_or_else(|| tags.attributes.clone(), Into::into) }
    };
    let texts = values(&wanted.texts, &written.texts).intersection(&ValueSet::non_empty());
    let pattern = Parts { starts: wanted.starts.iter().map(tags).collect(), texts, ..Parts::clone(wanted) }.into();
    (pattern, datatypes.into_inner())
}
