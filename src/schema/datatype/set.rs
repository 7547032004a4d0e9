//! Simple types as value sets.
//!
//! The outline of a type is the product of the checks that are regular, with the rule for white space folded in. The
//! other checks are its residue. A text in the outline is a member if the residue follows from what else is known.

use super::check::{Check, Measure};
use super::kind::Primitive;
use super::value::Datum;
use super::{SimpleType, Variety, WhiteSpace};
use crate::alphabet::{Datatype, Language, Scalar, ValueSet};
use std::any::Any;
use std::sync::Arc;

/// Hints are not made longer than this.
const LONGEST_HINT: usize = 1 << 20;

#[derive(Debug)]
pub(super) struct Outline {
    language: Language,
    /// `None` if not even the reading of a text is captured exactly.
    residue: Option<Vec<Check>>,
}

impl SimpleType {
    /// The valid texts, before their white space is normalised. Qualified names are judged without a scope.
    pub fn value_set(&self) -> ValueSet {
        let definition = self.definition();
        let listed = definition.checks.iter().find_map(|check| match check {
            Check::Enumeration(values) => {
                Some(values.values().filter(|text| self.normalize(text) == **text && self.accepts(text)))
            }
            _ => None,
        });
        let members = || self.members().iter().fold(ValueSet::none(), |all, member| all.union(&member.value_set()));
        let own = || ValueSet::of_datatype(Arc::new(self.clone()));
        match (&definition.variety, definition.white_space, listed) {
            (Variety::Atomic(Primitive::String), ..) if definition.checks.is_empty() => ValueSet::all(),
            (Variety::Atomic(Primitive::String), WhiteSpace::Preserve, Some(texts)) => ValueSet::literals(texts),
            (Variety::Atomic(Primitive::String | Primitive::Uri), WhiteSpace::Collapse, Some(texts)) => {
                ValueSet::tokens(texts)
            }
            (Variety::Atomic(Primitive::String), WhiteSpace::Preserve | WhiteSpace::Replace, None)
                if matches!(definition.checks[..], [Check::Count(Measure::MinLength, 1)]) =>
            {
                ValueSet::non_empty()
            }
            (Variety::Union(_), ..) if definition.checks.is_empty() => members(),
            _ => own(),
        }
    }

    /// The qualified names that it or its parts enumerate, each as a namespace and a local part.
    pub fn listed_names(&self) -> Vec<(String, String)> {
        let parts = self.members().iter().chain(self.item());
        let mut names: Vec<_> = parts.flat_map(SimpleType::listed_names).collect();
        for check in &self.definition().checks {
            let Check::Enumeration(values) = check else { continue };
            let items = values
                .keys()
                .flat_map(|it| if let Datum::List(items) = it { &items[..] } else { std::slice::from_ref(it) });
            names.extend(items.filter_map(|item| match item {
                Datum::Name(uri, local) => Some((uri.clone()?, local.to_string())),
                _ => None,
            }));
        }
        names
    }

    /// What tells the type's way of reading a text from every other.
    pub fn reading_key(&self) -> String {
        let parts: Vec<_> = self.members().iter().chain(self.item()).map(Datatype::key).collect();
        format!(
            "{:?} {} {:?} ({})",
            self.primitive(),
            self.item().is_some(),
            self.definition().white_space,
            parts.join(", ")
        )
    }

    fn known_outline(&self) -> &Outline {
        self.0
            .outline
            .get_or_init(|| self.draw_outline().unwrap_or(Outline { language: Language::all(), residue: None }))
    }

    fn draw_outline(&self) -> Option<Outline> {
        let definition = self.definition();
        let mut parts = self.members().iter().chain(self.item());
        let is_read_exactly = parts.all(|part| part.fills_outline(&[]));
        let mut language = match &definition.variety {
            Variety::Atomic(primitive) => primitive.language()?,
            Variety::List(item) => item.outline().list()?,
            Variety::Union(members) => {
                members.iter().try_fold(Language::of_literals([])?, |all, member| all.union(&member.outline()))?
            }
        };
        let mut residue = Vec::new();
        for check in &definition.checks {
            let narrower = check.language(&definition.variety).and_then(|passing| match definition.variety {
                // How a union normalises a text depends on the member that reads it.
                Variety::Union(_) if self.ignores_padding() => language.intersection(&passing.before_collapsing()?),
                Variety::Union(_) => None,
                _ => language.intersection(&passing),
            });
            match narrower {
                Some(narrower) => language = narrower,
                None => residue.push(check.clone()),
            }
        }
        let language = match definition.white_space {
            WhiteSpace::Preserve => language,
            WhiteSpace::Replace => language.before_replacing()?,
            WhiteSpace::Collapse => language.before_collapsing()?,
        };
        Some(Outline { language, residue: is_read_exactly.then_some(residue) })
    }

    /// Whether the type's definition alone shows that its texts are valid for `other`, as a restriction's are.
    fn restricts(&self, other: &SimpleType) -> bool {
        let is_implied =
            |check: &Check| self.definition().checks.iter().any(|own| own.implies(check) || own.key() == check.key());
        let reads_within = match (self.item(), other.item()) {
            // An enumeration would compare values that the two item types may read differently.
            (Some(item), Some(wider)) if !other.is_enumeration() => item.value_set().is_subset(&wider.value_set()),
            _ => self.reading_key() == other.reading_key(),
        };
        reads_within && other.definition().checks.iter().all(is_implied)
    }

    fn length_hint(&self, length: usize) -> Option<String> {
        let unit = match &self.definition().variety {
            Variety::Atomic(Primitive::String | Primitive::Uri) => "x".into(),
            Variety::Atomic(Primitive::Hex) => "00".into(),
            Variety::List(item) => item.value_set().example()? + " ",
            _ => return None,
        };
        (length <= LONGEST_HINT).then(|| unit.repeat(length).trim_end().into())
    }
}

impl Datatype for SimpleType {
    fn name(&self) -> String {
        self.definition().name.clone()
    }

    fn key(&self) -> Arc<str> {
        let checks = || self.definition().checks.iter().map(Check::key).collect::<Vec<_>>().join(", ");
        // An ID has the texts of a name, but an element that has one must not pass for an element that has the other.
        self.0.key.get_or_init(|| format!("{} [{}] {:?}", self.reading_key(), checks(), self.role()).into()).clone()
    }

    fn contains(&self, text: &str) -> bool {
        self.accepts(text)
    }

    fn refusal(&self, text: &str) -> Option<String> {
        self.value_in(text, None).err()
    }

    fn outline(&self) -> Language {
        self.known_outline().language.clone()
    }

    fn fills_outline(&self, known: &[&dyn Datatype]) -> bool {
        let known: Vec<&SimpleType> =
            known.iter().filter_map(|datatype| (*datatype as &dyn Any).downcast_ref()).collect();
        let is_implied = |check: &Check| {
            let alike = known.iter().filter(|other| other.reading_key() == self.reading_key());
            alike.flat_map(|other| &other.definition().checks).any(|own| own.implies(check))
        };
        known.iter().any(|other| other.restricts(self))
            || self.known_outline().residue.as_ref().is_some_and(|residue| residue.iter().all(is_implied))
    }

    fn hints(&self) -> Vec<String> {
        let mut hints: Vec<String> =
            self.primitive().map_or(&[][..], Primitive::hints).iter().map(|hint| hint.to_string()).collect();
        hints.extend(self.members().iter().chain(self.item()).flat_map(Datatype::hints));
        for check in &self.definition().checks {
            match check {
                Check::Enumeration(values) => drop(hints.splice(..0, values.values().cloned())),
                Check::Bound(bound) => {
                    hints.push(bound.text.clone());
                    let near = |number: f64| [1.0, -1.0, 1e-3, -1e-3].map(|step| (number + step).to_string());
                    hints.extend(bound.text.parse().into_iter().flat_map(near));
                }
                Check::Count(_, limit) => {
                    let lengths = [*limit, limit.saturating_add(1), limit.saturating_sub(1)];
                    // Short texts come from the outline, which finds the shortest.
                    hints.extend(
                        lengths
                            .into_iter()
                            .filter(|length| *length > 256)
                            .filter_map(|length| self.length_hint(length)),
                    );
                }
                Check::Shape(_) | Check::Pattern(_) => {}
            }
        }
        hints
    }

    fn guess(&self, random: &mut fastrand::Rng) -> Option<String> {
        let definition = self.definition();
        if let Some(Check::Enumeration(values)) =
            definition.checks.iter().find(|check| matches!(check, Check::Enumeration(_)))
        {
            return random.choice(values.values()).cloned();
        }
        let guess = match &definition.variety {
            Variety::Atomic(primitive) => (0..4).map(|_| primitive.guess(random)).find(|guess| self.accepts(guess)),
            Variety::List(item) => (0..random.usize(1..4))
                .map(|_| item.guess(random))
                .collect::<Option<Vec<_>>>()
                .map(|items| items.join(" ")),
            Variety::Union(members) => random.choice(members)?.guess(random),
        };
        guess.filter(|guess| self.accepts(guess)).or_else(|| {
            let sample = self.known_outline().language.sample(random)?;
            // Validators disagree on whether an unsigned number may have a sign.
            let unsigned = sample.strip_prefix(['+', '-']).filter(|unsigned| self.accepts(unsigned));
            Some(unsigned.unwrap_or(&sample).to_owned())
        })
    }

    fn ignores_padding(&self) -> bool {
        match &self.definition().variety {
            Variety::Union(members) => members.iter().all(Datatype::ignores_padding),
            _ => self.definition().white_space == WhiteSpace::Collapse,
        }
    }

    fn is_enumeration(&self) -> bool {
        SimpleType::is_enumeration(self)
    }

    fn scalar(&self) -> Option<Scalar> {
        self.own_scalar()
    }
}
