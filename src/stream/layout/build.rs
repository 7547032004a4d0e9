//! From a type to its layout. All the element types that one member may have are merged into one value.

use super::content::{Content, Contents, Key, Part};
use super::{Holds, Layout, Leaf, Occurs, Record, Role, Value, keys};
use crate::alphabet::{Attributes, Format, Name, NameSet, Pattern, Prefixes, QName, Scalar, ValueSet};
use crate::stream::XSI_NAMESPACE;
use crate::vpa::{Action, Automaton, Step};
use crate::vpe::{Element, Vpe, components, deeper};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Reading,
    Writing,
}

/// What a layout is wanted for.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub format: Format,
    pub direction: Direction,
    /// For names that would clash, and for the elements that are read.
    pub prefixes: &'a Prefixes,
    /// The literal texts that stand for whole numbers.
    pub numerals: &'a [&'a str],
}

struct Builder<'a> {
    automaton: &'a mut Automaton,
    request: Request<'a>,
    contents: Contents,
    values: FxHashMap<Vec<Element>, Value>,
    layout: Layout,
}

/// One way to write an element's start tag, with the content that goes with it.
struct Variant {
    attributes: Arc<Attributes>,
    content: Vpe,
}

impl Layout {
    /// The answer means nothing if the automaton's budget is spent afterwards.
    pub fn of(automaton: &mut Automaton, words: Vpe, request: Request) -> Layout {
        let layout = Layout::untyped();
        let mut builder =
            Builder { automaton, request, contents: Contents::default(), values: Default::default(), layout };
        builder.top(words);
        let mut layout = builder.layout;
        if request.format.is_table() {
            layout.cut_recursion();
        }
        layout.records.iter_mut().for_each(|record| keys::name_members(record, request.prefixes));
        layout
    }

    /// A table cannot nest without end, so a child that can hold its own parent is a string of XML.
    fn cut_recursion(&mut self) {
        let inner = |value: Value| if let Value::Record(inner) = value { Some(inner) } else { None };
        let children = |record: &Record| record.members.iter().filter_map(|member| inner(member.value)).collect();
        let groups = components(&Vec::from_iter(self.records.iter().map(children)));
        for (record, group) in self.records.iter_mut().zip(&groups) {
            for member in &mut record.members {
                if inner(member.value).is_some_and(|inner| groups[inner] == *group) {
                    member.value = Value::Leaf(Leaf::string(Holds::Elements));
                }
            }
        }
    }
}

impl Builder<'_> {
    fn top(&mut self, words: Vpe) {
        let mut content = self.contents.of(self.automaton, words).unwrap_or_default();
        content.parts.shift_remove(&Key::Text);
        self.layout.is_single = self.is_single(words);
        let mut top = Record { is_ordered: true, ..Record::default() };
        let names: Vec<Name> = content.parts.keys().filter_map(|key| named(*key)).collect();
        if content.parts.contains_key(&Key::Others) && (self.request.format.is_table() || self.overlaps(&content)) {
            top.add(Role::Others, Occurs::ONCE, Value::Leaf(Leaf::string(Holds::Elements)));
        } else if self.request.format.is_table() && names.len() > 1 && self.request.direction == Direction::Writing {
            // The rows of a table have one shape, whatever they are called.
            let elements = content.parts.values().flat_map(Part::elements).collect();
            let value = self.value(&names, elements);
            top.add(Role::Child(self.spelt(names[0])), Occurs::ONCE, value);
            top.children.extend(names.iter().map(|name| (*name, 0)));
        } else {
            self.add_children(&mut top, &content);
        }
        self.layout.records[0] = top;
    }

    fn is_single(&mut self, words: Vpe) -> bool {
        let moves = self.automaton.live_moves(words);
        let is_last =
            |step: &Step| matches!(step.action, Action::Element(_)) && self.automaton.live_moves(step.next).is_empty();
        moves.iter().all(is_last) && !self.automaton.nullable(words)
    }

    fn spelt(&self, name: Name) -> QName {
        let prefixes = self.request.prefixes;
        let declared = prefixes.declared.iter().find(|(_, namespace)| *namespace == name.namespace());
        match declared.filter(|_| prefixes.default != Some(name.namespace())) {
            Some((prefix, namespace)) => QName::new(namespace.uri(), prefix, name.local()),
            None => name.into(),
        }
    }

    /// Whether a child that is named may also be one of a wildcard's, so that its name does not tell its shape.
    fn overlaps(&self, content: &Content) -> bool {
        let wildcards = content.parts.get(&Key::Others).map(Part::elements).unwrap_or_default();
        wildcards.iter().any(|wildcard| {
            let names = self.automaton.pattern(wildcard.open).start_names();
            content.parts.keys().filter_map(|key| named(*key)).any(|name| names.contains(name))
        })
    }

    fn variants(&self, names: &[Name], elements: &[Element]) -> Vec<Variant> {
        let mut variants = Vec::new();
        for element in elements {
            let starts = self.automaton.pattern(element.open).starts.iter();
            let own = starts.filter(|tags| names.iter().any(|name| tags.names.contains(*name)));
            variants.extend(own.map(|tags| Variant { attributes: tags.attributes.clone(), content: element.content }));
        }
        variants
    }

    fn value(&mut self, names: &[Name], elements: Vec<Element>) -> Value {
        let is_own = |element: &Element| self.automaton.start_name(element.open).is_some();
        let key = elements.iter().all(is_own).then(|| elements.clone());
        let key = key.unwrap_or_else(|| self.narrowed(names, &elements));
        if let Some(known) = self.values.get(&key) {
            return *known;
        }
        let variants = self.variants(names, &elements);
        let (nil, xsi_type) = (Name::new(XSI_NAMESPACE, "nil"), Name::new(XSI_NAMESPACE, "type"));
        let demands = |variant: &Variant, name: Name| variant.attributes.required().contains(&name);
        let may_be_nil = variants.iter().any(|variant| demands(variant, nil));
        let contents = variants.iter().filter_map(|variant| self.contents.of(self.automaton, variant.content));
        let content = contents.reduce(|all, next| all.or(&next)).unwrap_or_default();
        // A simple value stays one, even if some type that `xsi:type` could name adds an attribute to it.
        let plain: Vec<&Variant> = variants.iter().filter(|variant| !demands(variant, xsi_type)).collect();
        let mut record = self.attributes(names[0], &plain);
        if plain.is_empty() || !record.members.is_empty() || content.has_elements() {
            record = self.attributes(names[0], &Vec::from_iter(&variants));
        }

        let whole = self.whole(names[0], &content);
        if let Some(leaf) = whole.filter(|_| record.members.is_empty()) {
            let value = Value::Leaf(Leaf { may_be_nil, ..leaf });
            return *self.values.entry(key).or_insert(value);
        }
        let index = self.layout.records.len();
        self.layout.records.push(Record::default());
        self.values.insert(key, Value::Record(index));
        match whole {
            Some(_) if content.parts.is_empty() => {}
            Some(leaf) => record.add(Role::Text, Occurs::ONCE, Value::Leaf(leaf)),
            None => deeper(|| self.add_content(&mut record, &content)),
        }
        self.layout.records[index] = record;
        Value::Record(index)
    }

    /// The elements with only these names.
    fn narrowed(&mut self, names: &[Name], elements: &[Element]) -> Vec<Element> {
        let mut set = NameSet::none();
        names.iter().for_each(|name| set.set(*name, true));
        let guard = self.automaton.guard(&Pattern::start_named(set));
        elements.iter().map(|it| Element { open: self.automaton.and(it.open, guard), ..*it }).collect()
    }

    /// A record of the attributes that the variants name.
    fn attributes(&self, element: Name, variants: &[&Variant]) -> Record {
        let mut names: IndexMap<Name, Occurs> = IndexMap::new();
        for Variant { attributes, .. } in variants {
            let allowed = attributes.allowed().names().filter(|(_, values)| **values != ValueSet::none());
            for name in allowed.map(|(name, _)| name).chain(attributes.required().iter().copied()) {
                let is_required = variants.iter().all(|variant| variant.attributes.required().contains(&name));
                names.insert(name, Occurs { is_required, repeats: false });
            }
        }
        names.retain(|name, _| name.namespace().uri() != XSI_NAMESPACE);
        let order = self.automaton.attribute_order(element, &Vec::from_iter(names.keys().copied()));
        names.sort_by_cached_key(|name, _| {
            (order.iter().position(|listed| listed == name).unwrap_or(usize::MAX), *name)
        });
        let mut record = Record { is_ordered: true, ..Record::default() };
        for (name, occurs) in names {
            let values: Vec<&ValueSet> = variants.iter().map(|it| it.attributes.allowed().get(name)).collect();
            let may_be_empty = values.iter().any(|values| values.contains(""));
            record.add(
                Role::Attribute(self.spelt(name)),
                occurs,
                Value::Leaf(text_leaf(values, may_be_empty, self.request.numerals)),
            );
        }
        record
    }

    fn text(&self, content: &Content) -> Leaf {
        let Some(part) = content.parts.get(&Key::Text).filter(|part| !part.occurs.repeats) else {
            return Leaf::string(Holds::Text);
        };
        let values = part.actions.iter().map(|action| &self.automaton.pattern(action.guard()).texts);
        text_leaf(values.collect(), content.may_be_empty, self.request.numerals)
    }

    /// The one value that a content is, unless its children are members.
    fn whole(&mut self, name: Name, content: &Content) -> Option<Leaf> {
        let has_named = content.parts.keys().any(|key| named(*key).is_some());
        if !content.has_elements() {
            Some(self.text(content))
        } else if !content.parts.contains_key(&Key::Others) {
            let is_new = content.is_mixed && !self.layout.mixed.contains(&name);
            self.layout.mixed.extend(is_new.then_some(name));
            content.is_mixed.then_some(Leaf::string(Holds::Mixed))
        } else if self.request.direction == Direction::Reading {
            None
        } else {
            (!has_named || content.is_mixed || self.overlaps(content)).then_some(Leaf::string(Holds::Content))
        }
    }

    fn add_content(&mut self, record: &mut Record, content: &Content) {
        if content.parts.contains_key(&Key::Text) {
            let leaf = if content.is_mixed { Leaf::string(Holds::Content) } else { self.text(content) };
            record.add(Role::Text, Occurs::OPTIONAL, Value::Leaf(leaf));
        }
        record.is_ordered = !content.is_shuffled;
        self.add_children(record, content);
        let member = |key: &Key| record.children.get(&named(*key)?).copied();
        record.fixed = content.fixed.as_ref().and_then(|fixed| fixed.iter().map(member).collect());
    }

    fn add_children(&mut self, record: &mut Record, content: &Content) {
        let others = Value::Leaf(Leaf::string(Holds::Elements));
        for (key, part) in &content.parts {
            match *key {
                Key::Named(name) => {
                    let value = self.value(&[name], part.elements());
                    record.add(Role::Child(self.spelt(name)), part.occurs, value);
                }
                Key::Others if self.request.direction == Direction::Reading => {
                    record.add(Role::Others, Occurs::OPTIONAL, others);
                }
                Key::Others | Key::Text => {}
            }
        }
        // They are written as one string, which is whole only when their parent ends.
        if content.parts.contains_key(&Key::Others) && record.others.is_none() {
            record.add(Role::Others, Occurs::OPTIONAL, others);
        }
    }
}

fn named(key: Key) -> Option<Name> {
    if let Key::Named(name) = key { Some(name) } else { None }
}

fn text_leaf(values: Vec<&ValueSet>, may_be_empty: bool, numerals: &[&str]) -> Leaf {
    let is_void = |values: &ValueSet| *values == ValueSet::none() || *values == ValueSet::literal("");
    let are_numerals = |literals: &[Arc<str>]| literals.iter().all(|it| it.is_empty() || numerals.contains(&&**it));
    let scalars = values.iter().filter(|values| !is_void(values)).map(|values| match values.as_literals() {
        Some(literals) if are_numerals(literals) => Some(Scalar::Int),
        _ => values.scalar(),
    });
    let scalar = scalars.reduce(|all, next| Scalar::joined(all?, next?)).flatten();
    let may_be_empty = scalar.is_some() && (may_be_empty || values.iter().any(|values| values.contains(" ")));
    Leaf { scalar, may_be_empty, ..Leaf::string(Holds::Text) }
}
