//! Tokens held in memory, with the comments and white space that came with them.
//!
//! The strings lie end to end in two buffers, and a tape that is dropped leaves its buffers to the next one, so
//! holding a token allocates nothing. A start tag knows where its element ends, so passing one takes constant time.

mod names;
mod stretch;

pub use stretch::Stretch;

use crate::alphabet::{Kind, Name, QName, Scope, Token};
use crate::stream::Tag;
use names::Names;
use std::cell::RefCell;
use std::ops::Range;

/// So many tapes are kept for reuse, if they weigh no more than this.
const KEPT: usize = 4;
const HEAVIEST_KEPT: usize = 4096;

thread_local! {
    static SPARE: RefCell<Vec<Tape>> = const { RefCell::new(Vec::new()) };
}

/// Comments and processing instructions, each with its offset in the text or white space that it interrupts.
pub trait Markup<'a>: Iterator<Item = (usize, &'a str)> {}

impl<'a, I: Iterator<Item = (usize, &'a str)>> Markup<'a> for I {}

#[derive(Clone, Debug, Default)]
pub struct Tape {
    items: Vec<Item>,
    /// The start tags that have no end tag yet.
    open: Vec<u32>,
    /// Where the parts of the next item start.
    next: Bounds,
    /// Texts, symbols, values and the white space before tags. Those of a [`Stretch`] have other bytes between them.
    texts: String,
    names: Names,
    attributes: Vec<Attribute>,
    /// The scopes that items refer to. Neighbours mostly share one.
    scopes: Vec<Scope>,
    /// That of the next item.
    next_scope: Option<u32>,
    markup: Vec<(usize, Range<usize>)>,
    markup_text: String,
}

/// Whether the parent that an element had in its input is on the tape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Parent {
    Kept,
    /// No step of a path takes it, so only a step to any depth reaches the element.
    LeftOut,
}

#[derive(Clone, Debug)]
struct Attribute {
    name: u32,
    value: Range<usize>,
}

#[derive(Clone, Copy, Debug)]
struct Item {
    kind: Kind,
    /// A text that XML can hold as it is.
    is_plain: bool,
    parent: Parent,
    /// For a tag, its number among the tape's names.
    name: u32,
    /// For a tag, the index of the element's other one. Otherwise the item's own.
    partner: u32,
    /// Indices of its [`Tag::scope`], which a text has too, and of its [`Tag::lender`].
    scope: Option<u32>,
    lender: Option<u32>,
    /// Its attributes and markup end where those of the next item start.
    start: Bounds,
    text_end: usize,
}

impl Item {
    #[inline(always)]
    fn new(kind: Kind, index: usize, start: Bounds, text_end: usize) -> Self {
        let (partner, parent) = (index as u32, Parent::Kept);
        Item { kind, is_plain: false, parent, name: 0, partner, scope: None, lender: None, start, text_end }
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Bounds {
    text: usize,
    attributes: u32,
    markup: u32,
}

/// One token of a [`Tape`], or the `eof` after them.
#[derive(Clone, Copy)]
pub struct Held<'a> {
    tape: &'a Tape,
    index: usize,
}

impl Tape {
    /// An empty tape, with the buffers of an earlier one if there are any.
    pub fn spare() -> Self {
        SPARE.with_borrow_mut(Vec::pop).unwrap_or_default()
    }

    /// Leaves the buffers to a later [`Self::spare`].
    pub fn give_back(&mut self) {
        if self.weight(0..self.len()) <= HEAVIEST_KEPT {
            self.clear();
            // A thread that is ending has nowhere to keep them.
            _ = SPARE.try_with(|spare| {
                let mut spare = spare.borrow_mut();
                if spare.len() < KEPT {
                    spare.push(std::mem::take(self));
                }
            });
        }
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// Roughly the work of writing out these tokens.
    pub fn weight(&self, tokens: Range<usize>) -> usize {
        let (start, end) = (self.start_of(tokens.start), self.start_of(tokens.end));
        tokens.len() + (end.markup - start.markup) as usize + (end.text - start.text) / 64
    }

    #[inline]
    pub fn get(&self, index: usize) -> Held<'_> {
        Held { tape: self, index }
    }

    /// The index after the node that starts at this one.
    #[inline]
    pub fn after(&self, index: usize) -> usize {
        self.items[index].partner as usize + 1
    }

    #[inline]
    fn start_of(&self, index: usize) -> Bounds {
        self.items.get(index).map_or(self.next, |item| item.start)
    }

    #[inline]
    fn bounds(&self) -> Bounds {
        Bounds { text: self.texts.len(), attributes: self.attributes.len() as u32, markup: self.markup.len() as u32 }
    }

    /// Says which prefixes are in scope at the next token.
    #[inline]
    pub fn see(&mut self, scope: &Scope) {
        self.next_scope = Some(self.keep(scope));
    }

    #[inline]
    fn keep(&mut self, scope: &Scope) -> u32 {
        if !self.scopes.last().is_some_and(|last| last.is(scope)) {
            self.scopes.push(scope.clone());
        }
        self.scopes.len() as u32 - 1
    }

    /// Adds a token whose text, or the white space before it, ends here.
    #[inline(always)]
    fn push(&mut self, kind: Kind, text_end: usize) -> &mut Item {
        let (scope, end) = (self.next_scope.take(), self.bounds());
        let start = std::mem::replace(&mut self.next, end);
        self.items.push_mut(Item { scope, ..Item::new(kind, self.items.len(), start, text_end) })
    }

    #[inline]
    fn store(&mut self, text: &str) -> Range<usize> {
        self.texts.push_str(text);
        self.texts.len() - text.len()..self.texts.len()
    }

    /// Adds to the next token's text, or for a tag to the white space before it.
    #[inline(always)]
    pub fn carry<'a>(&mut self, text: &str, markup: impl Markup<'a>) {
        for (offset, markup) in markup {
            let start = self.markup_text.len();
            self.markup_text.push_str(markup);
            self.markup.push((self.texts.len() - self.next.text + offset, start..self.markup_text.len()));
        }
        match text {
            "" => {}
            "\n" => self.texts.push('\n'),
            _ => self.texts.push_str(text),
        }
    }

    #[inline(always)]
    pub fn start(&mut self, tag: &impl Tag, parent: Parent) {
        let text_end = self.texts.len();
        for (name, value) in tag.attributes() {
            let attribute = Attribute { name: self.names.number(name), value: self.store(value) };
            self.attributes.push(attribute);
        }
        self.next_scope = tag.scope().map(|scope| self.keep(scope));
        let (name, lender) = (self.names.number(tag.name()), tag.lender().map(|scope| self.keep(scope)));
        self.open.push(self.items.len() as u32);
        let item = self.push(Kind::Start, text_end);
        (item.name, item.lender, item.parent) = (name, lender, parent);
    }

    #[inline(always)]
    pub fn end(&mut self, name: &QName) {
        let own = self.items.len() as u32;
        let (name, partner) = match self.open.pop() {
            Some(start) => {
                self.items[start as usize].partner = own;
                (self.items[start as usize].name, start)
            }
            None => (self.names.number(name), own),
        };
        let item = self.push(Kind::End, self.texts.len());
        (item.name, item.partner) = (name, partner);
    }

    /// Merges with a text just before it.
    #[inline(always)]
    pub fn text<'a>(&mut self, text: &str, markup: impl Markup<'a>, mut is_plain: bool) {
        if let Some(earlier) = self.items.pop_if(|item| item.kind == Kind::Text) {
            for (offset, _) in &mut self.markup[self.next.markup as usize..] {
                *offset += self.next.text - earlier.start.text;
            }
            self.next = earlier.start;
            self.next_scope = earlier.scope.or(self.next_scope);
            is_plain &= earlier.is_plain;
        }
        self.carry(text, markup);
        self.push(Kind::Text, self.texts.len()).is_plain = is_plain;
    }

    /// Merges with nothing.
    pub fn token(&mut self, token: &Token) {
        match token {
            Token::Start(name, attributes) => self.start(&(name, attributes.as_slice()), Parent::Kept),
            Token::End(name) => self.end(name),
            Token::Text(text) | Token::Symbol(text) => {
                self.texts.push_str(text);
                self.push(token.kind(), self.texts.len());
            }
            Token::Eof => {}
        }
    }

    pub fn clear(&mut self) {
        (self.next, self.next_scope) = (Bounds::default(), None);
        self.items.clear();
        self.open.clear();
        self.texts.clear();
        self.names.thin_out();
        self.attributes.clear();
        self.scopes.clear();
        self.markup.clear();
        self.markup_text.clear();
    }
}

impl PartialEq for Tape {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && (0..=self.len()).all(|index| self.get(index).is_like(other.get(index)))
    }
}

impl<'a> Held<'a> {
    #[inline]
    fn item(&self) -> Option<&'a Item> {
        self.tape.items.get(self.index)
    }

    /// Where its parts start and end.
    #[inline]
    fn bounds(&self) -> [Bounds; 2] {
        let end = if self.item().is_some() { self.tape.start_of(self.index + 1) } else { self.tape.bounds() };
        [self.tape.start_of(self.index), end]
    }

    #[inline]
    pub fn kind(&self) -> Kind {
        self.item().map_or(Kind::Eof, |item| item.kind)
    }

    /// A text or symbol, or the white space before a tag.
    #[inline]
    pub fn text(&self) -> &'a str {
        let texts = &self.tape.texts;
        self.item().map_or_else(|| &texts[self.tape.next.text..], |item| &texts[item.start.text..item.text_end])
    }

    #[inline]
    pub fn is_plain(&self) -> bool {
        self.item().is_some_and(|item| item.is_plain)
    }

    #[inline]
    pub fn markup(&self) -> impl Markup<'a> + use<'a> {
        let (tape, [start, end]) = (self.tape, self.bounds());
        let markup = &tape.markup[start.markup as usize..end.markup as usize];
        markup.iter().map(|(offset, markup)| (*offset, &tape.markup_text[markup.clone()]))
    }

    /// For a tag.
    #[inline]
    pub fn tag_name(&self) -> &'a QName {
        self.tape.names.get(self.tape.items[self.index].name)
    }

    #[inline]
    pub fn tag_attributes(&self) -> impl Iterator<Item = (&'a QName, &'a str)> + Clone + use<'a> {
        let tape = self.tape;
        self.own_attributes().iter().map(|it| (tape.names.get(it.name), &tape.texts[it.value.clone()]))
    }

    #[inline]
    fn own_attributes(&self) -> &'a [Attribute] {
        let [start, end] = [self.index, self.index + 1].map(|index| self.tape.start_of(index).attributes as usize);
        &self.tape.attributes[start..end]
    }

    #[inline]
    pub fn parent(&self) -> Parent {
        self.item().map_or(Parent::Kept, |item| item.parent)
    }

    fn is_like(self, other: Held) -> bool {
        fn declarations(scope: Option<&Scope>) -> impl Iterator<Item = (&str, &str)> {
            scope.into_iter().flat_map(Scope::declarations)
        }
        let is_tag = matches!(self.kind(), Kind::Start | Kind::End);
        (self.kind(), self.parent(), self.text()) == (other.kind(), other.parent(), other.text())
            && (!is_tag || self.tag_name() == other.tag_name() && self.tag_name().prefix() == other.tag_name().prefix())
            && self.tag_attributes().eq(other.tag_attributes())
            && self.markup().eq(other.markup())
            && declarations(self.scope()).eq(declarations(other.scope()))
            && declarations(self.lender()).eq(declarations(other.lender()))
    }
}

impl Tag for Held<'_> {
    #[inline]
    fn name(&self) -> &QName {
        self.tag_name()
    }

    #[inline]
    fn attributes(&self) -> impl Iterator<Item = (&QName, &str)> + Clone {
        self.tag_attributes()
    }

    #[inline]
    fn value(&self, name: Name) -> Option<&str> {
        let found = self.own_attributes().iter().find(|it| self.tape.names.get(it.name).name() == name)?;
        Some(&self.tape.texts[found.value.clone()])
    }

    #[inline]
    fn scope(&self) -> Option<&Scope> {
        self.tape.scopes.get(self.item()?.scope? as usize)
    }

    #[inline]
    fn lender(&self) -> Option<&Scope> {
        self.tape.scopes.get(self.item()?.lender? as usize)
    }
}
