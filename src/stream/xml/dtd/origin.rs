//! The texts that DTDs and entities are made of, and places in them.

use crate::diagnostic::{Diagnostic, Place, Position, Source, Sources, Span};
use crate::stream::place::{Mark, position};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// A file, the DOCTYPE cut out of a document, or an internal entity's replacement text.
#[derive(Debug)]
pub struct Text {
    pub name: String,
    pub content: String,
    /// Where in its file it starts.
    start: Mark,
    source: OnceLock<Arc<Source>>,
}

impl Text {
    pub fn new(name: String, content: String) -> Arc<Text> {
        Text::starting_at(Mark::START, name, content)
    }

    pub fn starting_at(start: Mark, name: String, content: String) -> Arc<Text> {
        Arc::new(Text { name, content, start, source: OnceLock::new() })
    }

    pub fn position(&self, at: usize) -> Position {
        position(&self.name, self.start.after(&self.content[..at]), &self.content, at)
    }

    /// Points `error` here, unless it has a place already.
    pub fn place(&self, mut error: Diagnostic, at: usize) -> Diagnostic {
        if error.place == Place::Nowhere {
            error.place = self.position(at).into();
        }
        error
    }
}

/// Where something is declared: in a file, or at the reference to the internal entity that holds it.
#[derive(Clone, Debug)]
pub struct Origin {
    pub text: Arc<Text>,
    pub range: Range<usize>,
}

impl Origin {
    /// Adds the text to `sources` once, padded so that its lines and columns are those of its file.
    pub fn span(&self, sources: &mut Sources) -> Span {
        let Text { name, content, start, source } = &*self.text;
        let (lines, columns) = (start.line as usize - 1, start.column as usize - 1);
        let padded = || Source { name: name.clone(), text: "\n".repeat(lines) + &" ".repeat(columns) + content };
        let file = sources.share(source.get_or_init(|| Arc::new(padded())));
        Span::new(file, self.range.start + lines + columns..self.range.end + lines + columns)
    }
}
