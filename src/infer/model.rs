//! From counts to a grammar.
//!
//! An element with attributes or children has one named type, wherever it stands; one with text alone has a type under
//! each parent. Children that have followed each other in a circle form a group, and the groups come in sequence. Each
//! document fits, since a child never leaves its group's turn.

use super::survey::{Counts, Map, Survey};
use super::texts::{Sort, Texts};
use crate::alphabet::{Name, Namespace, Prefixes, XML_NAMESPACE};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::layout::Occurs;
use crate::vpe::components;
use indexmap::IndexSet;
use std::collections::{BTreeSet, HashSet};

pub struct Model {
    pub prefixes: Prefixes,
    pub(super) roots: Vec<Particle>,
    pub(super) definitions: Map<Name, Definition>,
}

pub struct Definition {
    /// What the schema calls it.
    pub label: String,
    pub attributes: Vec<Attribute>,
    pub content: Content,
}

pub struct Attribute {
    pub name: Name,
    pub is_required: bool,
    pub texts: Texts,
}

pub enum Content {
    Text(Texts),
    Children(Vec<Group>),
    TextOrChildren(Vec<Group>),
    Mixed(Vec<Particle>),
}

pub enum Group {
    One(Particle),
    /// Each as often as it says, in any order.
    All(Vec<Particle>),
    /// Any of them, any number of times.
    Choice {
        particles: Vec<Particle>,
        is_required: bool,
    },
}

#[derive(Clone, Copy)]
pub struct Particle {
    pub name: Name,
    /// Its texts if it has nothing else; otherwise its name has a definition.
    pub texts: Option<Texts>,
    pub occurs: Occurs,
}

impl Content {
    pub fn particles(&self) -> Vec<&Particle> {
        match self {
            Content::Text(_) => Vec::new(),
            Content::Children(groups) | Content::TextOrChildren(groups) => {
                groups.iter().flat_map(Group::particles).collect()
            }
            Content::Mixed(particles) => particles.iter().collect(),
        }
    }
}

impl Group {
    pub fn particles(&self) -> &[Particle] {
        match self {
            Group::One(only) => std::slice::from_ref(only),
            Group::All(particles) | Group::Choice { particles, .. } => particles,
        }
    }
}

/// `?`, `*`, `+` or nothing.
pub fn suffix(occurs: Occurs) -> &'static str {
    match (occurs.is_required, occurs.repeats) {
        (true, false) => "",
        (false, false) => "?",
        (true, true) => "+",
        (false, true) => "*",
    }
}

impl Model {
    pub fn new(survey: &Survey) -> Result<Model, Diagnostic> {
        if survey.roots == 0 {
            return Err(Diagnostic::error(
                Code::TruncatedInput,
                Place::Nowhere,
                "the input is empty, so it has no shape to infer",
            ));
        }
        let mut merged: Map<Name, Counts> = Map::default();
        for ((_, name), counts) in survey.places.iter().filter(|(_, counts)| !counts.is_simple()) {
            merged.entry(*name).or_default().merge(counts);
        }
        let mut labels = HashSet::from(["Document".to_owned()]);
        let mut define = |(name, counts): (&Name, &Counts)| {
            let attribute = |(name, seen): (&Name, &super::survey::Attribute)| Attribute {
                name: *name,
                is_required: seen.count == counts.elements,
                texts: seen.texts,
            };
            let attributes = counts.attributes.iter().map(attribute).collect();
            (
                *name,
                Definition { label: label(*name, &mut labels), attributes, content: content(survey, *name, counts) },
            )
        };
        let definitions = merged.iter().map(&mut define).collect();
        let roots = survey.places.keys().filter(|(parent, _)| parent.is_none());
        let roots: Vec<Particle> = roots.map(|(_, name)| particle(survey, None, *name, Occurs::ONCE)).collect();
        Ok(Model { prefixes: prefixes(survey, &roots), roots, definitions })
    }
}

fn particle(survey: &Survey, parent: Option<Name>, name: Name, occurs: Occurs) -> Particle {
    let counts = &survey.places[&(parent, name)];
    Particle { name, texts: counts.is_simple().then_some(counts.texts), occurs }
}

fn content(survey: &Survey, parent: Name, counts: &Counts) -> Content {
    let child = |(name, child): (&Name, &super::survey::Child)| {
        particle(
            survey,
            Some(parent),
            *name,
            Occurs { is_required: child.count == counts.elements, repeats: child.repeats },
        )
    };
    let particles: Vec<Particle> = counts.children.iter().map(child).collect();
    if particles.is_empty() {
        return Content::Text(counts.texts);
    } else if counts.is_mixed {
        return Content::Mixed(particles);
    }
    let groups =
        if survey.is_unordered { particles.into_iter().map(Group::One).collect() } else { groups(&particles, counts) };
    // White space alone is dropped where no text is expected, so only more than that calls for a choice.
    if counts.has_lone_text && counts.texts.sort != Sort::Nothing {
        Content::TextOrChildren(groups)
    } else {
        Content::Children(groups)
    }
}

/// The circles of children in an order that every element has kept, and otherwise in the order in which they were met.
fn groups(particles: &[Particle], counts: &Counts) -> Vec<Group> {
    let index = |name: &Name| counts.children.get_index_of(name).expect("only children follow each other");
    let mut successors = vec![Vec::new(); particles.len()];
    counts.follows.iter().for_each(|(first, second)| successors[index(first)].push(index(second)));
    // Numbered again, by their first members.
    let mut circles = IndexSet::new();
    let circle: Vec<usize> = components(&successors).into_iter().map(|it| circles.insert_full(it).0).collect();
    let (mut members, mut awaited) = (vec![Vec::new(); circles.len()], vec![0; circles.len()]);
    for (child, own) in circle.iter().enumerate() {
        members[*own].push(child);
        successors[child].iter().filter(|next| circle[**next] != *own).for_each(|next| awaited[circle[*next]] += 1);
    }
    let mut free: BTreeSet<usize> = (0..circles.len()).filter(|own| awaited[*own] == 0).collect();
    let mut groups = Vec::new();
    while let Some(own) = free.pop_first() {
        groups.push(group(members[own].iter().map(|child| particles[*child]).collect()));
        for next in members[own].iter().flat_map(|child| &successors[*child]).map(|next| circle[*next]) {
            if next != own {
                awaited[next] -= 1;
                free.extend((awaited[next] == 0).then_some(next));
            }
        }
    }
    groups
}

fn group(particles: Vec<Particle>) -> Group {
    match particles[..] {
        [only] => Group::One(only),
        _ if particles.iter().all(|particle| particle.occurs.repeats) => {
            Group::Choice { is_required: particles.iter().any(|particle| particle.occurs.is_required), particles }
        }
        _ => Group::All(particles),
    }
}

/// `first-name` is `FirstName`. It is plain ASCII, which every notation takes, and none of their own words.
fn label(name: Name, taken: &mut HashSet<String>) -> String {
    let words = name.local().split(|it: char| !it.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut base: String = words.map(|word| word[..1].to_uppercase() + &word[1..]).collect();
    if !base.starts_with(|first: char| first.is_ascii_alphabetic()) {
        base.insert_str(0, "Element");
    }
    let numbered = (2..).map(|number| format!("{base}{number}"));
    let label = std::iter::once(base.clone()).chain(numbered).find(|label| !taken.contains(label)).unwrap_or_default();
    taken.insert(label.clone());
    label
}

/// The documents' own prefixes, where they can be kept. The root's namespace is the default one if no element needs that.
fn prefixes(survey: &Survey, roots: &[Particle]) -> Prefixes {
    let has_plain_element = survey.places.keys().any(|(_, name)| name.namespace() == Namespace::NONE);
    let default =
        roots.first().map(|root| root.name.namespace()).filter(|it| !has_plain_element && it.uri() != XML_NAMESPACE);
    let mut attributes = survey.places.values().flat_map(|counts| counts.attributes.keys());
    let is_only_default = !attributes.any(|name| Some(name.namespace()) == default);
    let mut declared: Vec<(String, Namespace)> = Vec::new();
    for (uri, own) in survey.namespaces.iter().filter(|(uri, _)| !["", XML_NAMESPACE].contains(uri)) {
        let namespace = Namespace::new(uri);
        if Some(namespace) == default && is_only_default {
            continue;
        }
        let is_plain = |prefix: &str| {
            prefix.starts_with(|it: char| it.is_ascii_alphabetic())
                && prefix.chars().all(|it| it.is_ascii_alphanumeric())
        };
        let is_free = |prefix: &String| is_plain(prefix) && declared.iter().all(|(taken, _)| taken != prefix);
        let invented = (1..).map(|number| format!("ns{number}"));
        declared.extend(std::iter::once(own.clone()).chain(invented).find(is_free).map(|prefix| (prefix, namespace)));
    }
    Prefixes { default, declared, ..Prefixes::default() }
}
