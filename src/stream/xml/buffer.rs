//! The stretch of decoded text that is in memory, and where it lies in its file.

use crate::diagnostic::{Diagnostic, Position};
use crate::stream::decode::{Decoder, Feed};
use crate::stream::place::{EXCERPT, position};
use crate::stream::{Input, Mark, ReadOptions, Stall};
use std::cell::Cell;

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
}

impl Buffer {
    const DROPPED: usize = usize::MAX;

    pub fn new(input: Input, options: &ReadOptions) -> Self {
        let file = input.name.clone();
        let feed = Feed::new(Decoder::new(Box::new(input), options.encoding.clone(), options.several_documents));
        Buffer { feed: Some(feed), ..Self::of_entity(file, String::new(), 0) }
    }

    pub fn of_entity(file: String, text: String, at: usize) -> Self {
        let (start, cursor) = (Mark::START, Cell::new((0, Mark::START)));
        Buffer { text, at, token: at, dropped_token: None, dropped: 0, file, feed: None, error: None, start, cursor }
    }

    #[inline]
    pub fn rest(&self) -> &str {
        &self.text[self.at..]
    }

    pub fn file(&self) -> &str {
        &self.file
    }

    pub fn accept_encoding(&mut self) {
        self.feed.iter_mut().for_each(Feed::accept_encoding);
    }

    /// Drops what has been read and appends at least one byte; `false` if there are none.
    pub fn refill(&mut self, stall: Stall) -> Result<bool, Diagnostic> {
        if self.feed.is_some() {
            let keep = self.text.floor_char_boundary(self.at.saturating_sub(EXCERPT));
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
