//! Turns each kind of place into a file, a line and a column, with the text to show.

use std::ops::Range;
use std::sync::Arc;

use codespan_reporting::files::line_starts;
use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, FileId, Place, Position, Source, Sources, Span};

/// A line and a column in characters, both from 1.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point {
    pub line: u64,
    pub column: u64,
}

#[derive(Default, PartialEq)]
pub struct Location<'a> {
    pub file: Option<&'a str>,
    pub range: Option<Range<Point>>,
    /// The first line of the place, or as much of it as is known.
    pub line: Option<&'a str>,
    /// The bytes of `line` that are meant.
    pub highlight: Range<usize>,
}

/// The places of one diagnostic.
pub struct Located<'a> {
    pub primary: Location<'a>,
    pub labels: Vec<(Location<'a>, &'a str)>,
}

/// Remembers where each source's lines start, since a file may have thousands of diagnostics.
#[derive(Default)]
pub struct Locator {
    lines: FxHashMap<FileId, (Arc<Source>, Vec<usize>)>,
}

impl Locator {
    pub fn locate_all<'a>(&mut self, sources: &'a Sources, diagnostic: &'a Diagnostic) -> Located<'a> {
        let primary = self.locate(sources, &diagnostic.place);
        let labels = diagnostic.labels.iter().map(|label| (self.locate(sources, &label.place), label.message.as_str()));
        Located { primary, labels: labels.collect() }
    }

    /// The file of a place and the point where it starts, if it has both.
    pub fn start<'a>(&mut self, sources: &'a Sources, place: &'a Place) -> Option<(&'a str, Point)> {
        let location = self.locate(sources, place);
        Some((location.file?, location.range?.start))
    }

    fn locate<'a>(&mut self, sources: &'a Sources, place: &'a Place) -> Location<'a> {
        match place {
            Place::Nowhere => Location::default(),
            Place::File(name) => Location { file: Some(name), ..Location::default() },
            Place::Source(span) => {
                sources.find(span.file).map_or_else(Location::default, |source| self.in_source(source, *span))
            }
            Place::Document(position) => in_document(position),
        }
    }

    fn in_source<'a>(&mut self, source: &'a Arc<Source>, span: Span) -> Location<'a> {
        let text = source.text.as_str();
        if !self.lines.get(&span.file).is_some_and(|(known, _)| Arc::ptr_eq(known, source)) {
            self.lines.insert(span.file, (source.clone(), line_starts(text).collect()));
        }
        let starts = &self.lines[&span.file].1;
        let point = |offset: usize| {
            let line = starts.partition_point(|&start| start <= offset);
            Point { line: line as u64, column: text[starts[line - 1]..offset].chars().count() as u64 + 1 }
        };
        let bytes = within(text, span.range());
        let range = point(bytes.start)..point(bytes.end);
        let line_start = starts[range.start.line as usize - 1];
        let line = text[line_start..].lines().next().unwrap_or_default();
        let highlight = within(line, bytes.start - line_start..bytes.end - line_start);
        Location { file: Some(&source.name), range: Some(range), line: Some(line), highlight }
    }
}

fn in_document(position: &Position) -> Location<'_> {
    let highlight = within(&position.excerpt, position.highlight.clone());
    let start = Point { line: position.line, column: position.column };
    let end = Point { column: start.column + position.excerpt[highlight.clone()].chars().count() as u64, ..start };
    let line = Some(position.excerpt.as_str()).filter(|excerpt| !excerpt.is_empty());
    Location { file: Some(&position.file), range: Some(start..end), line, highlight }
}

/// The nearest range by which `text` can be sliced.
fn within(text: &str, range: Range<usize>) -> Range<usize> {
    let start = text.floor_char_boundary(range.start);
    start..text.floor_char_boundary(range.end).max(start)
}
