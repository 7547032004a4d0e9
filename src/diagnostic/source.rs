//! Texts that stay in memory (programs and schemas), and ranges in them.

use std::ops::Range;
use std::sync::Arc;

/// A text in [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(u32);

/// A range of bytes in a source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(file: FileId, range: Range<usize>) -> Self {
        let narrow = |offset: usize| u32::try_from(offset).unwrap_or(u32::MAX);
        Span { file, start: narrow(range.start), end: narrow(range.end.max(range.start)) }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The smallest span that covers both.
    pub fn to(self, other: Span) -> Span {
        Span { file: self.file, start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub fn contains(self, other: Span) -> bool {
        self.file == other.file && self.start <= other.start && other.end <= self.end
    }
}

/// A decoded text, under the name that messages show.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
}

/// Every text that a span may point into. Cheap to clone, and ids stay valid in the clone.
#[derive(Clone, Debug, Default)]
pub struct Sources(Vec<Arc<Source>>);

impl Sources {
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> FileId {
        self.0.push(Arc::new(Source { name: name.into(), text: text.into() }));
        FileId(self.0.len() as u32 - 1)
    }

    /// Adds a text, unless it is there already.
    pub fn share(&mut self, source: &Arc<Source>) -> FileId {
        let index = self.0.iter().rposition(|known| Arc::ptr_eq(known, source)).unwrap_or_else(|| {
            self.0.push(source.clone());
            self.0.len() - 1
        });
        FileId(index as u32)
    }

    pub fn get(&self, file: FileId) -> &Arc<Source> {
        &self.0[file.0 as usize]
    }

    /// Like [`Sources::get`], for an id that may come from a later clone.
    pub fn find(&self, file: FileId) -> Option<&Arc<Source>> {
        self.0.get(file.0 as usize)
    }

    /// The text under a span.
    pub fn slice(&self, span: Span) -> &str {
        self.get(span.file).text.get(span.range()).unwrap_or_default()
    }
}
