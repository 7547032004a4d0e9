//! Documents made from a schema: samples and counterexamples. A word of the type is repaired so that its
//! identifiers hold too, and it counts only once it has been validated.

use super::constraints::Slot;
use super::datatype::Role;
use super::{Schema, Validator};
use crate::alphabet::{Format, QName, Token, words};
use crate::stream::{ReadOptions, render};
use crate::vpa::{Automaton, Runtime};
use crate::vpe::{Level, Vpe};
use indexmap::IndexSet;
use std::sync::Arc;

/// How many words are tried for one sample, each a little smaller than the last.
const ATTEMPTS: u64 = 60;

pub struct Documents {
    pub schema: Arc<Schema>,
    pub root: Vpe,
    /// Each is made when it is first needed, from what the automaton has worked out by then.
    validator: Option<Validator>,
    runtime: Option<Runtime>,
    options: ReadOptions,
}

/// An attribute that has a role, or could be given one.
struct Place {
    token: usize,
    name: QName,
    role: Option<Role>,
    is_required: bool,
    values: crate::alphabet::ValueSet,
}

fn attributes(token: &mut Token) -> &mut Vec<(QName, String)> {
    let Token::Start(_, attributes) = token else { unreachable!("places are start tags") };
    attributes
}

impl Place {
    fn value<'a>(&self, tokens: &'a mut [Token]) -> Option<&'a mut String> {
        attributes(&mut tokens[self.token]).iter_mut().find(|(name, _)| *name == self.name).map(|(_, value)| value)
    }
}

impl Documents {
    pub fn new(schema: Arc<Schema>, root: Vpe, automaton: &mut Automaton, options: &ReadOptions) -> Self {
        let root = automaton.within(Format::Xml, Level::Whole, root);
        let options = ReadOptions { names_as_written: false, ..options.clone() };
        Documents { schema, root, validator: None, runtime: None, options }
    }

    pub fn fault(&mut self, automaton: &Automaton, document: &str) -> Option<crate::diagnostic::Diagnostic> {
        let validator = || Validator::on(self.schema.clone(), Runtime::warm(automaton, self.root));
        self.validator.get_or_insert_with(validator).first_fault(document, &self.options)
    }

    fn places(&mut self, automaton: &Automaton, tokens: &[Token]) -> Vec<Place> {
        let mut places = Vec::new();
        if self.schema.checks.forms.is_empty() {
            return places;
        }
        let runtime = self.runtime.get_or_insert_with(|| Runtime::warm(automaton, self.root));
        runtime.restart();
        for (index, token) in tokens.iter().enumerate() {
            let fits = runtime.take(token);
            let Some(opening) = runtime.frame().first().copied().filter(|_| fits && matches!(token, Token::Start(..)))
            else {
                continue;
            };
            let Some(form) = self.schema.checks.forms.get(&opening.origin) else { continue };
            let Some(tags) = runtime.automaton().pattern(opening.guard).starts.first().cloned() else { continue };
            let place = |(name, slot): &(_, Slot)| Place {
                token: index,
                name: QName::from(*name),
                role: slot.role(),
                is_required: tags.attributes.required().contains(name),
                values: tags.attributes.allowed().get(*name).clone(),
            };
            places.extend(form.attributes.iter().filter(|(_, slot)| slot.role().is_some()).map(place));
        }
        places
    }

    /// Makes IDs differ and references resolve. With `may_drop`, an optional attribute that cannot be mended goes.
    pub fn repair(&mut self, automaton: &Automaton, tokens: &mut [Token], may_drop: bool) {
        let (places, mut ids) = (self.places(automaton, tokens), IndexSet::<String>::new());
        let with_role = |role| places.iter().filter(move |place| place.role == Some(role));
        for place in with_role(Role::Id) {
            if let Some(value) = place.value(tokens) {
                let mut fresh = (ids.len()..).take(1000).map(|number| format!("{}{number}", value.trim()));
                if ids.contains(value.trim()) {
                    *value = fresh.find(|id| !ids.contains(id) && place.values.contains(id)).unwrap_or_default();
                }
                ids.insert(value.trim().to_owned());
            }
        }
        for place in with_role(Role::IdRef).chain(with_role(Role::Entity)) {
            let Some(value) =
                place.value(tokens).filter(|it| !words(it).all(|word| ids.contains(word))).map(|it| it.clone())
            else {
                continue;
            };
            let free = with_role(Role::Id).find(|it| it.value(tokens).is_none() && it.values.contains(&value));
            match (ids.first().filter(|id| place.values.contains(id)), free) {
                (Some(id), _) if place.role == Some(Role::IdRef) => {
                    place.value(tokens).into_iter().for_each(|value| value.clone_from(id))
                }
                _ if may_drop && !place.is_required => {
                    attributes(&mut tokens[place.token]).retain(|(name, _)| *name != place.name)
                }
                (_, Some(free)) if place.role == Some(Role::IdRef) => {
                    attributes(&mut tokens[free.token]).push((free.name.clone(), value.clone()));
                    ids.insert(value);
                }
                _ => {}
            }
        }
    }

    /// As XML, with the schema's own prefixes.
    pub fn spell(&self, tokens: &[Token]) -> String {
        let prefix =
            |uri: &str| self.schema.prefixes.iter().find(|(_, known)| known == uri).map(|(prefix, _)| prefix.as_str());
        let spelt = |name: &QName, is_wanted: bool| {
            prefix(name.uri())
                .filter(|_| is_wanted)
                .map_or_else(|| name.clone(), |it| QName::new(name.uri(), it, name.local()))
        };
        // A DTD knows an element only by the prefix that it gives it.
        let element = |name: &QName| {
            spelt(
                name,
                self.schema.dtd.as_ref().is_some_and(|dtd| {
                    !dtd.elements.contains_key(name.local())
                        || self.schema.names.contains_key(&format!(
                            "{}:{}",
                            prefix(name.uri()).unwrap_or_default(),
                            name.local()
                        ))
                }),
            )
        };
        let mut used = IndexSet::new();
        let respell = |token: &Token| match token {
            Token::Start(name, attributes) => {
                let named = attributes
                    .iter()
                    .filter(|_| self.schema.dtd.is_none())
                    .filter_map(|(_, value)| value.trim().split_once(':'));
                used.extend(
                    named.filter_map(|(prefix, _)| self.schema.prefixes.iter().find(|(known, _)| known == prefix)),
                );
                Token::Start(
                    element(name),
                    attributes.iter().map(|(name, value)| (spelt(name, true), value.clone())).collect(),
                )
            }
            Token::End(name) => Token::End(element(name)),
            other => other.clone(),
        };
        let mut text = render(&tokens.iter().map(respell).collect::<Vec<_>>(), Format::Xml);
        for (prefix, uri) in used {
            let (end, declaration) = (text.find([' ', '/', '>']).unwrap_or(0), format!(" xmlns:{prefix}="));
            if !text[..text.find('>').unwrap_or(0)].contains(&declaration) {
                text.insert_str(
                    end,
                    &format!(
                        "{declaration}\"{}\"",
                        uri.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;")
                    ),
                );
            }
        }
        text
    }

    /// A valid document of about `size` elements, if one can be found.
    pub fn sample(&mut self, automaton: &mut Automaton, size: u64, random: &mut fastrand::Rng) -> Option<String> {
        (0..ATTEMPTS).find_map(|attempt| {
            automaton.refuel();
            let size = if attempt < 10 { size } else { size >> ((attempt - 10) / 4) };
            let mut tokens = automaton.sample(self.root, size, random)?;
            self.repair(automaton, &mut tokens, true);
            Some(self.spell(&tokens)).filter(|document| self.fault(automaton, document).is_none())
        })
    }
}
