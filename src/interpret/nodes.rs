//! Tokens held in memory, with the comments and white space that came with them: what a `capture` gives.
//!
//! The strings lie end to end in two buffers, so adding a token allocates nothing of its own.

use crate::alphabet::{Kind, QName, Scope, Token};
use crate::stream::Tag;
use std::ops::Range;

/// Comments and processing instructions, each with its offset in the text or white space that it interrupts.
pub trait Markup<'a>: Iterator<Item = (usize, &'a str)> {}

impl<'a, I: Iterator<Item = (usize, &'a str)>> Markup<'a> for I {}

#[derive(Clone, Debug, Default)]
pub struct Nodes {
    items: Vec<Item>,
    /// Where the parts of the next item start.
    next: Bounds,
    /// Texts, symbols, and the white space before tags.
    texts: String,
    /// All other strings.
    strings: String,
    attributes: Vec<(QName, Range<usize>)>,
    /// The scopes that items refer to. Neighbours mostly share one.
    scopes: Vec<Scope>,
    /// That of the next item.
    next_scope: Option<u32>,
    markup: Vec<(usize, Range<usize>)>,
}

#[derive(Clone, Debug)]
struct Item {
    kind: Kind,
    name: Option<QName>,
    /// Indices of its [`Tag::scope`], which a text has too, and of its [`Tag::lender`].
    scope: Option<u32>,
    lender: Option<u32>,
    /// Its parts end where those of the next item start.
    start: Bounds,
}

#[derive(Clone, Copy, Debug, Default)]
struct Bounds {
    text: usize,
    attributes: usize,
    markup: usize,
}

/// One token of a [`Nodes`], or the `eof` after them.
pub struct Held<'a> {
    nodes: &'a Nodes,
    item: Option<&'a Item>,
    start: Bounds,
    end: Bounds,
}

impl Nodes {
    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// Roughly the work of writing them out.
    pub fn weight(&self) -> usize {
        self.items.len() + (self.texts.len() + self.strings.len()) / 64
    }

    pub fn get(&self, index: usize) -> Held<'_> {
        let item = self.items.get(index);
        let start_of = |item: Option<&Item>| item.map_or(self.next, |item| item.start);
        let end = if item.is_some() { start_of(self.items.get(index + 1)) } else { self.bounds() };
        Held { nodes: self, item, start: start_of(item), end }
    }

    fn bounds(&self) -> Bounds {
        Bounds { text: self.texts.len(), attributes: self.attributes.len(), markup: self.markup.len() }
    }

    /// Says which prefixes are in scope at the next token.
    pub fn see(&mut self, scope: &Scope) {
        self.next_scope = Some(self.keep(scope));
    }

    fn keep(&mut self, scope: &Scope) -> u32 {
        if !self.scopes.last().is_some_and(|last| last.is(scope)) {
            self.scopes.push(scope.clone());
        }
        self.scopes.len() as u32 - 1
    }

    fn push(&mut self, kind: Kind, name: Option<&QName>) -> &mut Item {
        let item = Item { kind, name: name.cloned(), scope: self.next_scope.take(), lender: None, start: self.next };
        self.next = self.bounds();
        self.items.push_mut(item)
    }

    fn store(&mut self, string: &str) -> Range<usize> {
        self.strings.push_str(string);
        self.strings.len() - string.len()..self.strings.len()
    }

    /// Adds to the next token's text, or for a tag to the white space before it.
    pub fn carry<'a>(&mut self, text: &str, markup: impl Markup<'a>) {
        let before = self.texts.len() - self.next.text;
        for (offset, markup) in markup {
            let markup = self.store(markup);
            self.markup.push((before + offset, markup));
        }
        self.texts.push_str(text);
    }

    pub fn start(&mut self, tag: &impl Tag) {
        for (name, value) in tag.attributes() {
            let value = self.store(value);
            self.attributes.push((name.clone(), value));
        }
        self.next_scope = tag.scope().map(|scope| self.keep(scope));
        let lender = tag.lender().map(|scope| self.keep(scope));
        self.push(Kind::Start, Some(tag.name())).lender = lender;
    }

    pub fn end(&mut self, name: &QName) {
        self.push(Kind::End, Some(name));
    }

    /// Merges with a text just before it.
    pub fn text<'a>(&mut self, text: &str, markup: impl Markup<'a>) {
        if let Some(earlier) = self.items.pop_if(|item| item.kind == Kind::Text) {
            self.next = earlier.start;
            self.next_scope = earlier.scope.or(self.next_scope);
        }
        self.carry(text, markup);
        self.push(Kind::Text, None);
    }

    /// Merges with nothing.
    pub fn token(&mut self, token: &Token) {
        match token {
            Token::Start(name, attributes) => self.start(&(name, attributes.as_slice())),
            Token::End(name) => self.end(name),
            Token::Text(text) | Token::Symbol(text) => {
                self.texts.push_str(text);
                self.push(token.kind(), None);
            }
            Token::Eof => {}
        }
    }

    pub fn clear(&mut self) {
        self.next = Bounds::default();
        self.items.clear();
        self.texts.clear();
        self.strings.clear();
        self.attributes.clear();
        self.scopes.clear();
        self.markup.clear();
    }

    fn string(&self, range: &Range<usize>) -> &str {
        &self.strings[range.clone()]
    }
}

impl<'a> Held<'a> {
    pub fn kind(&self) -> Kind {
        self.item.map_or(Kind::Eof, |item| item.kind)
    }

    /// A text or symbol, or the white space before a tag.
    pub fn text(&self) -> &'a str {
        &self.nodes.texts[self.start.text..self.end.text]
    }

    pub fn markup(&self) -> impl Markup<'a> + use<'a> {
        let nodes = self.nodes;
        nodes.markup[self.start.markup..self.end.markup].iter().map(|(offset, markup)| (*offset, nodes.string(markup)))
    }

    pub fn tag_name(&self) -> &'a QName {
        self.item.and_then(|item| item.name.as_ref()).expect("only a tag is asked for its name")
    }

    pub fn tag_attributes(&self) -> impl Iterator<Item = (&'a QName, &'a str)> + Clone + use<'a> {
        let nodes = self.nodes;
        nodes.attributes[self.start.attributes..self.end.attributes]
            .iter()
            .map(|(name, value)| (name, nodes.string(value)))
    }
}

impl Tag for Held<'_> {
    fn name(&self) -> &QName {
        self.tag_name()
    }

    fn attributes(&self) -> impl Iterator<Item = (&QName, &str)> + Clone {
        self.tag_attributes()
    }

    fn scope(&self) -> Option<&Scope> {
        self.nodes.scopes.get(self.item?.scope? as usize)
    }

    fn lender(&self) -> Option<&Scope> {
        self.nodes.scopes.get(self.item?.lender? as usize)
    }
}
