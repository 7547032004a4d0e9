//! A schema document that is written in XML, as a tree whose parts keep their spans.

pub use crate::alphabet::Scope;
use crate::alphabet::{Kind, Name};
use crate::diagnostic::{Code, Diagnostic, FileId, Sources, Span};
use crate::stream::xml::chars::is_ncname;
use crate::stream::{self, ReadOptions, Tag, XmlReader};
use std::io::Read;
use std::path::Path;

/// How deep a schema document may nest, so that its readers can recurse.
const DEEPEST: usize = 1000;

/// An element of a schema document.
#[derive(Debug)]
pub struct Element {
    pub name: Name,
    /// The start tag.
    pub span: Span,
    pub attributes: Vec<Attribute>,
    pub children: Vec<Element>,
    /// All the text directly inside, white space included.
    pub text: String,
    pub scope: Scope,
}

/// An attribute, with the span from its name to its closing quote.
#[derive(Debug)]
pub struct Attribute {
    pub name: Name,
    pub value: String,
    pub span: Span,
}

impl Element {
    /// Reads a file, adds its text to `sources`, and gives its root.
    pub fn load(path: &Path, options: &ReadOptions, sources: &mut Sources) -> Result<Element, Diagnostic> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        stream::open(path)?.read_to_end(&mut bytes).map_err(|error| {
            let place = crate::diagnostic::Place::File(name.clone());
            Diagnostic::usage(Code::UnreadableFile, place, format!("cannot read `{name}`: {error}"))
        })?;
        let file = sources.add(&name, stream::decode_source(&name, &bytes)?);
        Self::parse(file, Some(path), options, sources)
    }

    /// The root of a text that `sources` holds. `path` is where its own DTD is looked for.
    pub fn parse(
        file: FileId,
        path: Option<&Path>,
        options: &ReadOptions,
        sources: &Sources,
    ) -> Result<Element, Diagnostic> {
        let source = sources.get(file);
        let (encoding, purpose) = (Some("UTF-8".into()), Default::default());
        let options =
            ReadOptions { encoding, purpose, several_documents: false, names_as_written: false, ..options.clone() };
        let mut input = stream::Input::from_bytes(&source.name, source.text.as_bytes());
        input.base = path.map(Path::to_owned);
        let mut reader = XmlReader::new(input, &ReadOptions { renames_documents: false, ..options.clone() });
        let mut open: Vec<Element> = Vec::new();
        let mut root = None;
        loop {
            let kind = reader.advance(&mut || ())?;
            reader.hold_text(&mut || ())?;
            let span = Span::new(file, reader.span());
            if let Some(parent) = open.last_mut() {
                parent.text.push_str(reader.text());
            }
            match kind {
                Kind::Start if open.len() == DEEPEST => {
                    let message = format!("the schema nests more than {DEEPEST} elements deep, which is a fixed limit");
                    return Err(Diagnostic::limit(Code::SchemaTooLarge, span, message));
                }
                Kind::Start => {
                    let outer = open.last().map(|parent| parent.scope.clone()).unwrap_or_default();
                    open.push(Self::opened(&reader, span, sources.slice(span), &outer, &options));
                }
                Kind::End => match (open.pop(), open.last_mut()) {
                    (closed, Some(parent)) => parent.children.extend(closed),
                    (closed, None) => root = closed,
                },
                Kind::Text | Kind::Symbol => {}
                Kind::Eof => {
                    return root.ok_or_else(|| Diagnostic::error(Code::BadSchema, span, "the schema is empty"));
                }
            }
        }
    }

    fn opened(reader: &XmlReader, span: Span, tag: &str, outer: &Scope, options: &ReadOptions) -> Element {
        let written = written_attributes(tag, span);
        let attributes = reader.attributes().map(|(name, value)| Attribute {
            name: Name::new(name.uri(), name.local()),
            value: if matches!(name.local(), "targetNamespace" | "namespace" | "ns") {
                options.renamed(value)
            } else {
                value
            }
            .to_owned(),
            span: written.iter().find(|found| found.0 == name.written()).map_or(span, |found| found.1),
        });
        Element {
            name: Name::new(reader.name().uri(), reader.name().local()),
            span,
            attributes: attributes.collect(),
            children: Vec::new(),
            text: String::new(),
            scope: outer.with_all(reader.declarations().map(|(prefix, uri)| (prefix, options.renamed(uri)))),
        }
    }

    /// The attribute of this name in no namespace.
    pub fn attribute(&self, local: &str) -> Option<&Attribute> {
        let named = |name: Name| name.local() == local && name.namespace().uri().is_empty();
        self.attributes.iter().find(|attribute| named(attribute.name))
    }

    /// The value of [`Self::attribute`], without white space at its ends.
    pub fn token(&self, local: &str) -> Option<&str> {
        self.attribute(local).map(|attribute| attribute.value.trim_matches([' ', '\t', '\n', '\r']))
    }

    /// The span of an attribute, or else of the start tag.
    pub fn span_of(&self, local: &str) -> Span {
        self.attribute(local).map_or(self.span, |attribute| attribute.span)
    }
}

/// The name and span of each attribute in the text of a well-formed start tag.
fn written_attributes(tag: &str, span: Span) -> Vec<(&str, Span)> {
    let next = |from: usize| {
        let equals = from + tag[from..].find('=')?;
        let before = tag[from..equals].trim_ascii_end();
        let name = before.split_ascii_whitespace().next_back()?;
        let opening = equals + tag[equals..].find(['"', '\''])?;
        let closing = opening + 1 + tag[opening + 1..].find(&tag[opening..=opening])?;
        Some((name, from + before.len() - name.len()..closing + 1))
    };
    let offset = span.start as usize;
    std::iter::successors(next(0), |(_, range)| next(range.end))
        .map(|(name, range)| (name, Span::new(span.file, offset + range.start..offset + range.end)))
        .collect()
}

/// A qualified name's prefix, which may be empty, and its local part.
pub fn split_name(written: &str) -> Option<(&str, &str)> {
    match written.split_once(':') {
        Some((prefix, local)) => (is_ncname(prefix) && is_ncname(local)).then_some((prefix, local)),
        None => is_ncname(written).then_some(("", written)),
    }
}
