//! The `short` format: `file:line:column: error[code]: message`.

use std::ops::Range;

use codespan_reporting::diagnostic as codespan;
use codespan_reporting::files::{Error, Files};
use codespan_reporting::term::{Config, DisplayStyle, emit_into_string};

use super::harmless;
use super::locate::{Located, Point};
use crate::diagnostic::{Diagnostic, Severity};

pub fn render(diagnostic: &Diagnostic, located: &Located) -> String {
    let severity = match diagnostic.severity {
        Severity::Error => codespan::Severity::Error,
        Severity::Warning => codespan::Severity::Warning,
        Severity::Note => codespan::Severity::Note,
    };
    let message = harmless(&diagnostic.message.replace('\n', " "));
    let mut short = codespan::Diagnostic::new(severity).with_code(diagnostic.code).with_message(message);
    let file = harmless(located.primary.file.unwrap_or("lamstr"));
    let point = located.primary.range.as_ref().map(|range| range.start);
    if point.is_some() {
        short.labels.push(codespan::Label::primary((), 0..0));
    }
    let place = KnownPlace { file: &file, point: point.unwrap_or(Point { line: 1, column: 1 }) };
    let config = Config { display_style: DisplayStyle::Short, ..Config::default() };
    let line = emit_into_string(&config, &place, &short).unwrap_or_else(|_| format!("{}\n", short.message));
    if point.is_some() { line } else { format!("{file}: {line}") }
}

/// A file with one place in it: the text of a streamed document is no longer there to be searched.
struct KnownPlace<'a> {
    file: &'a str,
    point: Point,
}

impl<'a> Files<'a> for KnownPlace<'a> {
    type FileId = ();
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, (): ()) -> Result<&'a str, Error> {
        Ok(self.file)
    }

    fn source(&'a self, (): ()) -> Result<&'a str, Error> {
        Ok("")
    }

    fn line_index(&'a self, (): (), _: usize) -> Result<usize, Error> {
        Ok(0)
    }

    fn line_range(&'a self, (): (), _: usize) -> Result<Range<usize>, Error> {
        Ok(0..0)
    }

    fn line_number(&'a self, (): (), _: usize) -> Result<usize, Error> {
        Ok(self.point.line as usize)
    }

    fn column_number(&'a self, (): (), _: usize, _: usize) -> Result<usize, Error> {
        Ok(self.point.column as usize)
    }
}
