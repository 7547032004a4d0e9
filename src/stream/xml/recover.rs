//! Repairs of ill-formed markup. Each starts from an error of the plain path, so a well-formed document meets none.
//! Where a repair is not asked for, the error says that there is one.

use super::XmlReader;
use super::chars::leading_name;
use super::dtd::{Doctype, Text};
use super::syntax::{self, Flaw, Reference, attribute_value, reference};
use crate::alphabet::Kind;
use crate::diagnostic::{Cause, Diagnostic};
use crate::stream::notices::Repair;
use crate::stream::{Input, ReadOptions, Stall};
use regex::Regex;
use std::ops::Range;

/// No pair of references to surrogates is longer, unless it is padded with zeros.
const LONGEST_PAIR: usize = 32;

/// A declaration after other text is looked for in this many bytes.
const LONGEST_PREAMBLE: usize = 8 << 10;

/// Prefixes that mean one thing wherever they are used.
const WELL_KNOWN: [(&str, &str); 2] =
    [("xsi", "http://www.w3.org/2001/XMLSchema-instance"), ("xlink", "http://www.w3.org/1999/xlink")];

/// The declaration of an internal entity; or a comment, so that what is in one is passed.
const ENTITY_OR_COMMENT: &str = r#"<!ENTITY\s+[^\s%<>]+\s+(?:"[^"]*"|'[^']*')\s*>|<!--(?s:.)*?-->"#;

/// The character that stands for the first `length` bytes of a faulty reference.
struct Mended {
    repair: Repair,
    character: char,
    length: usize,
}

/// The number in the character reference that `text` starts with, and the reference's length.
fn code_point(text: &str) -> Option<(u32, usize)> {
    let digits = text.strip_prefix("&#")?;
    let (digits, radix) = digits.strip_prefix('x').map_or((digits, 10), |digits| (digits, 16));
    let length = digits.find(|digit: char| !digit.is_digit(radix))?;
    let number = u32::from_str_radix(&digits[..length], radix).unwrap_or(u32::MAX);
    (length > 0 && digits[length..].starts_with(';')).then_some((number, text.len() - digits.len() + length + 1))
}

/// `text` starts with a `&` that is no reference, or one to a character that XML forbids.
fn mended(text: &str) -> Mended {
    let Some((first, length)) = code_point(text) else {
        return Mended { repair: Repair::BareAmpersand, character: '&', length: 1 };
    };
    let pair = code_point(&text[length..]).and_then(|(second, more)| {
        let units = [u16::try_from(first).ok()?, u16::try_from(second).ok()?];
        let character = char::decode_utf16(units).next()?.ok().filter(|character| character.len_utf16() == 2)?;
        Some(Mended { repair: Repair::SurrogatePair, character, length: length + more })
    });
    pair.unwrap_or(Mended { repair: Repair::ForbiddenReference, character: char::REPLACEMENT_CHARACTER, length })
}

impl XmlReader {
    /// Counts a repair at an offset in the rest, or else gives the error.
    pub(super) fn repair(&self, repair: Repair, at: usize, error: Diagnostic) -> Result<(), Diagnostic> {
        if !self.options.recover {
            return Err(repair.offered(error));
        } else if !self.is_on_trial() {
            let place = || match self.entities.current() {
                Some(_) => self.entities.position(&self.buffer),
                None => self.buffer.position(self.buffer.at + at),
            };
            self.options.notices.repaired(repair, self.entities.document(&self.buffer).file(), place);
        }
        Ok(())
    }

    /// Mends the reference that `error` is about, at the start of a stretch of the rest.
    fn mend_reference(&self, stretch: Range<usize>, error: Diagnostic) -> Result<Mended, Diagnostic> {
        let text = &self.buffer.rest()[stretch.clone()];
        let mended = match (error.cause == Cause::Fault && text.starts_with('&')).then(|| reference(text)) {
            Some(Err(_)) => mended(text),
            Some(Ok((Reference::Entity(name), _))) if !self.is_declared(name) => {
                Mended { repair: Repair::UnknownEntity, character: '&', length: 1 }
            }
            _ => return Err(error),
        };
        self.repair(mended.repair, stretch.start, error).map(|()| mended)
    }

    fn is_declared(&self, entity: &str) -> bool {
        let own = self.doctype().map(|doctype| &doctype.dtd);
        own.into_iter().chain(&self.options.entities).any(|dtd| dtd.entities.contains_key(entity))
    }

    #[cold]
    pub(super) fn mend_reference_in_text(&mut self, error: Diagnostic, stall: Stall) -> Result<(), Diagnostic> {
        if self.options.recover && code_point(self.buffer.rest()).is_some() {
            self.hold(stall, |rest| rest.len() >= LONGEST_PAIR || rest.contains('<'))?;
        }
        let mended = self.mend_reference(0..self.buffer.rest().len(), error)?;
        self.built.push(mended.character);
        self.between.escapes = true;
        self.buffer.at += mended.length;
        Ok(())
    }

    /// Appends to `values` the attribute's value that is written at these offsets in the rest.
    pub(super) fn read_value(&mut self, mut written: Range<usize>) -> Result<(), Flaw> {
        let read = self.entities.bytes_read(&self.buffer);
        loop {
            let (entities, prolog, options) = (&mut self.entities, &self.prolog, &self.options);
            let mut expand = |name: &str| entities.in_attribute(name, prolog, options, read);
            let text = &self.buffer.rest()[written.clone()];
            let Err(flaw) = attribute_value(text, &mut self.values, &options.limits, &mut expand) else {
                return Ok(());
            };
            let at = written.start + flaw.at;
            let mended = self.mend_reference(at..written.end, flaw.error).map_err(|error| Flaw { at, error })?;
            self.values.push(mended.character);
            written.start = at + mended.length;
        }
    }

    /// Declares a prefix on the start tag that is being read, so that a copy of it is well formed.
    #[cold]
    pub(super) fn mend_prefix(&mut self, prefix: &str, error: Diagnostic) -> Result<(), Diagnostic> {
        if prefix == "xmlns" {
            return Err(error);
        }
        self.repair(Repair::UndeclaredPrefix, 0, error)?;
        let known = WELL_KNOWN.iter().find(|(known, _)| *known == prefix);
        let uri = known.map_or_else(|| format!("urn:undeclared:{prefix}"), |(_, uri)| (*uri).to_owned());
        self.raw = 0..0;
        self.bindings.bind(self.open.len() + 1, prefix, &uri)
    }

    /// Passes text that stands before the root: up to the declaration if one comes soon, and else to any markup.
    #[cold]
    pub(super) fn mend_text_before_root(&mut self, error: Diagnostic, stall: Stall) -> Result<(), Diagnostic> {
        if !self.options.recover && !self.buffer.rest().contains('<') {
            return Err(error);
        }
        self.repair(Repair::Preamble, 0, error)?;
        while !self.buffer.rest().contains('<') {
            self.buffer.at = self.buffer.text.len();
            if !self.buffer.refill(stall)? {
                return Ok(());
            }
        }
        let rest = self.buffer.rest();
        self.buffer.at += declaration_offset(rest).or_else(|| rest.find('<')).unwrap_or_default();
        Ok(())
    }

    /// The length of the markup before a file's declaration, such as a web server's warning, if it is no document.
    pub(super) fn markup_before_declaration(&self) -> Option<usize> {
        let text = self.buffer.rest();
        declaration_offset(text).filter(|at| has_text_after_root(&text[..*at]))
    }

    /// The DOCTYPE that the rest starts with, which is broken, with only its sound entities; and its length.
    #[cold]
    pub(super) fn mend_doctype(&mut self, error: Diagnostic) -> Result<(Doctype, usize), Diagnostic> {
        let rest = self.buffer.rest();
        // A limit is a fault of the DOCTYPE only if a stray quote has hidden its end.
        let is_broken = error.cause == Cause::Fault || rest.len() > self.options.limits.text;
        let Some(subset) = internal_subset(rest).filter(|_| is_broken) else { return Err(error) };
        let parsed = |declarations: &str| {
            let content = format!("{}{declarations}]>", &rest[..subset.start]);
            let text = Text::starting_at(self.buffer.mark(self.buffer.at), self.buffer.file().to_owned(), content);
            Doctype::parse(text, self.base.as_deref(), self.prolog.declaration, &self.options).ok()
        };
        let pattern = Regex::new(ENTITY_OR_COMMENT);
        let found = pattern.iter().flat_map(|pattern| pattern.find_iter(&rest[subset.clone()]));
        let entities: String = found.map(|found| found.as_str()).filter(|it| it.starts_with("<!ENTITY")).collect();
        let Some(doctype) = parsed(&entities).or_else(|| parsed("")) else { return Err(error) };
        let length = subset.end + rest[subset.end..].find('>').map_or(0, |end| end + 1);
        self.repair(Repair::BrokenDtd, 0, error).map(|()| (doctype, length))
    }
}

fn declaration_offset(text: &str) -> Option<usize> {
    let start = &text.as_bytes()[..text.len().min(LONGEST_PREAMBLE)];
    memchr::memmem::find_iter(start, "<?xml").find(|at| syntax::starts_with_declaration(&text[*at..]))
}

/// Whether text stands after an element and outside any. No document starts so, however it goes on.
fn has_text_after_root(start: &str) -> bool {
    let options = ReadOptions { recover: true, several_documents: true, ..ReadOptions::default() };
    let (mut reader, mut has_element) = (XmlReader::new(Input::from_bytes("", start), &options), false);
    loop {
        match reader.advance(&mut || ()) {
            Ok(Kind::Eof) => return false,
            Ok(_) => has_element = true,
            Err(_) => return has_element && reader.depth() == 0 && reader.buffer.rest().starts_with(|it| it != '<'),
        }
    }
}

/// What lies between the brackets of a DOCTYPE whose quotes cannot be trusted. The `]>` that the root follows is best.
fn internal_subset(doctype: &str) -> Option<Range<usize>> {
    let root = leading_name(doctype.strip_prefix("<!DOCTYPE")?.trim_ascii_start());
    let start = 1 + doctype.find(['[', '>']).filter(|at| doctype[*at..].starts_with('['))?;
    let after = |at: usize| doctype[at + 1..].trim_ascii_start().strip_prefix('>').map(str::trim_ascii_start);
    let mut ends = doctype.match_indices(']').map(|(at, _)| at).filter(|at| *at >= start && after(*at).is_some());
    let is_before_root =
        |at: &usize| after(*at).and_then(|rest| rest.strip_prefix('<')).is_some_and(|tag| leading_name(tag) == root);
    let end = ends.clone().find(is_before_root).or_else(|| ends.find(|at| !doctype[..*at].ends_with(']')))?;
    Some(start..end)
}
