//! Tokens held in memory, with the comments and white space that came with them.
//!
//! The strings lie end to end in two buffers, and a tape that is dropped leaves its buffers to the next one, so
//! holding a token allocates nothing. A start tag knows where its element ends, so passing one takes constant time.

use crate::alphabet::{Kind, QName, Scope, Token};
use crate::stream::{Tag, XmlReader};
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
    /// Texts, symbols, and the white space before tags. Those of a [`Stretch`] have their tags between them.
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

#[derive(Clone, Debug, PartialEq)]
struct Item {
    kind: Kind,
    /// A text that XML can hold as it is.
    is_plain: bool,
    /// An end tag has none if its start tag is here.
    name: Option<QName>,
    /// For a tag, the index of the element's other one. Otherwise the item's own.
    partner: u32,
    /// Indices of its [`Tag::scope`], which a text has too, and of its [`Tag::lender`].
    scope: Option<u32>,
    lender: Option<u32>,
    /// Its attributes and markup end where those of the next item start.
    start: Bounds,
    text_end: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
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
        let values = &self.attributes[start.attributes as usize..end.attributes as usize];
        let in_values = values.first().zip(values.last()).map_or(0, |(first, last)| last.1.end - first.1.start);
        tokens.len() + (end.markup - start.markup) as usize + (end.text - start.text + in_values) / 64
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

    #[inline(always)]
    fn push(&mut self, kind: Kind, name: Option<QName>) -> &mut Item {
        let (partner, scope, end) = (self.items.len() as u32, self.next_scope.take(), self.bounds());
        let start = std::mem::replace(&mut self.next, end);
        self.items.push_mut(Item {
            kind,
            is_plain: false,
            name,
            partner,
            scope,
            lender: None,
            start,
            text_end: end.text,
        })
    }

    fn store(&mut self, string: &str) -> Range<usize> {
        self.strings.push_str(string);
        self.strings.len() - string.len()..self.strings.len()
    }

    /// Adds to the next token's text, or for a tag to the white space before it.
    #[inline(always)]
    pub fn carry<'a>(&mut self, text: &str, markup: impl Markup<'a>) {
        for (offset, markup) in markup {
            let markup = self.store(markup);
            self.markup.push((self.texts.len() - self.next.text + offset, markup));
        }
        match text {
            "" => {}
            "\n" => self.texts.push('\n'),
            _ => self.texts.push_str(text),
        }
    }

    #[inline(always)]
    pub fn start(&mut self, tag: &impl Tag) {
        for (name, value) in tag.attributes() {
            let value = self.store(value);
            self.attributes.push((name.clone(), value));
        }
        self.next_scope = tag.scope().map(|scope| self.keep(scope));
        let lender = tag.lender().map(|scope| self.keep(scope));
        self.open.push(self.items.len() as u32);
        self.push(Kind::Start, Some(tag.name().clone())).lender = lender;
    }

    #[inline(always)]
    pub fn end(&mut self, name: &QName) {
        match self.open.pop() {
            Some(start) => {
                self.items[start as usize].partner = self.items.len() as u32;
                self.push(Kind::End, None).partner = start;
            }
            None => _ = self.push(Kind::End, Some(name.clone())),
        }
    }

    /// Takes back the last token if it is a start tag, and says whether it was.
    pub fn withdraw_start(&mut self) -> bool {
        let Some(item) = self.items.pop_if(|item| item.kind == Kind::Start) else { return false };
        self.open.pop();
        self.next = item.start;
        if let Some((_, value)) = self.attributes.get(item.start.attributes as usize) {
            self.strings.truncate(value.start);
        }
        self.attributes.truncate(item.start.attributes as usize);
        self.texts.truncate(item.start.text);
        self.markup.truncate(item.start.markup as usize);
        if self.scopes.len() > 1 {
            let in_use = self.items.iter().rev().find_map(|item| item.scope.max(item.lender));
            self.scopes.truncate(in_use.map_or(0, |last| last as usize + 1));
        }
        true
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
        self.push(Kind::Text, None).is_plain = is_plain;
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
        (self.next, self.next_scope) = (Bounds::default(), None);
        self.items.clear();
        self.open.clear();
        self.texts.clear();
        self.strings.clear();
        self.attributes.clear();
        self.scopes.clear();
        self.markup.clear();
    }
}

/// Tokens that lie together in a reader's buffer, with nothing but white space between them and no declarations in
/// them. Their bytes are copied at once, when it is finished.
pub struct Stretch<'a> {
    tape: &'a mut Tape,
    /// The reader's bytes that hold the tokens so far.
    bytes: Range<usize>,
    scope: Option<u32>,
}

impl<'a> Stretch<'a> {
    /// After a tag, which is the reader's current token.
    #[inline]
    pub fn new(tape: &'a mut Tape, reader: &XmlReader) -> Self {
        let scope = reader.scope().map(|scope| tape.keep(scope));
        Stretch { tape, bytes: reader.offset()..reader.offset(), scope }
    }

    /// Adds a token whose text, or the white space before it, ends at this offset of the reader.
    #[inline(always)]
    fn push(&mut self, kind: Kind, name: Option<QName>, partner: u32, text_end: usize) {
        let shift = self.tape.next.text.wrapping_sub(self.bytes.start);
        let start = Bounds { text: shift.wrapping_add(self.bytes.end), ..self.tape.next };
        let (is_plain, text_end) = (kind == Kind::Text, shift.wrapping_add(text_end));
        self.tape.items.push(Item { kind, is_plain, name, partner, scope: self.scope, lender: None, start, text_end });
    }

    #[inline(always)]
    pub fn text(&mut self, end: usize) {
        self.push(Kind::Text, None, self.tape.len() as u32, end);
        self.bytes.end = end;
    }

    #[inline(always)]
    pub fn start(&mut self, reader: &XmlReader) {
        let index = self.tape.len() as u32;
        self.push(Kind::Start, Some(reader.name().clone()), index, reader.token_offset());
        self.tape.open.push(index);
        for (name, value) in reader.attributes() {
            let value = self.tape.store(value);
            self.tape.attributes.push((name.clone(), value));
            self.tape.next.attributes += 1;
        }
        self.bytes.end = reader.offset();
    }

    /// Its start tag is on the tape.
    #[inline(always)]
    pub fn end(&mut self, reader: &XmlReader) {
        let start = self.tape.open.pop().unwrap_or_default();
        self.tape.items[start as usize].partner = self.tape.len() as u32;
        // The end of `<a/>` has no bytes of its own.
        self.push(Kind::End, None, start, reader.token_offset().max(self.bytes.end));
        self.bytes.end = reader.offset();
    }

    #[inline]
    pub fn finish(self, reader: &XmlReader) {
        self.tape.texts.push_str(reader.bytes(self.bytes));
        self.tape.next.text = self.tape.texts.len();
    }
}

impl PartialEq for Tape {
    fn eq(&self, other: &Self) -> bool {
        let scopes = self.scopes.iter().zip(&other.scopes);
        (&self.items, &self.attributes, &self.markup) == (&other.items, &other.attributes, &other.markup)
            && (&self.texts, &self.strings) == (&other.texts, &other.strings)
            && scopes.into_iter().all(|(own, other)| own.declarations().eq(other.declarations()))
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
        markup.iter().map(|(offset, markup)| (*offset, &tape.strings[markup.clone()]))
    }

    #[inline]
    pub fn tag_name(&self) -> &'a QName {
        let named =
            |item: &'a Item| item.name.as_ref().or_else(|| self.tape.items[item.partner as usize].name.as_ref());
        self.item().and_then(named).expect("only a tag is asked for its name")
    }

    #[inline]
    pub fn tag_attributes(&self) -> impl Iterator<Item = (&'a QName, &'a str)> + Clone + use<'a> {
        let (tape, [start, end]) = (self.tape, self.bounds());
        let attributes = &tape.attributes[start.attributes as usize..end.attributes as usize];
        attributes.iter().map(|(name, value)| (name, &tape.strings[value.clone()]))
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
    fn scope(&self) -> Option<&Scope> {
        self.tape.scopes.get(self.item()?.scope? as usize)
    }

    #[inline]
    fn lender(&self) -> Option<&Scope> {
        self.tape.scopes.get(self.item()?.lender? as usize)
    }
}
