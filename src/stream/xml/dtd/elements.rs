//! `<!ELEMENT …>` and its content models.

use super::parser::Parser;
use super::{Content, ElementType, Origin, Particle, Repeat, Term};
use crate::diagnostic::{Code, Diagnostic, Place};
use indexmap::{IndexMap, IndexSet};

/// Content models are walked by recursion, here and by those who compile them.
const DEEPEST_GROUP: usize = 256;

impl Parser<'_> {
    pub fn element(&mut self, start: Origin, external: bool) -> Result<(), Diagnostic> {
        self.required_space()?;
        let name = self.name("an element's name")?;
        self.required_space()?;
        let serial = self.frame.serial;
        let content = if self.eat("EMPTY") {
            Content::Empty
        } else if self.eat("ANY") {
            Content::Any
        } else if self.eat("(") {
            self.space()?;
            match self.eat("#PCDATA") {
                true => Content::Mixed(self.mixed(serial, &start)?),
                false => Content::Children(self.group(serial, &start, 1)?),
            }
        } else {
            return Err(self.expected("`EMPTY`, `ANY` or `(`"));
        };
        self.close_declaration()?;
        let origin = self.since(start);
        let element = self.element_type(&name, &origin);
        if element.content.is_some() {
            self.invalid(&origin, format!("the element `{name}` is declared twice"));
        } else {
            (element.content, element.origin, element.external) = (Some(content), origin, external);
        }
        Ok(())
    }

    pub fn element_type(&mut self, name: &str, origin: &Origin) -> &mut ElementType {
        let undeclared =
            || ElementType { content: None, attributes: IndexMap::new(), origin: origin.clone(), external: false };
        self.dtd.elements.entry(name.to_owned()).or_insert_with(undeclared)
    }

    /// What follows `(#PCDATA`.
    fn mixed(&mut self, serial: usize, origin: &Origin) -> Result<Vec<String>, Diagnostic> {
        let mut names = IndexSet::new();
        self.space()?;
        while self.eat("|") {
            self.space()?;
            if let Some(name) = names.replace(self.name("an element's name")?) {
                self.invalid(origin, format!("`{name}` is listed twice in this mixed content"));
            }
            self.space()?;
        }
        if !self.eat(")") {
            return Err(self.expected("`|` or `)`"));
        }
        self.check_nesting(serial, "a group", origin);
        if !self.eat("*") && !names.is_empty() {
            return Err(self.expected("`*` after text mixed with elements"));
        }
        Ok(names.into_iter().collect())
    }

    /// What follows a `(` in the frame `serial`.
    fn group(&mut self, serial: usize, origin: &Origin, depth: usize) -> Result<Particle, Diagnostic> {
        if depth > DEEPEST_GROUP {
            let message = format!("groups are nested more than {DEEPEST_GROUP} deep, a fixed limit");
            return Err(self.place(Diagnostic::limit(Code::InputLimit, Place::Nowhere, message)));
        }
        let mut particles = Vec::new();
        let mut separator = None;
        loop {
            self.space()?;
            particles.push(match self.eat("(") {
                true => self.group(self.frame.serial, origin, depth + 1)?,
                false => Particle { term: Term::Name(self.name("an element's name or `(`")?), repeat: self.repeat() },
            });
            self.space()?;
            if self.eat(")") {
                break;
            }
            let found =
                [",", "|"].into_iter().find(|&next| separator.is_none_or(|used| used == next) && self.eat(next));
            let wanted = || separator.map_or("`,`, `|` or `)`".into(), |used| format!("`{used}` or `)`"));
            separator = Some(found.ok_or_else(|| self.expected(&wanted()))?);
        }
        self.check_nesting(serial, "a group", origin);
        let term = if separator == Some("|") { Term::Choice(particles) } else { Term::Sequence(particles) };
        Ok(Particle { term, repeat: self.repeat() })
    }

    fn repeat(&mut self) -> Repeat {
        let signs = [("?", Repeat::Optional), ("*", Repeat::Any), ("+", Repeat::AtLeastOnce)];
        signs.into_iter().find(|(sign, _)| self.eat(sign)).map_or(Repeat::Once, |(_, repeat)| repeat)
    }
}
