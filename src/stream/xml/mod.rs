//! A conforming reader of XML 1.0 (fifth edition) with namespaces.
//!
//! Tokens borrow from the read buffer. `fast` takes the common ones that lie whole in it; whatever it declines,
//! errors included, goes to `content` and `tags`. White space alone is no token here: it comes with the next tag,
//! since only the input's type can say whether it counts.

mod buffer;
pub mod chars;
mod content;
pub mod dtd;
mod entities;
mod external;
mod fast;
mod names;
pub(super) mod pieces;
mod prolog;
mod recover;
mod sieve;
mod syntax;
mod tags;
#[cfg(test)]
mod tests;

pub use sieve::Skipping;
pub use syntax::shortened;

use super::{Documents, Input, ReadOptions, Stall, Tag};
use crate::alphabet::{Kind, Name, QName, Scope};
use crate::diagnostic::{Diagnostic, Position};
use crate::vpa::Follower;
use buffer::Buffer;
use dtd::Doctype;
use names::{Bindings, Spellings};
use std::ops::Range;
use std::path::PathBuf;

/// Bytes of the read buffer, or of the string that the reader has built beside it.
#[derive(Clone, Debug, Default)]
struct Stretch {
    range: Range<usize>,
    is_built: bool,
}

#[derive(Clone, Debug)]
struct Attribute {
    spelling: u32,
    value: Stretch,
}

/// What else stood between the last tag and this token.
#[derive(Clone, Copy, Debug, Default)]
pub struct Between {
    /// A comment, a processing instruction or an entity reference.
    pub markup: bool,
    /// A CDATA section or a character reference.
    pub escapes: bool,
}

pub struct XmlReader {
    options: ReadOptions,
    base: Option<PathBuf>,
    buffer: Buffer,
    /// The files and members of archives that follow this one.
    rest: Documents,
    entities: entities::Entities,
    prolog: prolog::Prolog,
    elements: Spellings,
    attribute_names: Spellings,
    bindings: Bindings,
    /// The spellings of the open elements.
    open: Vec<u32>,
    /// The fast path may read the next token, and nothing is left over from this one.
    is_simple: bool,
    /// The current start tag is its own end tag.
    is_empty_element: bool,
    in_cdata: bool,
    /// The slot in `elements` that predicts the next start tag's name.
    prediction: usize,
    sieve: Option<Box<sieve::Sieve>>,

    kind: Kind,
    name: u32,
    attributes: Vec<Attribute>,
    values: String,
    /// The start tag as written, if that says all there is to say of it.
    raw: Range<usize>,
    /// The text, or the white space before a tag.
    text: Stretch,
    built: String,
    /// The text is as it was written, and has no `>`.
    is_plain: bool,
    has_more: bool,
    between: Between,
    markup: Vec<(usize, Range<usize>)>,
    markup_text: String,
    /// Warnings, and faults that make the document invalid but leave it well formed.
    pub problems: Vec<Diagnostic>,
}

impl XmlReader {
    pub fn new(mut input: Input, options: &ReadOptions) -> Self {
        let (base, rest) = (input.base.clone(), input.take_rest());
        XmlReader { base, rest, ..XmlReader::reading(Buffer::new(input, options), options) }
    }

    fn reading(buffer: Buffer, options: &ReadOptions) -> Self {
        let bindings = Bindings::new(options);
        XmlReader {
            options: ReadOptions { fast_path: options.fast_path && !bindings.drops_prefixes(), ..options.clone() },
            base: None,
            rest: Documents::default(),
            buffer,
            entities: Default::default(),
            prolog: Default::default(),
            elements: Spellings::default(),
            attribute_names: Spellings::default(),
            bindings,
            open: Vec::new(),
            is_simple: false,
            is_empty_element: false,
            in_cdata: false,
            prediction: 0,
            sieve: None,
            kind: Kind::Eof,
            name: 0,
            attributes: Vec::new(),
            // Comparing an empty slice of a string that has no allocation is a hundred times slower on some processors.
            values: String::with_capacity(64),
            raw: 0..0,
            text: Stretch::default(),
            built: String::new(),
            is_plain: false,
            has_more: false,
            between: Between::default(),
            markup: Vec::new(),
            markup_text: String::new(),
            problems: Vec::new(),
        }
    }

    /// Reads the next token or, after a text that [has more](Self::has_more), its next piece, which may be empty.
    #[inline]
    pub fn advance(&mut self, stall: Stall) -> Result<Kind, Diagnostic> {
        if !(self.is_simple && self.advance_fast()) {
            self.advance_fully(stall).map_err(|error| self.placed(error))?;
        }
        Ok(self.kind)
    }

    #[inline]
    fn stretch<'a>(&'a self, stretch: &Stretch, built: &'a str) -> &'a str {
        &(if stretch.is_built { built } else { &self.buffer.text })[stretch.range.clone()]
    }

    /// A text or a piece of one; at a tag, the white space before it.
    #[inline]
    pub fn text(&self) -> &str {
        self.stretch(&self.text, &self.built)
    }

    /// The current tag, as what follows the white space before it.
    #[inline(always)]
    pub fn follower(&self, kind: Kind) -> Follower<impl Iterator<Item = (Name, &str)> + Clone> {
        match kind {
            Kind::Start => Follower::Start(self.name().name(), self.pairs()),
            _ => Follower::End(self.name().name()),
        }
    }

    #[inline]
    pub fn has_text(&self) -> bool {
        !self.text.range.is_empty()
    }

    /// Whether the text needs no escaping in XML.
    #[inline]
    pub fn is_plain(&self) -> bool {
        self.is_plain
    }

    #[inline]
    pub fn has_more(&self) -> bool {
        self.has_more
    }

    /// Joins the rest of a text to its first piece.
    pub fn hold_text(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        while self.has_more {
            self.read_content(stall, self.built.len()).map_err(|error| self.placed(error))?;
            if self.built.len() + self.markup_text.len() > self.options.limits.text {
                return Err(self.placed(self.options.limits.too_much_held("this text")));
            }
        }
        Ok(())
    }

    #[inline]
    pub fn between(&self) -> Between {
        self.between
    }

    /// The comments and processing instructions in or before this token, by their offset in [`Self::text`].
    #[inline]
    pub fn markup(&self) -> impl ExactSizeIterator<Item = (usize, &str)> {
        self.markup.iter().map(|(offset, markup)| (*offset, &self.markup_text[markup.clone()]))
    }

    /// How many elements are open. A start tag counts its own, and an end tag does not.
    #[inline]
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    pub fn doctype(&self) -> Option<&Doctype> {
        self.prolog.doctype.as_ref()
    }

    /// Reads no further than the root's start tag.
    pub fn into_doctype(mut self) -> Result<Option<Doctype>, Diagnostic> {
        self.advance(&mut || ())?;
        Ok(self.prolog.doctype)
    }

    pub fn is_standalone(&self) -> bool {
        self.prolog.declaration.standalone
    }

    /// Whether what stands before the current tag is in an element that is declared outside the document.
    pub fn is_in_external_element(&self, kind: Kind) -> bool {
        let parent = if kind == Kind::End { Some(&self.name) } else { self.open.iter().nth_back(1) };
        let declared = self
            .doctype()
            .zip(parent)
            .and_then(|(doctype, parent)| doctype.dtd.elements.get(self.elements.written(*parent)));
        self.is_standalone() && declared.is_some_and(|element| element.external)
    }

    /// Whether the current start tag is its own end tag.
    pub fn is_empty_element(&self) -> bool {
        self.is_empty_element
    }

    /// The prefixes in scope, with their namespaces.
    pub fn namespaces(&self) -> Vec<(&str, &str)> {
        self.bindings.in_scope()
    }

    /// The prefixes that the current start tag declares, with their namespaces.
    pub fn declarations(&self) -> impl Iterator<Item = (&str, &str)> {
        self.bindings.made_at(self.open.len())
    }

    pub fn resolve_prefix(&self, prefix: &str) -> Option<&str> {
        self.bindings.resolve(prefix)
    }

    /// Where the token starts, or the reference to the entity that holds it.
    pub fn position(&self) -> Position {
        self.entities.document(&self.buffer).token_position()
    }

    /// The bytes of a tag in the decoded document.
    pub fn span(&self) -> Range<usize> {
        let document = self.entities.document(&self.buffer);
        document.dropped as usize + document.token.min(document.at)..document.dropped as usize + document.at
    }

    /// The open elements, as `/a/b`, with the one that an end tag has just closed.
    pub fn path(&self) -> String {
        let own = (self.kind == Kind::End).then_some(&self.name);
        super::place::path(self.open.iter().chain(own).map(|spelling| self.elements.written(*spelling)))
    }

    fn placed(&self, mut error: Diagnostic) -> Diagnostic {
        if error.place == crate::diagnostic::Place::Nowhere {
            error.place = self.entities.position(&self.buffer).into();
            error.notes.extend(self.entities.current().map(|name| format!("in the entity `&{name};`")));
        }
        let path = super::place::path(self.open.iter().map(|spelling| self.elements.written(*spelling)));
        if self.open.is_empty() { error } else { error.with_note(format!("in {path}")) }
    }
}

impl Tag for XmlReader {
    #[inline]
    fn name(&self) -> &QName {
        self.elements.name(self.name)
    }

    #[inline]
    fn attributes(&self) -> impl Iterator<Item = (&QName, &str)> + Clone {
        let attributes = self.attributes.iter();
        attributes.map(|it| (self.attribute_names.name(it.spelling), self.stretch(&it.value, &self.values)))
    }

    #[inline]
    fn value(&self, name: Name) -> Option<&str> {
        let found = self.attributes.iter().find(|it| self.attribute_names.name(it.spelling).name() == name)?;
        Some(self.stretch(&found.value, &self.values))
    }

    #[inline]
    fn scope(&self) -> Option<&Scope> {
        Some(&self.bindings.scope)
    }

    #[inline]
    fn raw(&self) -> Option<&str> {
        (!self.raw.is_empty()).then(|| &self.buffer.text[self.raw.clone()])
    }
}
