//! The XML writer: UTF-8 with no declaration, and the namespace declarations that its names need.

use super::escape;
use super::indent::{Breaks, line_break};
use super::namespaces::Namespaces;
use crate::alphabet::{Name, QName, XML_NAMESPACE};
use crate::diagnostic::{Diagnostic, Place};
use crate::stream::Tag;
use crate::stream::xml::chars::is_ncname;

const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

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
    breaks: Option<Box<Breaks>>,
}

impl XmlWriter {
    pub(super) fn document() -> Self {
        XmlWriter { lines: true, ..Self::default() }
    }

    pub(super) fn fragment() -> Self {
        Self::default()
    }

    /// Makes every [`Self::indent`] provisional: it is withdrawn if its element turns out to hold text.
    pub fn indent_provisionally(&mut self) {
        self.breaks = Some(Box::default());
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
            _ => self.spell_out(out, tag)?,
        }
        self.in_tag = true;
        if let Some(breaks) = &mut self.breaks {
            breaks.start();
            if tag.attributes().any(|(name, value)| name.written() == "xml:space" && value == "preserve") {
                breaks.text();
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
        self.in_tag = in_tag;
    }

    #[inline]
    pub fn has_prefixes_of(&self, tag: &impl Tag) -> bool {
        let bound = |name: &QName| self.namespaces.binds(name.prefix(), name.uri());
        bound(tag.name())
            && tag.attributes().all(|(name, _)| {
                // An attribute in a namespace can bring a declaration for a prefix in its value.
                name.uri().is_empty() || (bound(name) && tag.declarations().next().is_none())
            })
    }

    fn spell_out(&mut self, out: &mut String, tag: &impl Tag) -> Result<(), Diagnostic> {
        let name = tag.name();
        check_name(name, false)?;
        let prefix = if name.uri() == XML_NAMESPACE { "xml" } else { name.prefix() };
        out.push('<');
        push_name(out, prefix, name.local());
        push_name(&mut self.spellings, prefix, name.local());
        self.declare(out, prefix, name.uri())?;
        for (prefix, uri) in tag.declarations() {
            self.declare(out, prefix, uri)?;
        }
        for (name, value) in tag.attributes() {
            check_name(name, true)?;
            let chosen;
            let prefix = match (name.prefix(), name.uri()) {
                (_, "") => "",
                (_, XML_NAMESPACE) => "xml",
                (prefix, uri) if !prefix.is_empty() && self.namespaces.binds(prefix, uri) => prefix,
                (wish, uri) => {
                    chosen = self.namespaces.attribute_prefix(wish, uri);
                    self.declare(out, &chosen, uri)?;
                    &chosen
                }
            };
            out.push(' ');
            push_name(out, prefix, name.local());
            escape::attribute_value(out, value)?;
        }
        Ok(())
    }

    #[inline]
    fn declare(&mut self, out: &mut String, prefix: &str, uri: &str) -> Result<(), Diagnostic> {
        if self.namespaces.binds(prefix, uri) {
            return Ok(());
        }
        self.namespaces.bind(self.open.len(), prefix, uri);
        out.push_str(if prefix.is_empty() { " xmlns" } else { " xmlns:" });
        out.push_str(prefix);
        escape::attribute_value(out, uri)
    }

    #[inline]
    pub(super) fn end(&mut self, out: &mut String, name: &QName) {
        self.namespaces.leave(self.open.len());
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
    pub fn indent(&mut self, out: &mut String, for_end: bool) {
        if self.open.is_empty() || (for_end && self.in_tag) {
            return;
        }
        self.close_tag(out);
        let depth = self.open.len() - usize::from(for_end);
        match &mut self.breaks {
            Some(breaks) => breaks.note(out.len(), depth),
            None => line_break(out, depth),
        }
    }

    pub(super) fn settle(&mut self, out: &mut String) -> usize {
        self.breaks.as_mut().map_or(out.len(), |breaks| breaks.settle(out))
    }
}

#[inline]
fn push_name(out: &mut String, prefix: &str, local: &str) {
    if !prefix.is_empty() {
        out.push_str(prefix);
        out.push(':');
    }
    out.push_str(local);
}

/// Other formats have names that XML does not.
#[inline]
fn check_name(name: &QName, attribute: bool) -> Result<(), Diagnostic> {
    let reserved = name.uri() == XMLNS_NAMESPACE || (attribute && name.uri().is_empty() && name.local() == "xmlns");
    if is_ncname(name.local()) && !reserved {
        return Ok(());
    }
    let role = if attribute { "an attribute" } else { "an element" };
    Err(Diagnostic::error("bad-name", Place::Nowhere, format!("{:?} cannot name {role} in XML", name.written())))
}
