//! The XML writer: UTF-8 with no declaration, and the namespace declarations that its names need.

use super::conventions::Conventions;
use super::escape;
use super::indent::{Breaks, line_break};
use super::namespaces::{Namespaces, prefixes_in};
use super::start_tag::{StartTag, needs_no_change};
use crate::alphabet::{Kind, Name, QName, Scope, XML_NAMESPACE};
use crate::diagnostic::Diagnostic;
use crate::stream::Tag;
use std::io::{self, Write};

#[derive(Default)]
pub struct XmlWriter {
    /// Whether each thing outside the elements ends a line.
    lines: bool,
    /// The last start tag still lacks its `>`, so that it can become `<a/>`.
    in_tag: bool,
    /// Each open element, and where its spelling starts in `spellings`.
    open: Vec<(Name, usize)>,
    spellings: String,
    namespaces: Namespaces,
    conventions: Conventions,
    /// Whether the last start tag has attributes, which may use any prefix.
    has_attributes: bool,
    indents: bool,
    /// The depth of the outermost open element that has `xml:space="preserve"`, when indenting.
    preserved: Option<usize>,
    breaks: Option<Box<Breaks>>,
}

/// Whether two writers of one stream stand at the same point.
impl PartialEq for XmlWriter {
    fn eq(&self, other: &Self) -> bool {
        let tag = |writer: &Self| writer.in_tag.then_some(writer.has_attributes);
        (tag(self), &self.open, &self.spellings, self.preserved)
            == (tag(other), &other.open, &other.spellings, other.preserved)
            && self.namespaces == other.namespaces
    }
}

impl XmlWriter {
    /// A writer that stands at the same point, unless this one may yet take something back.
    pub(super) fn twin(&self) -> Option<XmlWriter> {
        self.breaks.is_none().then(|| XmlWriter {
            open: self.open.clone(),
            spellings: self.spellings.clone(),
            namespaces: self.namespaces.clone(),
            conventions: self.conventions.clone(),
            breaks: None,
            ..*self
        })
    }

    pub(super) fn document() -> Self {
        XmlWriter { lines: true, ..Self::default() }
    }

    pub(super) fn fragment() -> Self {
        Self::default()
    }

    pub fn follow(&mut self, conventions: Conventions) {
        self.conventions = conventions;
    }

    /// Gets ready for [`Self::indent`], which the caller asks for only where no text can come.
    pub fn indent_surely(&mut self) {
        self.indents = true;
    }

    /// Gets ready for [`Self::indent`], which is withdrawn if its element turns out to hold text.
    pub fn indent_provisionally(&mut self) {
        (self.indents, self.breaks) = (true, Some(Box::default()));
    }

    /// Whether line breaks are added here, in place of the white space of an input.
    #[inline]
    pub fn is_indenting(&self) -> bool {
        self.indents && self.preserved.is_none()
    }

    pub fn resolve_prefix(&self, prefix: &str) -> Option<&str> {
        self.namespaces.resolve(prefix)
    }

    /// Whether nothing has been written since a start tag.
    pub fn is_in_tag(&self) -> bool {
        self.in_tag
    }

    #[inline]
    pub fn close_tag(&mut self, out: &mut String) {
        if self.in_tag {
            self.in_tag = false;
            out.push('>');
        }
    }

    #[inline]
    pub(super) fn start(&mut self, out: &mut String, tag: &impl Tag) -> Result<(), Diagnostic> {
        self.close_tag(out);
        let name = tag.name();
        self.open.push((name.name(), self.spellings.len()));
        match tag.raw() {
            Some(raw) if self.has_prefixes_of(tag) => {
                self.spellings.push_str(name.written());
                out.push_str(raw);
            }
            _ => {
                let (namespaces, conventions, depth) = (&mut self.namespaces, &self.conventions, self.open.len());
                StartTag { out, spelling: &mut self.spellings, namespaces, conventions, depth }.write(tag)?;
            }
        }
        self.in_tag = true;
        self.has_attributes = tag.attributes().next().is_some();
        if self.indents {
            self.start_indented(tag);
        }
        Ok(())
    }

    fn start_indented(&mut self, tag: &impl Tag) {
        self.breaks.iter_mut().for_each(|breaks| breaks.start());
        let is_space = |name: &QName| name.local() == "space" && name.uri() == XML_NAMESPACE;
        if tag.attributes().any(|(name, value)| is_space(name) && value.trim() == "preserve") {
            self.preserved.get_or_insert(self.open.len());
        }
    }

    /// Before a text from a document: the prefixes in it keep their meaning, if the start tag can still say so.
    #[inline]
    pub fn bind_for_text(&mut self, out: &mut String, text: &str, scope: &Scope) -> Result<(), Diagnostic> {
        if !self.in_tag || scope.is_empty() || self.namespaces.mirrors(scope) || self.conventions.literal.is_some() {
            return Ok(());
        }
        let depth = self.open.len();
        let spelling = self.open.last().map_or("", |(_, start)| &self.spellings[*start..]);
        for prefix in prefixes_in(text) {
            let is_in_use = self.has_attributes
                || self.namespaces.is_declared_at(depth, prefix)
                || spelling.split_once(':').is_some_and(|(own, _)| own == prefix);
            let is_free = !is_in_use || self.namespaces.resolve(prefix).is_none();
            if let Some(uri) = scope.resolve(prefix).filter(|_| is_free) {
                self.namespaces.declare(out, depth, (prefix, uri))?;
            }
        }
        Ok(())
    }

    /// Goes on after XML that was written around this writer, and left these elements open.
    pub fn resume<'a>(&mut self, open: impl Iterator<Item = &'a QName>, in_tag: bool) {
        for name in open {
            self.open.push((name.name(), self.spellings.len()));
            self.spellings.push_str(name.written());
        }
        (self.in_tag, self.has_attributes) = (in_tag, true);
    }

    #[inline]
    pub fn has_prefixes_of(&self, tag: &impl Tag) -> bool {
        needs_no_change(tag, &self.namespaces, &self.conventions)
    }

    #[inline]
    pub(super) fn end(&mut self, out: &mut String, name: &QName) {
        self.namespaces.leave(self.open.len());
        self.preserved.take_if(|depth| *depth == self.open.len());
        let open = self.open.pop();
        match open {
            Some((open, _)) if open == name.name() && self.in_tag => {
                self.in_tag = false;
                out.push_str("/>");
            }
            _ => {
                self.close_tag(out);
                let own = open.filter(|(open, _)| *open == name.name());
                out.push_str("</");
                out.push_str(own.map_or(name.written(), |(_, start)| &self.spellings[start..]));
                out.push('>');
            }
        }
        self.spellings.truncate(open.map_or(0, |(_, start)| start));
        if let Some(breaks) = &mut self.breaks {
            breaks.end();
        }
        self.end_line_outside(out);
    }

    #[inline]
    fn end_line_outside(&self, out: &mut String) {
        if self.open.is_empty() && self.lines {
            out.push('\n');
        }
    }

    #[inline]
    pub(super) fn text(&mut self, out: &mut String, text: &str, plain: bool) -> Result<(), Diagnostic> {
        self.close_tag(out);
        if let Some(breaks) = &mut self.breaks {
            breaks.text();
        }
        // A text that is plain by itself can still complete a `]]>` that the one before it began.
        if plain && !out.is_empty() && !out.ends_with(']') {
            out.push_str(text);
            return Ok(());
        }
        escape::text(out, text)
    }

    /// White space that is no token.
    #[inline]
    pub fn space(&mut self, out: &mut String, space: &str) {
        self.close_tag(out);
        if space.bytes().any(|byte| byte == b'\r') {
            out.push_str(&space.replace('\r', "&#13;"));
        } else {
            out.push_str(space);
        }
    }

    /// A comment or processing instruction, as the reader gave it.
    pub fn markup(&mut self, out: &mut String, markup: &str) {
        self.close_tag(out);
        out.push_str(markup);
        self.end_line_outside(out);
    }

    /// Starts a line for a child of the open element, or for its end tag.
    pub fn indent(&mut self, out: &mut String, before: Kind) {
        let for_end = before == Kind::End;
        if self.open.is_empty() || !self.is_indenting() || (for_end && self.in_tag) {
            return;
        }
        self.close_tag(out);
        let depth = self.open.len() - usize::from(for_end);
        match &mut self.breaks {
            Some(breaks) => breaks.note(out.len(), depth),
            None => out.push_str(line_break(depth)),
        }
    }

    /// After an error: makes all that has been written final.
    pub fn abandon(&mut self, out: &mut String) {
        self.close_tag(out);
        self.breaks.iter_mut().for_each(|breaks| breaks.abandon());
    }

    pub(super) fn hand_over(&mut self, out: &mut String, sink: &mut dyn Write) -> io::Result<()> {
        match &mut self.breaks {
            Some(breaks) => breaks.hand_over(out, sink),
            None => super::hand_over_all(out, sink),
        }
    }
}
