//! The common tokens, where they lie whole in the buffer. It reports no error: it declines, having consumed nothing.

use super::names::{Spelling, Spellings};
use super::{Attribute, Stretch, XmlReader};
use crate::alphabet::{Kind, QName};
use crate::diagnostic::Diagnostic;
use crate::stream::Stall;
use crate::stream::scan::{angle, below, equal, word_at};
use std::ops::Range;

/// The first `<`, `&` or `>`.
#[inline(always)]
fn text_end(bytes: &[u8], mut at: usize) -> Option<usize> {
    for _ in 0..6 {
        let word = word_at(bytes, at)?;
        let found = angle(word) | equal(word, b'&');
        if found != 0 {
            return Some(at + found.trailing_zeros() as usize / 8);
        }
        at += 8;
    }
    Some(at + memchr::memchr3(b'<', b'&', b'>', &bytes[at..])?)
}

/// The first quote, or byte that a value cannot hold as it is.
#[inline(always)]
fn value_end(bytes: &[u8], mut at: usize, quote: u8) -> Option<usize> {
    loop {
        let word = word_at(bytes, at)?;
        let found = equal(word, quote) | equal(word, b'&') | equal(word, b'<') | below(word, b' ');
        if found != 0 {
            return Some(at + found.trailing_zeros() as usize / 8);
        }
        at += 8;
    }
}

#[inline(always)]
fn skip_spaces(bytes: &[u8], mut at: usize) -> Option<usize> {
    // The decoder has let through no other byte this low.
    while *bytes.get(at)? <= b' ' {
        at += 1;
    }
    Some(at)
}

#[inline(always)]
fn ends_name(byte: u8) -> bool {
    byte <= b' ' || matches!(byte, b'>' | b'/' | b'=')
}

/// The 16 bytes from `at`, with the first in the lowest place.
#[inline(always)]
fn head_at(bytes: &[u8], at: usize) -> Option<u128> {
    Some(u128::from_le_bytes(*bytes.get(at..at.wrapping_add(16))?.first_chunk()?))
}

/// Whether the text at `at`, whose `head` is given, starts with `name`. A short name is compared as one number.
#[inline(always)]
fn starts_with(bytes: &[u8], at: usize, head: u128, name: &Spelling) -> bool {
    (head ^ name.head) & name.mask == 0 && (name.written.len() <= 16 || has_long_name(bytes, at, name))
}

#[inline(never)]
fn has_long_name(bytes: &[u8], at: usize, name: &Spelling) -> bool {
    bytes[at..].starts_with(name.written.as_bytes())
}

impl Spellings {
    /// The known name at `at`, tried first against the two that `slot` predicts.
    #[inline(always)]
    fn read(&mut self, text: &str, at: usize, slot: usize) -> Option<u32> {
        let (bytes, guesses) = (text.as_bytes(), *self.predictions.get(slot)?);
        let head = head_at(bytes, at)?;
        for guess in guesses {
            let name = self.all.get(guess as usize)?;
            if starts_with(bytes, at, head, name) && ends_name(*bytes.get(at + name.written.len())?) {
                return Some(guess);
            }
        }
        self.read_unpredicted(text, at, slot)
    }

    #[inline(never)]
    fn read_unpredicted(&mut self, text: &str, at: usize, slot: usize) -> Option<u32> {
        let mut end = at;
        let found = loop {
            let word = word_at(text.as_bytes(), end)?;
            match below(word, b'!') | equal(word, b'>') | equal(word, b'/') | equal(word, b'=') {
                0 => end += 8,
                found => break found,
            }
        };
        let id = self.find(text.get(at..end + found.trailing_zeros() as usize / 8)?)?;
        self.predictions[slot] = [id, self.predictions[slot][0]];
        Some(id)
    }
}

impl XmlReader {
    /// As [`Self::advance`], if this path can read the token. Until any other read, offsets keep their meaning.
    #[inline(always)]
    pub fn advance_in_buffer(&mut self) -> Option<Kind> {
        if self.is_simple { self.try_fast() } else { None }
    }

    /// As [`Self::advance`], with this path in line, for the loops that most tokens pass through.
    #[inline(always)]
    pub fn advance_in_line(&mut self, stall: Stall) -> Result<Kind, Diagnostic> {
        match self.advance_in_buffer() {
            Some(kind) => Ok(kind),
            None => self.advance_slowly(stall),
        }
    }

    #[inline(never)]
    fn advance_slowly(&mut self, stall: Stall) -> Result<Kind, Diagnostic> {
        self.advance_fully(stall).map_err(|error| self.placed(error))?;
        Ok(self.kind)
    }

    /// Where the current token ends.
    #[inline]
    pub fn offset(&self) -> usize {
        self.buffer.at
    }

    #[inline]
    pub fn token_offset(&self) -> usize {
        self.buffer.token
    }

    /// Where [`Tag::raw`](crate::stream::Tag::raw) ends.
    #[inline]
    pub fn raw_end(&self) -> usize {
        self.raw.end
    }

    /// Where the value of each attribute starts, if it stands in the buffer as it is.
    #[inline]
    pub fn value_offsets(&self) -> impl Iterator<Item = Option<usize>> {
        self.attributes.iter().map(|Attribute { value, .. }| (!value.is_built).then_some(value.range.start))
    }

    pub fn bytes(&self, offsets: Range<usize>) -> &str {
        &self.buffer.text[offsets]
    }

    /// A number for the current tag's name as it is written.
    #[inline]
    pub fn spelling(&self) -> u32 {
        self.name
    }

    pub fn spelled(&self, spelling: u32) -> &QName {
        self.elements.name(spelling)
    }

    #[inline(always)]
    pub(super) fn advance_fast(&mut self) -> bool {
        self.try_fast().is_some()
    }

    #[inline(always)]
    fn try_fast(&mut self) -> Option<Kind> {
        let (bytes, start) = (self.buffer.text.as_bytes(), self.buffer.at);
        if self.is_empty_element {
            self.is_empty_element = false;
            self.text.range = 0..0;
            self.close();
            return Some(Kind::End);
        }
        let mut at = skip_spaces(bytes, start)?;
        if bytes[at] != b'<' {
            at = text_end(bytes, at)?;
            if bytes[at] != b'<' || matches!(*bytes.get(at + 1)?, b'!' | b'?') {
                return None;
            }
            self.text = Stretch { range: start..at, is_built: false };
            (self.kind, self.buffer.token, self.buffer.at) = (Kind::Text, start, at);
            return Some(Kind::Text);
        }
        let kind = if *bytes.get(at + 1)? == b'/' {
            let name = &self.elements.all[*self.open.last()? as usize];
            let end = at + 2 + name.written.len();
            let is_named = starts_with(bytes, at + 2, head_at(bytes, at + 2)?, name);
            if !is_named || *bytes.get(end)? != b'>' || name.generation != self.bindings.generation {
                return None;
            }
            self.buffer.at = end + 1;
            self.close();
            Kind::End
        } else {
            self.start_tag_fast(at)?;
            Kind::Start
        };
        self.text = Stretch { range: start..at, is_built: false };
        self.buffer.token = at;
        Some(kind)
    }

    #[inline(always)]
    fn start_tag_fast(&mut self, start: usize) -> Option<()> {
        let (text, generation) = (self.buffer.text.as_str(), self.bindings.generation);
        let bytes = text.as_bytes();
        let name = self.elements.read(text, start + 1, self.prediction)?;
        let spelling = &self.elements.all[name as usize];
        if spelling.generation != generation || self.open.len() >= self.options.limits.depth {
            return None;
        }
        let mut at = start + 1 + spelling.written.len();
        self.attributes.clear();
        let (slot, has_list) = (spelling.first_attribute, spelling.list.is_some());
        if bytes[at] <= b' ' {
            at = self.attributes_fast(at, slot)?;
        }
        let bytes = self.buffer.text.as_bytes();
        let is_empty = bytes[at] == b'/';
        let (end, limits) = (at + usize::from(is_empty), &self.options.limits);
        if *bytes.get(end)? != b'>' || end - start >= limits.tag {
            return None;
        }
        self.raw = start..at;
        if has_list {
            self.declared_fast(name)?;
        }
        (self.buffer.at, self.is_empty_element) = (end + 1, is_empty);
        self.open_element(name);
        Some(())
    }

    /// From the white space after a tag's name to its `>` or `/>`. `slot` predicts the first attribute.
    #[inline(never)]
    fn attributes_fast(&mut self, mut at: usize, mut slot: usize) -> Option<usize> {
        let (text, generation) = (self.buffer.text.as_str(), self.bindings.generation);
        let bytes = text.as_bytes();
        // A bit for each name so far. Only a name whose bit is set can be there twice.
        let mut seen = 0u64;
        while bytes[at] <= b' ' {
            at = skip_spaces(bytes, at)?;
            if matches!(bytes[at], b'>' | b'/') {
                break;
            }
            let id = self.attribute_names.read(text, at, slot)?;
            let attribute = &self.attribute_names.all[id as usize];
            at += attribute.written.len();
            let quote = *bytes.get(at + 1)?;
            let is_plain =
                attribute.generation == generation && !attribute.is_declaration && self.attributes.len() < 32;
            let is_twin = |other: &Attribute| self.attribute_names.name(other.spelling).name() == attribute.name.name();
            let bit = 1 << (attribute.name.name().index() % 64);
            let is_twice = seen & bit != 0 && self.attributes.iter().any(is_twin);
            seen |= bit;
            if bytes[at] != b'=' || !matches!(quote, b'"' | b'\'') || !is_plain || is_twice {
                return None;
            }
            let end = value_end(bytes, at + 2, quote).filter(|end| bytes[*end] == quote && end + 1 < bytes.len())?;
            self.attributes.push(Attribute { spelling: id, value: Stretch { range: at + 2..end, is_built: false } });
            (at, slot) = (end + 1, 2 * id as usize);
        }
        (self.attributes.len() <= self.options.limits.attributes).then_some(at)
    }

    /// Adds defaults, where the DTD asks nothing else of this tag.
    fn declared_fast(&mut self, name: u32) -> Option<()> {
        let list = self.elements.all[name as usize].list.as_deref()?;
        for attribute in &self.attributes {
            let has_space = || self.buffer.text.as_bytes()[attribute.value.range.clone()].contains(&b' ');
            if has_space() && list.tokenized.iter().any(|(id, _)| *id == attribute.spelling) {
                return None;
            }
        }
        self.values.clear();
        for (id, value, _) in &list.defaults {
            if self.attributes.iter().all(|attribute| attribute.spelling != *id) {
                let spelling = &self.attribute_names.all[*id as usize];
                let changes_nothing =
                    || !spelling.is_declaration || self.bindings.default_namespace().bytes().eq(value.bytes());
                (spelling.prefix().is_empty() && !self.is_standalone() && changes_nothing()).then_some(())?;
                self.raw = 0..0;
                if spelling.is_declaration && !self.options.names_as_written {
                    continue;
                }
                let range = self.values.len()..self.values.len() + value.len();
                self.values.push_str(value);
                self.attributes.push(Attribute { spelling: *id, value: Stretch { range, is_built: true } });
            }
        }
        Some(())
    }

    #[inline(always)]
    pub(super) fn open_element(&mut self, name: u32) {
        self.open.push(name);
        (self.kind, self.name, self.prediction) = (Kind::Start, name, 2 * name as usize);
    }

    #[inline(always)]
    pub(super) fn close(&mut self) {
        // What the element declared holds until the next token, and the end of the root is followed by no content.
        self.is_simple &= self.bindings.depth < self.open.len() && self.open.len() > 1;
        self.name = self.open.pop().unwrap_or_default();
        (self.kind, self.prediction) = (Kind::End, 2 * self.name as usize + 1);
    }
}
