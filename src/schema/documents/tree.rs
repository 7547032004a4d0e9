//! A word of a schema's type, with what the schema says of each of its elements, so that it can be mended.

use super::extras::{Extra, is_wildcard};
use crate::alphabet::{Attributes, Name, QName, Token, ValueSet};
use crate::schema::Schema;
use crate::schema::constraints::{Form, Slot};
use crate::vpa::{Action, Automaton, Opening, Runtime};
use crate::vpe::{Node, Vpe};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

pub struct Tree<'a> {
    tokens: &'a mut Vec<Token>,
    /// In document order, so that an element's descendants come right after it.
    pub elements: Vec<Typed<'a>>,
}

pub struct Typed<'a> {
    pub name: Name,
    pub parent: Option<usize>,
    /// The index of the first element that is after it and not inside it.
    pub after: usize,
    pub form: Option<&'a Form>,
    /// It breaks a rule that no change of a value can mend.
    pub is_unwanted: bool,
    /// The indices of its two tags.
    start: usize,
    end: usize,
    opening: Opening,
    allowed: Arc<Attributes>,
}

/// An attribute that an element may have, or its text.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub element: usize,
    pub attribute: Option<Name>,
    pub slot: &'a Slot,
}

impl<'a> Tree<'a> {
    /// `None` if the tokens are no word of the runtime's type.
    pub fn new(tokens: &'a mut Vec<Token>, schema: &'a Schema, runtime: &mut Runtime) -> Option<Self> {
        let (mut elements, mut open) = (Vec::<Typed>::new(), Vec::<usize>::new());
        runtime.restart();
        for (index, token) in tokens.iter().enumerate() {
            if let Token::End(_) = token {
                // Of the types that the start tag left open, the content has settled on one.
                let (threads, frame, after) = (runtime.threads(), runtime.frame(), elements.len());
                let finished = runtime.automaton().finished_contents(&threads);
                let opening = *frame.iter().find(|it| it.element.is_some_and(|it| finished.contains(&it.content)))?;
                let element = &mut elements[open.pop()?];
                let Token::Start(_, given) = &tokens[element.start] else { return None };
                let pairs = given.iter().map(|(name, value)| (name.name(), value.as_str()));
                let mut starts = runtime.automaton().pattern(opening.guard).starts.iter();
                element.allowed = starts.find(|tags| tags.attributes.matches(pairs.clone()))?.attributes.clone();
                (element.end, element.after, element.opening) = (index, after, opening);
                element.form = schema.checks.forms.get(&opening.origin);
            }
            runtime.take(token).then_some(())?;
            if let Token::Start(name, _) = token {
                elements.push(Typed {
                    name: name.name(),
                    parent: open.last().copied(),
                    after: 0,
                    form: None,
                    is_unwanted: false,
                    start: index,
                    end: index,
                    opening: *runtime.frame().first()?,
                    allowed: Attributes::none().into(),
                });
                open.push(elements.len() - 1);
            }
        }
        open.is_empty().then_some(Tree { tokens, elements })
    }

    pub fn places_of(&self, element: usize) -> impl Iterator<Item = Place<'a>> + use<'a> {
        let slots = self.elements[element].form.into_iter().flat_map(Form::slots);
        slots.map(move |(attribute, slot)| Place { element, attribute, slot })
    }

    /// All whose slot passes a test, whether they have a value or not.
    pub fn places(&self, is_wanted: impl Fn(&Slot) -> bool) -> Vec<Place<'a>> {
        (0..self.elements.len()).flat_map(|element| self.places_of(element)).filter(|it| is_wanted(it.slot)).collect()
    }

    pub fn attributes(&self, element: usize) -> &[(QName, String)] {
        if let Token::Start(_, attributes) = &self.tokens[self.elements[element].start] { attributes } else { &[] }
    }

    pub fn value(&self, place: Place) -> Option<&str> {
        let Some(name) = place.attribute else {
            let next = &self.tokens[self.elements[place.element].start + 1];
            return if let Token::Text(text) = next { Some(text) } else { None };
        };
        self.attributes(place.element).iter().find(|it| it.0.name() == name).map(|it| it.1.as_str())
    }

    /// What [`Self::set`] may give to a place.
    pub fn values(&self, place: Place) -> ValueSet {
        match place.attribute {
            Some(name) => self.elements[place.element].allowed.allowed().get(name).clone(),
            None => {
                let all = place.slot.types.iter().fold(ValueSet::none(), |all, it| all.union(&it.value_set()));
                all.intersection(&ValueSet::non_empty())
            }
        }
    }

    pub fn set(&mut self, place: Place, value: String) {
        let start = self.elements[place.element].start;
        match (place.attribute, &mut self.tokens[start..]) {
            (Some(name), [Token::Start(_, all), ..]) => match all.iter_mut().find(|it| it.0.name() == name) {
                Some((_, known)) => *known = value,
                None => all.push((name.into(), value)),
            },
            (None, [_, Token::Text(text), ..]) => *text = value,
            _ => {
                self.tokens.insert(start + 1, Token::Text(value));
                let tags = self.elements.iter_mut().flat_map(|element| [&mut element.start, &mut element.end]);
                tags.filter(|tag| **tag > start).for_each(|tag| *tag += 1);
            }
        }
    }

    /// Takes away an attribute if it is optional, and else marks its element as unwanted.
    pub fn discard(&mut self, element: usize, attribute: Option<Name>) {
        let element = &mut self.elements[element];
        match (attribute.filter(|it| !element.allowed.required().contains(it)), &mut self.tokens[element.start]) {
            (Some(name), Token::Start(_, all)) => all.retain(|it| it.0.name() != name),
            _ => element.is_unwanted = true,
        }
    }

    fn children(&self, parent: usize) -> impl Iterator<Item = usize> {
        let after = self.elements[parent].after;
        let inside = move |index: usize| (index < after).then_some(index);
        std::iter::successors(inside(parent + 1), move |child| inside(self.elements[*child].after))
    }

    /// Whether an element's content is still of its type without the children that are unwanted.
    fn can_spare(&self, parent: usize, automaton: &mut Automaton) -> bool {
        let mut states = Vec::from_iter(self.elements[parent].opening.element.map(|it| it.content));
        for child in self.children(parent).map(|child| &self.elements[child]).filter(|child| !child.is_unwanted) {
            automaton.refuel();
            let moves: Vec<_> = states.iter().flat_map(|state| automaton.live_moves(*state).to_vec()).collect();
            let taken = moves.iter().filter(|it| Some(it.action) == child.opening.element.map(Action::Element));
            states = Vec::from_iter(taken.map(|step| step.next).collect::<FxHashSet<Vpe>>());
        }
        states.into_iter().any(|state| automaton.nullable(state))
    }

    /// Removes the unwanted elements, each with as many of those around it as its type needs. Says whether any went.
    pub fn prune(mut self, automaton: &mut Automaton) -> bool {
        for parent in (0..self.elements.len()).rev() {
            let loses_child = self.children(parent).any(|child| self.elements[child].is_unwanted);
            self.elements[parent].is_unwanted |= loses_child && !self.can_spare(parent, automaton);
        }
        let (mut kept, mut copied) = (Vec::<Token>::new(), 0);
        for element in self.elements.iter().filter(|element| element.is_unwanted) {
            if element.parent.is_none() {
                return false;
            } else if element.start >= copied {
                kept.extend_from_slice(&self.tokens[copied..element.start]);
                copied = element.end + 1;
            }
        }
        if copied > 0 {
            kept.extend_from_slice(&self.tokens[copied..]);
            kept.dedup_by(|later, earlier| matches!((earlier, later), (Token::Text(_), Token::Text(_))));
            *self.tokens = kept;
        }
        copied > 0
    }

    pub fn extras(&self, automaton: &Automaton) -> Vec<Extra> {
        let declared_in = |content: Vpe| -> FxHashSet<Name> {
            let all = automaton.reachable(content, |it| !matches!(it, Node::Element(_)));
            let wildcards: Vec<&Node> =
                all.into_iter().filter(|it| is_wildcard(automaton, *it)).map(|it| automaton.node(it)).collect();
            let parts = automaton.reachable(content, |it| !matches!(it, Node::Element(_)) && !wildcards.contains(&it));
            let open = |part: Vpe| if let Node::Element(it) = automaton.node(part) { Some(it.open) } else { None };
            parts.into_iter().filter_map(|part| automaton.start_name(open(part)?)).collect()
        };
        let mut declared = FxHashMap::default();
        let mut is_wild = |index: usize| {
            let element = &self.elements[index];
            let is_listed = |name: Name| element.allowed.allowed().names().any(|(listed, _)| listed == name);
            let parent = element.parent.and_then(|parent| self.elements[parent].opening.element).map(|it| it.content);
            !self.attributes(index).iter().all(|(name, _)| is_listed(name.name()))
                || parent
                    .is_some_and(|it| !declared.entry(it).or_insert_with(|| declared_in(it)).contains(&element.name))
        };
        let has = |extra: &Extra| {
            (0..self.elements.len()).any(|index| match extra.attribute() {
                Some(name) => self.attributes(index).iter().any(|it| it.0.name() == name),
                None => is_wild(index),
            })
        };
        Extra::ALL.into_iter().filter(has).collect()
    }
}
