//! `<!ENTITY …>` and `<!NOTATION …>`.

use super::parser::Parser;
use super::reading::Context;
use super::{Entity, EntityValue, ExternalId, Origin, Text};
use crate::diagnostic::Diagnostic;
use crate::stream::xml::syntax::{self, Reference, malformed};
use std::sync::Arc;

impl Entity {
    /// The replacement text, for a reference in an attribute's value.
    pub(in crate::stream::xml) fn in_attribute(&self, name: &str) -> Result<Arc<Text>, Diagnostic> {
        match &self.value {
            EntityValue::Internal(text) => Ok(Arc::clone(text)),
            _ => Err(malformed(format!("the entity `{name}` is external, so no attribute's value may refer to it"))),
        }
    }
}

impl Parser<'_> {
    pub fn entity(&mut self, start: Origin, external: bool) -> Result<(), Diagnostic> {
        self.required_space()?;
        let is_parameter = self.eat("%");
        if is_parameter {
            self.required_space()?;
        }
        let name = self.colonless_name("an entity's name")?;
        self.required_space()?;
        let value = if self.rest().starts_with(['"', '\'']) {
            EntityValue::Internal(Text::new(name.clone(), self.entity_value()?))
        } else {
            let id = self.external_id(false)?;
            if self.space()? && !is_parameter && self.eat("NDATA") {
                self.required_space()?;
                EntityValue::Unparsed(self.name("a notation's name")?)
            } else {
                EntityValue::External(id)
            }
        };
        self.close_declaration()?;
        let entity = Entity { origin: self.since(start), value, external, trusted: self.trusted };
        match is_parameter {
            _ if !self.records() => {}
            true => drop(self.parameters.entry(name).or_insert(entity)),
            false => drop(self.dtd.entities.entry(name).or_insert(entity)),
        }
        Ok(())
    }

    /// The replacement text: parameter entities and character references are replaced, general entities are not.
    fn entity_value(&mut self) -> Result<String, Diagnostic> {
        let length = self.open_literal("a quoted value")?;
        let (depth, end) = (self.outer.len(), self.frame.at + length);
        let mut value = String::new();
        loop {
            let is_outermost = self.outer.len() == depth;
            let rest = if is_outermost { &self.frame.text.content[self.frame.at..end] } else { self.rest() };
            let plain = memchr::memchr2(b'%', b'&', rest.as_bytes()).unwrap_or(rest.len());
            value.push_str(&rest[..plain]);
            let next = rest.as_bytes().get(plain).copied();
            self.frame.at += plain;
            if value.len() > self.options.limits.text {
                return Err(self.place(self.options.limits.too_much_held("an entity's value")));
            }
            match next {
                None if is_outermost => break,
                None => self.leave(),
                Some(b'%') => self.enter_reference(Context::InLiteral)?,
                Some(_) => {
                    let (reference, length) = syntax::reference(self.rest()).map_err(|error| self.place(error))?;
                    match reference {
                        Reference::Character(character) => value.push(character),
                        _ => value.push_str(&self.rest()[..length]),
                    }
                    self.frame.at += length;
                }
            }
        }
        self.frame.at += 1;
        Ok(value)
    }

    pub fn notation(&mut self, start: Origin) -> Result<(), Diagnostic> {
        self.required_space()?;
        let name = self.colonless_name("a notation's name")?;
        self.required_space()?;
        self.external_id(true)?;
        self.close_declaration()?;
        let origin = self.since(start);
        if self.dtd.notations.insert(name.clone(), origin.clone()).is_some() {
            self.invalid(&origin, format!("the notation `{name}` is declared twice"));
        }
        Ok(())
    }

    /// `SYSTEM "…"` or `PUBLIC "…" "…"`. Only a notation may leave out the last.
    pub(in crate::stream::xml::dtd) fn external_id(&mut self, of_notation: bool) -> Result<ExternalId, Diagnostic> {
        let base = self.frame.base.clone();
        let mut public = None;
        if self.eat("PUBLIC") {
            self.required_space()?;
            let allowed = |c: char| c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c);
            public = Some(self.identifier("a public identifier", allowed)?);
        } else if !self.eat("SYSTEM") {
            return Err(self.expected("`SYSTEM` or `PUBLIC`"));
        }
        let spaced = self.space()?;
        let system = match spaced {
            _ if of_notation && public.is_some() && self.rest().starts_with('>') => String::new(),
            true => self.identifier("a system identifier", |_| true)?,
            false => return Err(self.expected("white space and a system identifier")),
        };
        Ok(ExternalId { public, system, base, trusted: self.trusted })
    }

    fn identifier(&mut self, what: &str, allowed: fn(char) -> bool) -> Result<String, Diagnostic> {
        let length = self.open_literal(&format!("{what} in quotes"))?;
        let identifier = self.rest()[..length].to_owned();
        if let Some((at, character)) = identifier.char_indices().find(|(_, character)| !allowed(*character)) {
            self.frame.at += at;
            return Err(self.malformed(format!("{character:?} is not allowed in {what}")));
        }
        self.frame.at += length + 1;
        Ok(identifier)
    }
}
