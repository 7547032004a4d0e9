//! A reader's tokens as the nodes of XPath: a comment or a processing instruction is one, and divides a text in two.

use super::functions::NamePart;
use crate::alphabet::{Kind, QName};
use crate::diagnostic::Diagnostic;
use crate::stream::{Tag, XmlReader};

pub type Outcome<T = ()> = Result<T, Diagnostic>;

#[derive(Clone, Copy)]
pub enum Node<'a> {
    Document,
    Element(&'a XmlReader),
    Attribute(&'a QName, &'a str),
    Text,
    Comment(&'a str),
    /// With its target and its content.
    Instruction(&'a str, &'a str),
}

/// What sort of node something is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Document,
    Element,
    Attribute,
    Namespace,
    Text,
    Comment,
    Instruction,
}

impl NamePart {
    pub fn of(self, name: &QName) -> &str {
        match self {
            NamePart::Written => name.written(),
            NamePart::Local => name.local(),
            NamePart::Namespace => name.uri(),
        }
    }
}

impl<'a> Node<'a> {
    fn of_markup(markup: &'a str) -> Self {
        if let Some(content) = markup.strip_prefix("<!--") {
            return Node::Comment(content.strip_suffix("-->").unwrap_or(content));
        }
        let inside = &markup["<?".len()..markup.len() - "?>".len()];
        let (target, content) = inside.split_once([' ', '\t', '\n']).unwrap_or((inside, ""));
        Node::Instruction(target, content.trim_ascii_start())
    }

    #[inline]
    pub fn sort(&self) -> Sort {
        match self {
            Node::Document => Sort::Document,
            Node::Element(_) => Sort::Element,
            Node::Attribute(..) => Sort::Attribute,
            Node::Text => Sort::Text,
            Node::Comment(_) => Sort::Comment,
            Node::Instruction(..) => Sort::Instruction,
        }
    }

    pub fn name(&self, part: NamePart) -> &'a str {
        match *self {
            Node::Element(tag) => part.of(tag.name()),
            Node::Attribute(name, _) => part.of(name),
            Node::Instruction(target, _) if part != NamePart::Namespace => target,
            _ => "",
        }
    }

    /// Its string value, if that is no part of the document's text.
    #[inline]
    pub fn value(&self) -> Option<&'a str> {
        match *self {
            Node::Attribute(_, value) | Node::Comment(value) | Node::Instruction(_, value) => Some(value),
            Node::Document | Node::Element(_) | Node::Text => None,
        }
    }
}

/// Is told of each node in document order. One that has a [value](Node::value) of its own is closed at once.
pub trait Listener {
    fn open(&mut self, node: &Node, reader: &XmlReader) -> Outcome;

    /// A piece of the open text node.
    fn text(&mut self, piece: &str) -> Outcome;

    fn close(&mut self, sort: Sort, reader: &XmlReader) -> Outcome;

    /// Whether the attributes of the element that has just been opened matter.
    fn wants_attributes(&self) -> bool;

    /// Before a read that may block.
    fn flush(&mut self);
}

impl<L: Listener> Listener for Vec<L> {
    fn open(&mut self, node: &Node, reader: &XmlReader) -> Outcome {
        self.iter_mut().try_for_each(|listener| listener.open(node, reader))
    }

    fn text(&mut self, piece: &str) -> Outcome {
        self.iter_mut().try_for_each(|listener| listener.text(piece))
    }

    fn close(&mut self, sort: Sort, reader: &XmlReader) -> Outcome {
        self.iter_mut().try_for_each(|listener| listener.close(sort, reader))
    }

    fn wants_attributes(&self) -> bool {
        self.iter().any(L::wants_attributes)
    }

    fn flush(&mut self) {
        self.iter_mut().for_each(L::flush);
    }
}

/// Reads the document whose root's start tag the reader holds. Tells whether it then holds that of another.
pub fn read_document(reader: &mut XmlReader, listener: &mut impl Listener) -> Outcome<bool> {
    listener.open(&Node::Document, reader)?;
    let mut kind = Kind::Start;
    let has_next = loop {
        if kind == Kind::Text || reader.has_text() || reader.between().markup {
            read_content(reader, listener)?;
        }
        match kind {
            Kind::Start => {
                listener.open(&Node::Element(reader), reader)?;
                if listener.wants_attributes() {
                    for (name, value) in reader.attributes() {
                        leaf(&Node::Attribute(name, value), reader, listener)?;
                    }
                }
            }
            Kind::End => listener.close(Sort::Element, reader)?,
            Kind::Eof => break false,
            Kind::Text | Kind::Symbol => {}
        }
        kind = reader.advance(&mut || listener.flush())?;
        if kind == Kind::Start && reader.depth() == 1 {
            break true;
        }
    };
    listener.close(Sort::Document, reader).map(|()| has_next)
}

fn leaf(node: &Node, reader: &XmlReader, listener: &mut impl Listener) -> Outcome {
    listener.open(node, reader)?;
    listener.close(node.sort(), reader)
}

/// All that stands between two tags.
#[inline]
fn read_content(reader: &mut XmlReader, listener: &mut impl Listener) -> Outcome {
    let mut is_in_text = false;
    loop {
        let (text, mut from) = (reader.text(), 0);
        for (to, markup) in reader.markup() {
            piece(&text[from..to], &mut is_in_text, reader, listener)?;
            if std::mem::take(&mut is_in_text) {
                listener.close(Sort::Text, reader)?;
            }
            leaf(&Node::of_markup(markup), reader, listener)?;
            from = to;
        }
        piece(&text[from..], &mut is_in_text, reader, listener)?;
        if !reader.has_more() {
            return if is_in_text { listener.close(Sort::Text, reader) } else { Ok(()) };
        }
        reader.advance(&mut || listener.flush())?;
    }
}

#[inline]
fn piece(text: &str, is_in_text: &mut bool, reader: &XmlReader, listener: &mut impl Listener) -> Outcome {
    if text.is_empty() {
        return Ok(());
    } else if !std::mem::replace(is_in_text, true) {
        listener.open(&Node::Text, reader)?;
    }
    listener.text(text)
}
