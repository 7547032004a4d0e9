//! Puts tokens on a tape as a range of the bytes that they were read from, which are copied at once.

use super::{Attribute, Bounds, Item, Parent, Tape};
use crate::alphabet::Kind;
use crate::stream::{Tag, XmlReader};
use std::ops::Range;

/// Up to so many bytes that no token needs are copied with those around them, which is cheaper than two copies.
const WIDEST_GAP: usize = 128;

/// Tokens that lie in one buffer of a reader, with no comments, references or declarations in or between them.
/// The tape has their bytes only once this is [finished](Self::finish).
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

    #[inline]
    pub fn len(&self) -> usize {
        self.tape.len()
    }

    /// Where a byte of the reader will be among the tape's texts.
    #[inline(always)]
    fn place(&self, offset: usize) -> usize {
        self.tape.texts.len() + (offset - self.bytes.start)
    }

    /// Leaves out what lies between the last token and this offset of the reader.
    #[inline(always)]
    pub fn skip_to(&mut self, reader: &XmlReader, offset: usize) {
        if offset > self.bytes.end + WIDEST_GAP {
            self.copy(reader);
            self.bytes.start = offset;
        }
        self.bytes.end = self.bytes.end.max(offset);
    }

    /// A token whose text, or the white space before it, ends at this offset of the reader.
    #[inline(always)]
    fn item(&self, kind: Kind, text_end: usize) -> Item {
        let start = Bounds { text: self.place(self.bytes.end), ..self.tape.next };
        Item { scope: self.scope, ..Item::new(kind, self.tape.len(), start, self.place(text_end)) }
    }

    #[inline(always)]
    pub fn text(&mut self, end: usize) {
        self.tape.items.push(Item { is_plain: true, ..self.item(Kind::Text, end) });
        self.bytes.end = end;
    }

    #[inline(always)]
    pub fn start(&mut self, reader: &XmlReader, parent: Parent) {
        let name = self.tape.names.number(reader.name());
        self.tape.open.push(self.tape.len() as u32);
        self.tape.items.push(Item { name, parent, ..self.item(Kind::Start, reader.token_offset()) });
        self.bytes.end = reader.offset();
        if reader.attributes().next().is_some() {
            self.attributes(reader);
        }
    }

    #[inline(never)]
    fn attributes(&mut self, reader: &XmlReader) {
        for ((name, value), offset) in reader.attributes().zip(reader.value_offsets()) {
            // A default from the DTD is not among the bytes. It comes after the values that are.
            let start = match offset {
                Some(offset) => self.place(offset),
                None => {
                    self.copy(reader);
                    self.tape.store(value).start
                }
            };
            let name = self.tape.names.number(name);
            self.tape.attributes.push(Attribute { name, value: start..start + value.len() });
        }
        self.tape.next.attributes = self.tape.attributes.len() as u32;
    }

    /// Its start tag is on the tape.
    #[inline(always)]
    pub fn end(&mut self, reader: &XmlReader) {
        let (partner, own) = (self.tape.open.pop().unwrap_or_default(), self.tape.len() as u32);
        let start = &mut self.tape.items[partner as usize];
        start.partner = own;
        let name = start.name;
        // The end of `<a/>` has no bytes of its own.
        let text_end = reader.token_offset().max(self.bytes.end);
        self.tape.items.push(Item { name, partner, ..self.item(Kind::End, text_end) });
        self.bytes.end = reader.offset();
    }

    #[inline]
    fn copy(&mut self, reader: &XmlReader) {
        self.tape.texts.push_str(reader.bytes(self.bytes.clone()));
        self.bytes.start = self.bytes.end;
    }

    #[inline]
    pub fn finish(mut self, reader: &XmlReader) {
        self.copy(reader);
        self.tape.next.text = self.tape.texts.len();
    }
}
