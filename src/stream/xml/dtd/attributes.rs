//! `<!ATTLIST …>`.

use super::parser::Parser;
use super::{AttributeDeclaration, AttributeDefault, AttributeType, Origin};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::xml::chars::{is_name, is_name_token, leading_name};
use crate::stream::xml::syntax;
use indexmap::IndexSet;
use std::sync::Arc;

impl AttributeType {
    /// Whether a normalised value has the form that this type asks for.
    pub fn admits(&self, value: &str) -> bool {
        match self {
            AttributeType::Cdata => true,
            AttributeType::Id | AttributeType::IdRef | AttributeType::Entity => is_name(value),
            AttributeType::IdRefs | AttributeType::Entities => value.split(' ').all(is_name),
            AttributeType::NameToken => is_name_token(value),
            AttributeType::NameTokens => value.split(' ').all(is_name_token),
            AttributeType::Notation(values) | AttributeType::Enumeration(values) => values.iter().any(|v| v == value),
        }
    }
}

impl Parser<'_> {
    pub fn attribute_list(&mut self, start: Origin, external: bool) -> Result<(), Diagnostic> {
        self.required_space()?;
        let element = self.name("an element's name")?;
        loop {
            let spaced = self.space()?;
            if self.eat(">") {
                return Ok(());
            } else if !spaced {
                return Err(self.expected("white space or `>`"));
            }
            let origin = self.origin();
            let name = self.name("an attribute's name or `>`")?;
            self.required_space()?;
            let kind = self.attribute_type(&origin)?;
            self.required_space()?;
            let default = self.attribute_default(&kind)?;
            let origin = self.since(origin);
            match default.value() {
                Some(_) if kind == AttributeType::Id => {
                    self.invalid(&origin, format!("the ID attribute `{name}` must be #IMPLIED or #REQUIRED"));
                }
                Some(value) if !kind.admits(value) => {
                    self.invalid(&origin, format!("the default \"{value}\" of `{name}` does not fit its type"));
                }
                _ => {}
            }
            if self.records() {
                let declaration = AttributeDeclaration { kind, default, origin, external };
                self.element_type(&element, &start).attributes.entry(name).or_insert(declaration);
            }
        }
    }

    fn attribute_type(&mut self, origin: &Origin) -> Result<AttributeType, Diagnostic> {
        let word = leading_name(self.rest());
        let length = word.len();
        let kind = match word {
            "CDATA" => AttributeType::Cdata,
            "ID" => AttributeType::Id,
            "IDREF" => AttributeType::IdRef,
            "IDREFS" => AttributeType::IdRefs,
            "ENTITY" => AttributeType::Entity,
            "ENTITIES" => AttributeType::Entities,
            "NMTOKEN" => AttributeType::NameToken,
            "NMTOKENS" => AttributeType::NameTokens,
            "NOTATION" => {
                self.frame.at += length;
                self.required_space()?;
                return self.alternatives(Self::name, origin).map(AttributeType::Notation);
            }
            _ if self.rest().starts_with('(') => {
                return self.alternatives(Self::name_token, origin).map(AttributeType::Enumeration);
            }
            _ => return Err(self.expected("an attribute's type, such as `CDATA`")),
        };
        self.frame.at += length;
        Ok(kind)
    }

    fn alternatives(
        &mut self,
        read: fn(&mut Self, &str) -> Result<String, Diagnostic>,
        origin: &Origin,
    ) -> Result<Vec<String>, Diagnostic> {
        self.expect("(")?;
        let mut values = IndexSet::new();
        loop {
            self.space()?;
            if let Some(value) = values.replace(read(self, "a value")?) {
                self.invalid(origin, format!("the value `{value}` is listed twice"));
            }
            self.space()?;
            if self.eat(")") {
                return Ok(values.into_iter().collect());
            } else if !self.eat("|") {
                return Err(self.expected("`|` or `)`"));
            }
        }
    }

    fn attribute_default(&mut self, kind: &AttributeType) -> Result<AttributeDefault, Diagnostic> {
        if self.eat("#REQUIRED") {
            return Ok(AttributeDefault::Required);
        } else if self.eat("#IMPLIED") {
            return Ok(AttributeDefault::Implied);
        }
        let fixed = self.eat("#FIXED");
        if fixed {
            self.required_space()?;
        }
        let length = self.open_literal("`#REQUIRED`, `#IMPLIED` or a quoted default")?;
        let (text, at, origin) = (Arc::clone(&self.frame.text), self.frame.at, self.origin());
        let limits = self.options.limits;
        let mut value = String::new();
        let mut expand = |name: &str| {
            let Some(entity) = self.dtd.entities.get(name) else {
                let message = format!("the entity `{name}` is not declared before this default");
                self.undeclared(Diagnostic::error(Code::UndeclaredEntity, Place::Nowhere, message), &origin)?;
                return Ok(None);
            };
            let text = entity.in_attribute(name)?;
            self.amplification.charge(&text, 0, &limits)?;
            Ok(Some(text))
        };
        syntax::attribute_value(&text.content[at..at + length], &mut value, &limits, &mut expand)
            .map_err(|flaw| self.flawed(flaw))?;
        self.frame.at += length + 1;
        if *kind != AttributeType::Cdata {
            value = syntax::collapsed(&value).unwrap_or(value);
        }
        Ok(if fixed { AttributeDefault::Fixed(value) } else { AttributeDefault::Value(value) })
    }
}
