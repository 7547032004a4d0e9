//! References in content and in attribute values. While an entity is read, its text takes the buffer's place.

use super::XmlReader;
use super::buffer::Buffer;
use super::dtd::{Entity, EntityValue, Text};
use super::external::{self, Amplification, Role};
use super::prolog::Prolog;
use super::syntax::{Reference, malformed, recursive, reference, shortened};
use crate::diagnostic::{Code, Diagnostic, Place, Position, Severity};
use crate::stream::{Purpose, ReadOptions, Stall};
use indexmap::IndexMap;
use std::collections::HashMap;
use std::sync::Arc;

struct Open {
    outer: Buffer,
    /// The elements that were open at the reference.
    depth: usize,
}

#[derive(Default)]
pub(super) struct Entities {
    open: IndexMap<String, Open>,
    /// External entities, and where each one's content starts.
    pub loaded: HashMap<String, (Arc<Text>, usize)>,
    pub amplification: Amplification,
    /// References that were passed over, which are yet to be given a place.
    skipped: Vec<Diagnostic>,
}

impl Entities {
    pub fn current(&self) -> Option<&str> {
        self.open.last().map(|(name, _)| name.as_str())
    }

    pub fn depth(&self) -> usize {
        self.open.last().map_or(0, |(_, open)| open.depth)
    }

    pub fn document<'a>(&'a self, current: &'a Buffer) -> &'a Buffer {
        self.open.first().map_or(current, |(_, open)| &open.outer)
    }

    pub fn document_mut<'a>(&'a mut self, current: &'a mut Buffer) -> &'a mut Buffer {
        self.open.first_mut().map_or(current, |(_, open)| &mut open.outer)
    }

    pub fn bytes_read(&self, current: &Buffer) -> u64 {
        self.document(current).offset()
    }

    /// How far reading has got in the innermost file.
    pub fn position(&self, current: &Buffer) -> Position {
        match self.open.values().rev().find(|open| !open.outer.file().is_empty()) {
            Some(open) if current.file().is_empty() => open.outer.token_position(),
            _ => current.position(current.at),
        }
    }

    /// A parsed entity, or nothing if the reference is passed over.
    fn find<'a>(
        &mut self,
        name: &str,
        prolog: &'a Prolog,
        options: &'a ReadOptions,
    ) -> Result<Option<&'a Entity>, Diagnostic> {
        let dtd = prolog.doctype.as_ref().map(|doctype| &doctype.dtd);
        let own = dtd.and_then(|dtd| dtd.entities.get(name));
        match own.or_else(|| options.entities.iter().find_map(|dtd| dtd.entities.get(name))) {
            Some(entity) if entity.is_unparsed() => Err(malformed(format!("`{name}` is an unparsed entity"))),
            Some(entity) if entity.external && own.is_some() && prolog.declaration.standalone => {
                Err(malformed(format!("the document says it is standalone, but `{name}` is declared outside it")))
            }
            Some(entity) => Ok(Some(entity)),
            None => {
                let message = format!("the entity `&{};` is not declared", shortened(name));
                let mut error = Diagnostic::error(Code::UndeclaredEntity, Place::Nowhere, message);
                error.help = Some("declare it, or name a DTD that does with --schema or an `import`".into());
                if let Some(unloaded) = dtd.and_then(|dtd| dtd.unloaded.as_ref()) {
                    error.message = format!("{}, as far as can be seen: {}", error.message, unloaded.message);
                    error.help = unloaded.help.clone();
                }
                let may_be_elsewhere = dtd.is_some_and(|dtd| dtd.open) && !prolog.declaration.standalone;
                match options.purpose {
                    Purpose::WellFormed if may_be_elsewhere => {
                        self.skipped.push(error.with_severity(Severity::Warning))
                    }
                    Purpose::Validate if may_be_elsewhere => self.skipped.push(error),
                    _ => return Err(error),
                }
                Ok(None)
            }
        }
    }

    pub fn in_attribute(
        &mut self,
        name: &str,
        prolog: &Prolog,
        options: &ReadOptions,
        bytes_read: u64,
    ) -> Result<Option<Arc<Text>>, Diagnostic> {
        match self.find(name, prolog, options)?.map(|entity| &entity.value) {
            None => Ok(None),
            Some(EntityValue::Internal(text)) => {
                self.amplification.charge(text, bytes_read, &options.limits)?;
                Ok(Some(text.clone()))
            }
            Some(_) => Err(malformed(format!("an attribute's value may not refer to the external entity `{name}`"))),
        }
    }

    /// An entity's text, and where its content starts.
    fn in_content(
        &mut self,
        name: &str,
        prolog: &Prolog,
        options: &ReadOptions,
    ) -> Result<Option<(Arc<Text>, usize)>, Diagnostic> {
        let id = match self.find(name, prolog, options)?.map(|entity| &entity.value) {
            Some(EntityValue::Internal(text)) => return Ok(Some((text.clone(), 0))),
            Some(EntityValue::External(id)) => id,
            _ => return Ok(None),
        };
        if !self.loaded.contains_key(name) {
            let file = external::locate(id, Role::Content, options).map_err(|refusal| {
                let message =
                    format!("the entity `&{name};` ({}) is not read: {}", shortened(&id.system), refusal.reason);
                Diagnostic::error(Code::ExternalEntity, Place::Nowhere, message).with_help(refusal.help)
            })?;
            let loaded = external::load(&file.path, prolog.declaration, &options.limits)?;
            self.amplification.loaded += loaded.0.content.len() as u64;
            self.loaded.insert(name.to_owned(), loaded);
        }
        Ok(self.loaded.get(name).cloned())
    }
}

impl XmlReader {
    pub(super) fn read_reference(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        self.hold(stall, |rest| rest.bytes().skip(1).any(|byte| matches!(byte, b';' | b'<' | b'&' | ..=b' ')))?;
        self.expand_reference().or_else(|error| self.mend_reference_in_text(error, stall))
    }

    /// After an error, nothing has been read.
    fn expand_reference(&mut self) -> Result<(), Diagnostic> {
        let (found, length) = reference(self.buffer.rest())?;
        let name = match found {
            Reference::Entity(name) => name,
            Reference::Character(character) | Reference::Predefined(character) => {
                self.built.push(character);
                self.between.escapes = true;
                self.buffer.at += length;
                return Ok(());
            }
        };
        self.between.markup = true;
        let Some((text, start)) = self.entities.in_content(name, &self.prolog, &self.options)? else {
            self.note_entity_problems();
            self.buffer.at += length;
            return Ok(());
        };
        let read = self.entities.bytes_read(&self.buffer);
        self.entities.amplification.charge(&text, read, &self.options.limits)?;
        if memchr::memchr3(b'<', b'&', b'>', text.content.as_bytes()).is_none() {
            self.built.push_str(&text.content[start..]);
            self.buffer.at += length;
            return Ok(());
        } else if self.entities.open.contains_key(name) {
            return Err(recursive(name));
        }
        let file = if self.entities.loaded.contains_key(name) { text.name.clone() } else { String::new() };
        let name = name.to_owned();
        self.buffer.token = self.buffer.at;
        self.buffer.at += length;
        let outer = std::mem::replace(&mut self.buffer, Buffer::of_entity(file, text.content.clone(), start));
        self.entities.open.insert(name, Open { outer, depth: self.open.len() });
        Ok(())
    }

    pub(super) fn note_entity_problems(&mut self) {
        for mut problem in std::mem::take(&mut self.entities.skipped) {
            problem.place = self.entities.position(&self.buffer).into();
            // Nobody may be taking them.
            self.problems.extend((self.problems.len() < 1000).then_some(problem));
        }
    }

    /// The buffer has ended, which only an entity's may inside an element.
    pub(super) fn leave_entity(&mut self) -> Result<(), Diagnostic> {
        if self.in_cdata {
            return Err(self.cut_short("a CDATA section"));
        } else if self.entities.depth() != self.open.len() {
            let name = shortened(self.open.last().map_or("", |open| self.elements.written(*open)));
            return Err(self.cut_short(&format!("`<{name}>`: expected `</{name}>`")));
        }
        self.entities.open.pop().into_iter().for_each(|(_, open)| self.buffer = open.outer);
        Ok(())
    }
}
