//! Start and end tags, with what the DTD and the namespace declarations do to them.

use super::chars::{leading_name, leading_spaces};
use super::dtd::AttributeType;
use super::names::{AttributeList, Spellings};
use super::syntax::{Flaw, collapsed, expected, malformed, shortened};
use super::{Attribute, Stretch, XmlReader};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::{Named, Purpose, Stall};
use quick_xml::parser::{ElementParser, Parser};
use rustc_hash::FxHashMap;
use std::collections::HashSet;

/// The tables of names start afresh at this size, which keeps memory constant.
const TABLE_BYTES: usize = 4 << 20;

impl XmlReader {
    pub(super) fn read_tag(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        self.buffer.token = self.buffer.at;
        let length = self.find_tag_end(stall)?;
        if self.buffer.rest().starts_with("</") { self.read_end_tag(length) } else { self.read_start_tag(length) }
    }

    /// The length of the tag; if it is broken, of enough of it to say how.
    fn find_tag_end(&mut self, stall: Stall) -> Result<usize, Diagnostic> {
        let (mut parser, mut scanned) = (ElementParser::default(), 1);
        loop {
            let fresh = &self.buffer.rest().as_bytes()[scanned..];
            let stray = memchr::memchr(b'<', fresh);
            let end = parser.feed(&fresh[..stray.unwrap_or(fresh.len())]).or(stray);
            scanned += end.map_or(fresh.len(), |end| end + 1);
            if scanned > self.options.limits.tag {
                return Err(self.options.limits.tag_too_long());
            } else if end.is_some() {
                return Ok(scanned);
            } else if !self.buffer.refill(stall)? {
                return Err(self.cut_short("a tag"));
            }
        }
    }

    fn read_end_tag(&mut self, length: usize) -> Result<(), Diagnostic> {
        let tag = &self.buffer.rest()[..length];
        let name = leading_name(&tag[2..]);
        let end = 2 + name.len() + leading_spaces(&tag[2 + name.len()..]);
        let Some(&open) = self.open.last() else {
            return Err(malformed(format!("found `</{}>`, but no element is open", shortened(name))));
        };
        let wanted = self.elements.written(open);
        if name != wanted {
            let message = format!("found `</{}>`, expected `</{}>`", shortened(name), shortened(wanted));
            return Err(Diagnostic::error(Code::MismatchedTag, Place::Nowhere, message));
        } else if &tag[end..] != ">" {
            return Err(self.at_flaw(Flaw::new(end, expected("`>`", &tag[end..]))));
        } else if self.entities.depth() == self.open.len() {
            return Err(malformed("an entity may not end an element that it did not start"));
        }
        self.elements.resolve(open, &self.bindings, true, self.options.names_as_written)?;
        self.buffer.at += length;
        self.close();
        Ok(())
    }

    /// The spelling of the name at `at` in the rest.
    fn read_name(&mut self, at: usize, length: usize, is_element: bool) -> Result<u32, Flaw> {
        let rest = &self.buffer.rest()[at..length];
        let name = leading_name(rest);
        let here = |error| Flaw { at, error };
        if name.is_empty() {
            let error = malformed(expected(if is_element { "an element's name" } else { "an attribute or `>`" }, rest));
            return Err(here(if is_element { error.with_help("write `&lt;` for a `<` in text") } else { error }));
        } else if name.len() > self.options.limits.name {
            return Err(here(self.options.limits.name_too_long()));
        }
        match (if is_element { &mut self.elements } else { &mut self.attribute_names }).find(name) {
            Some(id) => Ok(id),
            None if is_element => {
                let name = name.to_owned();
                self.add_element(&name).map_err(here)
            }
            None => self.attribute_names.add(name).map_err(here),
        }
    }

    pub(super) fn add_element(&mut self, name: &str) -> Result<u32, Diagnostic> {
        let id = self.elements.add(name)?;
        let declared = self.prolog.doctype.as_ref().and_then(|doctype| doctype.dtd.elements.get(name));
        let mut list = AttributeList::default();
        for (name, declaration) in declared.iter().flat_map(|declared| &declared.attributes) {
            let Ok(attribute) = self.attribute_names.find(name).map_or_else(|| self.attribute_names.add(name), Ok)
            else {
                continue;
            };
            list.defaults.extend(declaration.default.value().map(|it| (attribute, it.into(), declaration.external)));
            list.tokenized
                .extend((declaration.kind != AttributeType::Cdata).then_some((attribute, declaration.external)));
        }
        let is_idle = list.defaults.is_empty() && list.tokenized.is_empty();
        self.elements.all[id as usize].list = (!is_idle).then(|| list.into());
        Ok(id)
    }

    /// Forgets every name but those of the open elements.
    pub(super) fn forget_names(&mut self) -> Result<(), Diagnostic> {
        let old = std::mem::take(&mut self.elements);
        (self.attribute_names, self.prediction) = (Spellings::default(), 0);
        let mut renumbered = FxHashMap::default();
        for index in 0..self.open.len() {
            let id = self.open[index];
            if let std::collections::hash_map::Entry::Vacant(entry) = renumbered.entry(id) {
                entry.insert(self.add_element(old.written(id))?);
            }
            self.open[index] = renumbered[&id];
        }
        (self.elements.bytes, self.attribute_names.bytes) = (0, 0);
        Ok(())
    }

    fn read_start_tag(&mut self, length: usize) -> Result<(), Diagnostic> {
        if self.open.len() >= self.options.limits.depth {
            return Err(self.options.limits.too_deep());
        } else if self.elements.bytes + self.attribute_names.bytes > TABLE_BYTES.max(64 * self.open.len()) {
            self.forget_names()?;
        }
        self.attributes.clear();
        self.values.clear();
        self.attribute_names.tags += 1;
        let name = self.read_attributes(length).map_err(|flaw| self.at_flaw(flaw))?;
        if let Some(first) = self.attributes.first() {
            self.elements.all[name as usize].first_attribute = 2 * first.spelling as usize + 1;
        }
        if let Some(list) = self.elements.all[name as usize].list.clone() {
            self.apply_declarations(&list);
        }
        self.resolve_names(name)?;
        self.buffer.at += length;
        self.open_element(name);
        Ok(())
    }

    fn read_attributes(&mut self, length: usize) -> Result<u32, Flaw> {
        let (name, start) = (self.read_name(1, length, true)?, self.buffer.at);
        let mut at = 1 + self.elements.written(name).len();
        let mut is_raw = true;
        loop {
            let spaces = leading_spaces(&self.buffer.rest()[at..length]);
            at += spaces;
            match &self.buffer.rest()[at..length] {
                end @ (">" | "/>") => {
                    self.is_empty_element = end == "/>";
                    self.raw = if is_raw { start..start + at } else { 0..0 };
                    return Ok(name);
                }
                rest if spaces == 0 => return Err(Flaw::new(at, expected("white space, `>` or `/>`", rest))),
                _ if self.attributes.len() >= self.options.limits.attributes => {
                    return Err(Flaw { at, error: self.options.limits.too_many_attributes() });
                }
                _ => {}
            }
            let id = self.read_name(at, length, false)?;
            let spelling = &mut self.attribute_names.all[id as usize];
            if std::mem::replace(&mut spelling.seen, self.attribute_names.tags) == self.attribute_names.tags {
                return Err(Flaw::new(at, format!("the attribute `{}` is given twice", shortened(&spelling.written))));
            }
            let range = value_range(&self.buffer.rest()[..length], at + spelling.written.len())?;
            at = range.end + 1;
            let written = &self.buffer.rest()[range.clone()];
            let mut value = Stretch { range: start + range.start..start + range.end, is_built: false };
            if written.bytes().any(|byte| byte < b' ' || byte == b'&') {
                let from = self.values.len();
                self.read_value(range)?;
                (value, is_raw) = (Stretch { range: from..self.values.len(), is_built: true }, false);
                self.note_entity_problems();
            }
            self.attributes.push(Attribute { spelling: id, value });
        }
    }

    fn build_value(&mut self, value: &str) -> Stretch {
        self.raw = 0..0;
        self.values.push_str(value);
        Stretch { range: self.values.len() - value.len()..self.values.len(), is_built: true }
    }

    fn apply_declarations(&mut self, list: &AttributeList) {
        for index in 0..self.attributes.len() {
            let Attribute { spelling, value } = self.attributes[index].clone();
            if let Some(value) = collapsed(self.stretch(&value, &self.values))
                && let Some((_, is_external)) = list.tokenized.iter().find(|(id, _)| *id == spelling)
            {
                self.attributes[index].value = self.build_value(&value);
                self.check_standalone(*is_external, spelling, "is normalised");
            }
        }
        for (id, value, is_external) in &list.defaults {
            if self.attribute_names.all[*id as usize].seen != self.attribute_names.tags {
                let value = self.build_value(value);
                self.attributes.push(Attribute { spelling: *id, value });
                self.check_standalone(*is_external, *id, "gets its default");
            }
        }
    }

    fn check_standalone(&mut self, is_external: bool, attribute: u32, what: &str) {
        if is_external && self.is_standalone() && self.options.purpose == Purpose::Validate {
            let name = self.attribute_names.written(attribute);
            let message = format!("the document says it is standalone, but `{name}` {what} by an external declaration");
            self.problems.push(Diagnostic::error(Code::NotStandalone, self.position(), message));
        }
    }

    /// An error comes with the prefix that is not declared.
    fn resolve_each(&mut self, name: u32) -> Result<(), (String, Diagnostic)> {
        let resolve = |names: &mut Spellings, id: u32, is_element| {
            let outcome = names.resolve(id, &self.bindings, is_element, self.options.names_as_written);
            let is_new = outcome.map_err(|error| (names.all[id as usize].prefix().to_owned(), error))?;
            if let Some(census) = self.options.census.as_ref().filter(|_| is_new) {
                let name = names.name(id).name();
                census.count(if is_element { Named::Element(name) } else { Named::Attribute(name) });
            }
            Ok(())
        };
        resolve(&mut self.elements, name, true)?;
        self.attributes.iter().try_for_each(|attribute| resolve(&mut self.attribute_names, attribute.spelling, false))
    }

    /// Reads on with namespaces, from the root's start tag, once it is clear that no DTD will judge the document.
    pub fn resolve_namespaces(&mut self) -> Result<(), Diagnostic> {
        (self.options.names_as_written, self.options.purpose) = (false, Purpose::Read);
        self.bindings.generation += 1;
        self.attributes.retain(|it| !self.attribute_names.all[it.spelling as usize].is_declaration);
        self.resolve_names(self.name)
    }

    fn resolve_names(&mut self, name: u32) -> Result<(), Diagnostic> {
        let as_written = self.options.names_as_written;
        for Attribute { spelling, value } in &self.attributes {
            let spelling = &self.attribute_names.all[*spelling as usize];
            if spelling.is_declaration {
                let uri = &(if value.is_built { &self.values } else { &self.buffer.text })[value.range.clone()];
                let prefix = if spelling.prefix().is_empty() { "" } else { spelling.local() };
                // Some DTDs give every element the default namespace that it has anyway.
                if !(value.is_built && prefix.is_empty() && self.bindings.default_namespace() == uri) {
                    self.bindings.bind(self.open.len() + 1, prefix, uri)?;
                }
                self.raw = 0..0;
            }
        }
        if self.open.is_empty() {
            self.bindings.enter_root()?;
        }
        if self.options.renames_documents {
            self.raw = 0..0;
        }
        self.attributes.retain(|it| as_written || !self.attribute_names.all[it.spelling as usize].is_declaration);
        while let Err((prefix, error)) = self.resolve_each(name) {
            self.mend_prefix(&prefix, error)?;
        }
        let spellings = self.attributes.iter().map(|attribute| &self.attribute_names.all[attribute.spelling as usize]);
        let drops_prefixes = self.bindings.drops_prefixes();
        let mut suspects = spellings.filter(|it| (drops_prefixes || !it.prefix().is_empty()) && !it.is_declaration);
        let uri = |prefix: &str| if prefix.is_empty() { Some("") } else { self.bindings.resolve(prefix) };
        let mut seen = HashSet::new();
        match suspects.find(|spelling| !seen.insert((uri(spelling.prefix()), spelling.local()))) {
            Some(twin) => Err(malformed(format!("`{}` is given twice, under two prefixes", shortened(&twin.written)))),
            None => Ok(()),
        }
    }
}

/// What stands between the quotes after an attribute's name, which ends at `at`.
fn value_range(tag: &str, mut at: usize) -> Result<std::ops::Range<usize>, Flaw> {
    at += leading_spaces(&tag[at..]);
    if !tag[at..].starts_with('=') {
        return Err(Flaw::new(at, expected("`=` and a value", &tag[at..])));
    }
    at += 1 + leading_spaces(&tag[at + 1..]);
    let Some(quote) = tag[at..].chars().next().filter(|quote| matches!(quote, '"' | '\'')) else {
        return Err(Flaw::new(at, expected("a value in quotes", &tag[at..])));
    };
    let length = tag[at + 1..].find(quote).ok_or_else(|| {
        let error = malformed("`<` is not allowed in an attribute's value");
        Flaw { at: tag.len() - 1, error: error.with_help("write `&lt;`, or close the value's quotes before it") }
    })?;
    Ok(at + 1..at + 1 + length)
}
