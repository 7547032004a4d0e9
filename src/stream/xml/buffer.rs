//! The stretch of decoded text that is in memory, and where it lies in its file.

use crate::diagnostic::{Diagnostic, Position};
use crate::stream::decode::{AtFault, Decoder, Feed};
use crate::stream::place::{EXCERPT, position};
use crate::stream::{Input, Mark, ReadOptions, Stall};
use std::cell::Cell;
use std::time::Instant;

pub(super) struct Buffer {
    pub text: String,
    /// The first byte not yet read.
    pub at: usize,
    /// Where the current token starts, unless that has been dropped.
    pub token: usize,
    dropped_token: Option<Box<Position>>,
    /// The bytes dropped before `text`.
    pub dropped: u64,
    file: String,
    /// `None` once there is no more.
    feed: Option<Feed>,
    /// What lies just after the text.
    error: Option<Diagnostic>,
    start: Mark,
    /// The last offset whose mark was asked for, since the next is usually just after it.
    cursor: Cell<(usize, Mark)>,
    /// Nothing from this offset in the file on is dropped.
    pinned: Option<u64>,
}

/// A point to go back to, by offsets in the file.
pub(super) struct Bookmark {
    at: u64,
    token: Option<u64>,
    mark: Mark,
    pinned: Option<u64>,
}

impl Buffer {
    const DROPPED: usize = usize::MAX;

    pub fn new(input: Input, options: &ReadOptions) -> Self {
        let file = input.name.clone();
        // A declaration that comes late, and is let pass, names the encoding too.
        let declares_later = options.several_documents || options.recover;
        let at_fault = if options.recover { AtFault::mend(&options.notices, &file) } else { AtFault::Offer };
        let feed = Feed::new(Decoder::new(Box::new(input), options.encoding.clone(), declares_later).with(at_fault));
        Buffer { feed: Some(feed), ..Self::of_entity(file, String::new(), 0) }
    }

    pub fn of_entity(file: String, text: String, at: usize) -> Self {
        let (start, cursor) = (Mark::START, Cell::new((0, Mark::START)));
        Buffer {
            text,
            at,
            token: at,
            dropped_token: None,
            dropped: 0,
            file,
            feed: None,
            error: None,
            start,
            cursor,
            pinned: None,
        }
    }

    #[inline]
    pub fn rest(&self) -> &str {
        &self.text[self.at..]
    }

    pub fn file(&self) -> &str {
        &self.file
    }

    /// How far the file has been read.
    pub fn offset(&self) -> u64 {
        self.dropped + self.at as u64
    }

    /// Keeps all that is read until [`Self::rewind`].
    pub fn bookmark(&mut self) -> Bookmark {
        let token = (self.token != Self::DROPPED).then(|| self.dropped + self.token as u64);
        let bookmark = Bookmark { at: self.offset(), token, mark: self.mark(self.at), pinned: self.pinned };
        self.pinned = self.pinned.or(token).or(Some(bookmark.at));
        bookmark
    }

    pub fn rewind(&mut self, bookmark: Bookmark) {
        self.at = (bookmark.at - self.dropped) as usize;
        self.token = bookmark.token.map_or(Self::DROPPED, |token| (token - self.dropped) as usize);
        self.cursor.set((self.at, bookmark.mark));
        self.pinned = bookmark.pinned;
    }

    pub fn accept_encoding(&mut self) {
        self.feed.iter_mut().for_each(Feed::accept_encoding);
    }

    /// Drops what has been read and appends at least one byte; `false` if there are none.
    pub fn refill(&mut self, stall: Stall) -> Result<bool, Diagnostic> {
        if self.feed.is_some() {
            let needed = self.pinned.map_or(self.at, |pinned| (pinned - self.dropped) as usize);
            let keep = self.text.floor_char_boundary(needed.saturating_sub(EXCERPT));
            if self.token < keep {
                self.dropped_token = Some(self.position(self.token).into());
            }
            self.token = if (keep..Self::DROPPED).contains(&self.token) { self.token - keep } else { Self::DROPPED };
            self.start = self.mark(keep);
            self.cursor.set((0, self.start));
            self.text.drain(..keep);
            self.at -= keep;
            self.dropped += keep as u64;
        }
        let before = self.text.len();
        while let Some(feed) = self.feed.as_mut().filter(|_| self.text.len() == before) {
            let outcome = feed.read(&mut self.text, stall);
            if outcome != Ok(true) {
                (self.feed, self.error) = (None, outcome.err());
            }
        }
        match self.error.take_if(|_| self.text.len() == before) {
            Some(error) => {
                self.at = self.text.len();
                Err(error)
            }
            None => Ok(self.text.len() > before),
        }
    }

    /// Appends the next block to another string, if one comes by the deadline.
    pub fn read_aside(&mut self, text: &mut String, deadline: Instant) -> bool {
        let Some(feed) = &mut self.feed else { return false };
        if !feed.wait(deadline) {
            return false;
        }
        let outcome = feed.read(text, &mut || ());
        if outcome != Ok(true) {
            (self.feed, self.error) = (None, outcome.err());
        }
        true
    }

    /// Holds this text alone, which starts at that place in the file.
    pub fn start_at(&mut self, text: String, offset: u64, mark: Mark) {
        (self.text, self.at, self.token, self.dropped, self.start) = (text, 0, 0, offset, mark);
        self.cursor.set((0, mark));
    }

    /// Moves past text that follows all that it holds, and ends at `end`. Only enough for an excerpt is kept.
    pub fn pass(&mut self, passed: &str, end: Mark) {
        let mut text = std::mem::take(&mut self.text);
        let offset = self.dropped + (text.len() + passed.len()) as u64;
        text.push_str(&passed[passed.floor_char_boundary(passed.len().saturating_sub(EXCERPT))..]);
        // What is kept lies on the last line, so that its start is a number of columns back.
        let last_line = text.rfind('\n').map_or(0, |at| at + 1);
        text.drain(..text.floor_char_boundary(text.len().saturating_sub(EXCERPT)).max(last_line));
        let (kept, start) = (text.len(), Mark { column: end.column - text.chars().count() as u64, ..end });
        self.start_at(text, offset - kept as u64, start);
        (self.at, self.token) = (kept, kept);
    }

    /// Whether the rest starts with `prefix`. Reads no more than it takes to tell.
    pub fn starts_with(&mut self, prefix: &str, stall: Stall) -> Result<bool, Diagnostic> {
        while self.rest().len() < prefix.len() && prefix.starts_with(self.rest()) && self.refill(stall)? {}
        Ok(self.rest().starts_with(prefix))
    }

    pub fn mark(&self, at: usize) -> Mark {
        let (from, mark) = Some(self.cursor.get()).filter(|cursor| cursor.0 <= at).unwrap_or((0, self.start));
        self.cursor.set((at, mark.after(&self.text[from..at])));
        self.cursor.get().1
    }

    pub fn position(&self, at: usize) -> Position {
        position(&self.file, self.mark(at), &self.text, at)
    }

    pub fn token_position(&self) -> Position {
        match &self.dropped_token {
            Some(position) if self.token == Self::DROPPED => Position::clone(position),
            _ => self.position(self.token),
        }
    }
}
