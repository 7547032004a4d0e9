//! Cuts the rest of a document into pieces at guessed starts of records, for other readers to take at once.
//!
//! A fork of the reader starts each piece in the state in which the reader is now, between two siblings. If it is in
//! that state again at the piece's last byte, and the piece did start there, then so does the next.

use super::XmlReader;
use super::buffer::Buffer;
use super::external::Amplification;
use crate::alphabet::{Kind, Scope};
use crate::stream::{Mark, Schedule};
use memchr::memmem::Finder;
use std::time::{Duration, Instant};

/// A cut is looked for in so many times the size of a piece.
const FARTHEST: usize = 8;

/// A source that takes longer to give a piece is left to one thread, whose output keeps up with it.
const LONGEST_WAIT: Duration = Duration::from_millis(400);

pub struct Piece {
    text: String,
    /// Where it starts in the document, and where it ends.
    offset: u64,
    start: Mark,
    end: Mark,
    /// The bytes that its entities have expanded to.
    expanded: u64,
}

impl Piece {
    pub fn end(&self) -> u64 {
        self.offset + self.text.len() as u64
    }
}

/// A comment is looked for only so many bytes back.
const LONGEST_COMMENT: usize = 1 << 10;

/// Without the white space and comments that seem to end it.
fn without_trailing_comments(bytes: &[u8]) -> &[u8] {
    let (mut rest, least) = (bytes.trim_ascii_end(), bytes.len().saturating_sub(LONGEST_COMMENT));
    while rest.ends_with(b"-->")
        && let Some(start) = rest.get(least..).and_then(|near| memchr::memmem::rfind(near, b"<!--"))
    {
        rest = rest[..least + start].trim_ascii_end();
    }
    rest
}

/// Holds the text that the reader has not read. [`Self::give_back`] returns it.
pub struct Cutter {
    /// `<` and the name of the element that has just ended.
    opening: Finder<'static>,
    uncut: String,
    offset: u64,
    mark: Mark,
    spare: Vec<String>,
}

/// How a fork was at the start of a piece.
pub struct Begun {
    open: Vec<Box<str>>,
    scope: Scope,
    amplification: Amplification,
}

impl XmlReader {
    /// How far the document has been read, unless an entity is being read.
    #[inline]
    pub fn progress(&self) -> u64 {
        self.buffer.offset()
    }

    /// Whether an element inside the root has just ended, in the document itself.
    pub fn is_after_sibling(&self) -> bool {
        self.kind == Kind::End && !self.open.is_empty() && self.entities.current().is_none() && self.problems.is_empty()
    }

    /// When to share this reader's work, as its options say.
    pub fn schedule(&self) -> Schedule {
        Schedule::new(self.options.sharing)
    }

    /// Repairs and omissions are reported as they are made, which a piece that is thrown away must not do.
    pub fn can_be_cut(&self) -> bool {
        !self.options.recover && self.sieve.is_none()
    }

    /// A reader in the same place, with nothing to read until it is given a piece.
    pub fn fork(&self) -> XmlReader {
        let mut fork =
            XmlReader::reading(Buffer::of_entity(self.buffer.file().into(), String::new(), 0), &self.options);
        (fork.base, fork.prolog, fork.bindings) = (self.base.clone(), self.prolog.clone(), self.bindings.clone());
        fork.options.several_documents = false;
        fork.entities.loaded = self.entities.loaded.clone();
        fork.entities.amplification = self.entities.amplification;
        fork.bindings.leave(self.open.len());
        for &open in &self.open {
            let written = self.elements.written(open);
            let id = fork.elements.find(written).map_or_else(|| fork.add_element(written), Ok);
            fork.open.push(id.expect("the name has been read once"));
        }
        fork
    }

    /// Has a fork read this piece's text next. [`Self::end_piece`] returns it.
    pub fn begin_piece(&mut self, piece: &mut Piece) -> Begun {
        self.buffer.start_at(std::mem::take(&mut piece.text), piece.offset, piece.start);
        self.is_simple = false;
        let open = self.open.iter().map(|open| self.elements.written(*open).into()).collect();
        Begun { open, scope: self.bindings.scope.clone(), amplification: self.entities.amplification }
    }

    /// Says whether the fork has read the whole piece and is as it was before it. If not, it is of no more use.
    pub fn end_piece(&mut self, piece: &mut Piece, begun: Begun) -> bool {
        self.bindings.leave(self.open.len());
        let amplification = std::mem::replace(&mut self.entities.amplification, begun.amplification);
        piece.expanded = amplification.expanded - begun.amplification.expanded;
        let is_as_before = self.is_after_sibling()
            && self.buffer.rest().is_empty()
            && self.open.iter().map(|open| self.elements.written(*open)).eq(begun.open.iter().map(|open| &**open))
            && self.bindings.scope.is(&begun.scope)
            && amplification.loaded == begun.amplification.loaded;
        piece.text = std::mem::take(&mut self.entities.document_mut(&mut self.buffer).text);
        is_as_before
    }

    /// Whether entities stay within their limit wherever in this piece they are.
    pub fn can_pass(&self, piece: &Piece) -> bool {
        let mut amplification = self.entities.amplification;
        amplification.expanded += piece.expanded;
        piece.expanded == 0 || amplification.is_within(piece.offset, &self.options.limits)
    }
}

impl Cutter {
    pub fn new(reader: &mut XmlReader) -> Self {
        let opening = Finder::new(&format!("<{}", reader.elements.written(reader.name))).into_owned();
        let (offset, mark) = (reader.buffer.offset(), reader.buffer.mark(reader.buffer.at));
        Cutter { opening, uncut: reader.buffer.text.split_off(reader.buffer.at), offset, mark, spare: Vec::new() }
    }

    /// The next piece, of at least `size` bytes. `None` if no end for it is in sight.
    pub fn cut(&mut self, reader: &mut XmlReader, size: usize) -> Option<Piece> {
        let (deadline, mut from) = (Instant::now() + LONGEST_WAIT, size);
        let end = loop {
            if let Some(end) = self.find_cut(from, size) {
                break end;
            }
            from = from.max(self.uncut.len().saturating_sub(self.opening.needle().len()));
            if from > FARTHEST * size.max(1 << 10) || !reader.buffer.read_aside(&mut self.uncut, deadline) {
                return None;
            }
        };
        let mut rest = self.spare.pop().unwrap_or_default();
        rest.replace_range(.., &self.uncut[end..]);
        let mut text = std::mem::replace(&mut self.uncut, rest);
        text.truncate(end);
        let (offset, start) = (self.offset, self.mark);
        (self.offset, self.mark) = (offset + end as u64, start.after(&text));
        Some(Piece { text, offset, start, end: self.mark, expanded: 0 })
    }

    /// The end of a tag, at `least` or later, that has only white space and comments between it and a record from `from` on.
    fn find_cut(&self, from: usize, least: usize) -> Option<usize> {
        let bytes = self.uncut.as_bytes();
        self.opening.find_iter(bytes.get(from..)?).find_map(|offset| {
            let (before, after) = bytes.split_at(from + offset);
            let (before, next) = (without_trailing_comments(before), after.get(self.opening.needle().len())?);
            let is_after_tag = matches!(before, [.., last, b'>'] if !matches!(last, b'-' | b'?' | b']'));
            let is_name = next.is_ascii_whitespace() || matches!(next, b'>' | b'/');
            (is_after_tag && is_name && before.len() >= least).then_some(before.len())
        })
    }

    /// Moves the reader past its next piece, as if it had read it.
    pub fn pass(&mut self, reader: &mut XmlReader, piece: Piece) {
        reader.entities.amplification.expanded += piece.expanded;
        reader.buffer.pass(&piece.text, piece.end);
        (reader.text, reader.raw) = Default::default();
        reader.attributes.clear();
        self.spare.push(piece.text);
    }

    /// Lets the reader go on with the pieces that it has not passed, and the rest.
    pub fn give_back(self, reader: &mut XmlReader, pieces: impl Iterator<Item = Piece>) {
        reader.buffer.text.extend(pieces.map(|piece| piece.text).chain([self.uncut]));
    }
}
