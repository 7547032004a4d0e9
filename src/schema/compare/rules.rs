//! Compares what two schemas demand beyond their types. It fails closed: a demand of the bigger schema is proved only
//! if every element of the smaller that it could concern is under the same demand, with values that compare alike.

use super::Documents;
use crate::alphabet::{Datatype, Name, Pattern, QName};
use crate::schema::constraints::{Form, Slot};
use crate::schema::datatype::{Role, SimpleType};
use crate::schema::identity::{Category, Key, Test};
use crate::schema::{Constraint, Rule, Schema};
use crate::stream::{LiteralElement, Occasion, XSI_NAMESPACE};
use crate::vpe::{Node, Types};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// One form of an element that a document may have.
struct Element<'a> {
    tags: &'a Pattern,
    form: Option<&'a Form>,
}

/// An attribute, or `None` for the text.
type Part = Option<Name>;

impl<'a> Element<'a> {
    fn may_be(&self, name: Option<Name>) -> bool {
        name.is_none_or(|name| self.tags.starts.iter().any(|tags| tags.names.contains(name)))
    }

    fn may_have(&self, part: Part) -> bool {
        part.is_none_or(|name| !self.tags.attribute_values(name).is_empty())
    }

    fn slot(&self, part: Part) -> Option<&'a Slot> {
        self.form?.slots().find(|(own, _)| *own == part).map(|(_, slot)| slot)
    }

    /// Tells apart the forms of one declaration.
    fn named_type(&self) -> Vec<Arc<str>> {
        self.slot(Some(Name::new(XSI_NAMESPACE, "type"))).map(keys).unwrap_or_default()
    }
}

fn keys(slot: &Slot) -> Vec<Arc<str>> {
    slot.types.iter().map(Datatype::key).collect()
}

struct Side<'a> {
    schema: &'a Schema,
    elements: Vec<Element<'a>>,
}

impl<'a> Side<'a> {
    fn of(types: &'a Types, documents: &'a Documents) -> Self {
        let schema = &*documents.schema;
        let element = |vpe| match types.node(vpe) {
            Node::Element(it) => Some(Element { tags: types.pattern(it.open), form: schema.checks.forms.get(&vpe) }),
            _ => None,
        };
        Side { schema, elements: types.reachable(documents.root, |_| true).into_iter().filter_map(element).collect() }
    }

    fn forms(&self) -> impl Iterator<Item = &'a Form> {
        self.elements.iter().filter_map(|element| element.form)
    }

    fn named(&self, name: Option<Name>) -> impl Iterator<Item = &Element<'a>> {
        self.elements.iter().filter(move |element| element.may_be(name))
    }

    /// The slots that have a rule, without repeats.
    fn ruled(&self) -> BTreeMap<Constraint, Vec<&'a Slot>> {
        let mut ruled = BTreeMap::<Constraint, Vec<&Slot>>::new();
        for form in self.forms() {
            for (attribute, slot) in form.slots() {
                let Some(rule) = slot.rule() else { continue };
                ruled.entry(Constraint { rule, attribute, element: form.name }).or_default().push(slot);
            }
        }
        ruled
    }

    /// How the values of a key's fields are compared, by where they stand. `None` if some place has two ways.
    fn readings(&self, key: &Key, places: &Side) -> Option<BTreeMap<Field, Reading>> {
        let mut readings = BTreeMap::new();
        for path in key.fields.iter().flat_map(|field| &field.paths) {
            let selected = key.selector.paths.iter().map(|selected| selected.last_step().unwrap_or(Test::Any));
            let holders: Vec<Test> = path.last_step().map_or_else(|| selected.collect(), |last| vec![last]);
            for element in &self.elements {
                let name = element.tags.start_names().as_single();
                let is_holder = name.is_none_or(|name| holders.iter().any(|test| test.admits(name)));
                let parts: Vec<Part> = match path.attribute {
                    None => vec![None],
                    Some(Test::Exactly(name)) => vec![Some(name)],
                    Some(_) => return None,
                };
                for part in parts.into_iter().filter(|_| is_holder && places.named(name).next().is_some()) {
                    let reading = Reading::of(element, part);
                    let field = Field { element: name, named_type: element.named_type(), part };
                    (*readings.entry(field).or_insert(reading.clone()) == reading).then_some(())?;
                }
            }
        }
        Some(readings)
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Field {
    element: Option<Name>,
    named_type: Vec<Arc<str>>,
    part: Part,
}

#[derive(Clone, PartialEq)]
struct Reading {
    /// `None` if the part cannot be there.
    comparison: Option<Vec<String>>,
    default: Option<String>,
    is_nillable: bool,
}

impl Reading {
    fn of(element: &Element, part: Part) -> Self {
        let slot = element.slot(part);
        // A nil form has no type of its own, and reads as its declaration's others do.
        let types = slot.map(|slot| slot.types.iter().map(SimpleType::reading_key).collect());
        Reading {
            comparison: element.may_have(part).then(|| types.unwrap_or_default()),
            default: slot.and_then(|slot| slot.default.clone()),
            is_nillable: part.is_none() && element.form.is_some_and(|form| form.is_nillable),
        }
    }

    /// Whether a key that holds with values read in this way holds with `other` too.
    fn implies(&self, other: &Reading) -> bool {
        self == other || self.comparison.is_none() && other.default.is_none()
    }
}

/// What the bigger schema demands of some document of the smaller, and the smaller is not known to, as a clause.
pub fn unproved(types: &Types, smaller: &Documents, bigger: &Documents) -> Option<String> {
    if bigger.schema.checks.forms.is_empty() && bigger.schema.literal.is_none() {
        return None;
    }
    let (smaller, bigger) = (Side::of(types, smaller), Side::of(types, bigger));
    let constraint = unproved_slot(&smaller, &bigger).or_else(|| unproved_key(&smaller, &bigger));
    constraint.map(|it| it.to_string()).or_else(|| unproved_spelling(&smaller, &bigger))
}

fn unproved_slot(smaller: &Side, bigger: &Side) -> Option<Constraint> {
    let mut reference = None;
    for (constraint, demanded) in bigger.ruled() {
        let (part, defaults) = (constraint.attribute, demanded.iter().filter_map(|slot| slot.default.as_ref()));
        let defaults: BTreeSet<&String> = defaults.collect();
        let known: BTreeSet<Arc<str>> = demanded.iter().flat_map(|slot| keys(slot)).collect();
        let is_met = |own: &Slot| {
            let is_alike = |datatype: &SimpleType| {
                let has_one_role = datatype.members().is_empty() && !datatype.needs_scope();
                datatype.role() == demanded[0].role() && (has_one_role || known.contains(&datatype.key()))
            };
            own.types.iter().all(is_alike) && defaults.iter().all(|default| own.default.as_ref() == Some(default))
        };
        let concerned = smaller.named(constraint.element).filter(|it| it.may_have(part) || !defaults.is_empty());
        let concerned: Vec<&Element> = concerned.collect();
        if concerned.is_empty() {
            continue;
        }
        let lacks_entity = constraint.rule == Rule::Entity
            && !smaller.schema.checks.entities.is_subset(&bigger.schema.checks.entities);
        if lacks_entity || !concerned.iter().all(|element| element.slot(part).is_some_and(is_met)) {
            return Some(constraint);
        }
        reference = reference.or(Some(constraint).filter(|it| it.rule == Rule::IdReference));
    }
    // A reference that the smaller resolves needs its target to be an ID for the bigger too.
    let is_kept = |id: &Constraint| {
        let is_id = |slot: &Slot| slot.types.iter().all(|it| it.role() == Some(Role::Id));
        bigger
            .named(id.element)
            .filter(|it| it.may_have(id.attribute))
            .all(|it| it.slot(id.attribute).is_some_and(is_id))
    };
    reference.filter(|_| !smaller.ruled().keys().filter(|it| it.rule == Rule::Id).all(is_kept))
}

fn unproved_key(smaller: &Side, bigger: &Side) -> Option<Constraint> {
    let (own, checks) = (&smaller.schema.checks, &bigger.schema.checks);
    let demanded = bigger.forms().flat_map(|form| form.keys.iter().map(|key| (form.name, *key)));
    let compares_alike = |key: &Key| {
        let Some((made, demanded)) = smaller.readings(key, smaller).zip(bigger.readings(key, smaller)) else {
            return false;
        };
        made.iter().all(|(field, reading)| demanded.get(field).is_none_or(|other| reading.implies(other)))
            && made.keys().all(|field| demanded.contains_key(field) || bigger.named(field.element).next().is_none())
    };
    for (element, index) in BTreeSet::from_iter(demanded) {
        let (key, described) = (&checks.keys[index], checks.describe(index));
        let declares_it =
            |it: &Element| it.form.is_some_and(|it| it.keys.iter().any(|key| own.describe(*key) == described));
        let referred = if let Category::Reference(other) = key.category { Some(&checks.keys[other]) } else { None };
        let is_proved =
            smaller.named(element).all(declares_it) && [key].into_iter().chain(referred).all(compares_alike);
        if !is_proved && smaller.named(element).next().is_some() {
            return Some(Constraint { rule: Rule::Key(described), attribute: None, element });
        }
    }
    None
}

/// Between DTDs, prefixes and `xmlns` attributes count. Other schemas leave them open, so only a required one does.
fn unproved_spelling(smaller: &Side, bigger: &Side) -> Option<String> {
    let (demanded, plain) = (bigger.schema.literal.as_ref()?, LiteralElement::default());
    let names = smaller.elements.iter().filter_map(|element| element.tags.start_names().as_single());
    for name in names {
        let theirs = demanded.elements.get(&name).unwrap_or(&plain);
        let ours = smaller.schema.literal.as_ref().map(|it| it.elements.get(&name).unwrap_or(&plain));
        let attribute = |prefix: &str| if prefix.is_empty() { "xmlns".into() } else { format!("xmlns:{prefix}") };
        let element = QName::from(name);
        let element = element.written();
        let is_required = |of: &LiteralElement, prefix: &str| {
            of.declarations.iter().any(|it| it.prefix == prefix && it.occasion == Occasion::Always)
        };
        let required = theirs.declarations.iter().filter(|it| it.occasion == Occasion::Always);
        if let Some(lacking) = required.into_iter().find(|it| !ours.is_some_and(|ours| is_required(ours, &it.prefix))) {
            return Some(format!("`{element}` has `{}`", attribute(&lacking.prefix)));
        }
        let Some(ours) = ours else { continue };
        let is_allowed = |prefix: &str, uri: Option<&str>| {
            theirs.declarations.iter().any(|it| it.prefix == prefix && (it.uri.is_none() || it.uri.as_deref() == uri))
        };
        if let Some(stray) = ours.declarations.iter().find(|it| !is_allowed(&it.prefix, it.uri.as_deref())) {
            return Some(format!("`{element}` has no such `{}`", attribute(&stray.prefix)));
        } else if ours.prefix != theirs.prefix || !ours.attributes.iter().all(|it| theirs.attributes.contains(it)) {
            return Some(format!("`{element}` and its attributes have other prefixes"));
        }
    }
    None
}
