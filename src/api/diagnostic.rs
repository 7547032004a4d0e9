//! Diagnostics as plain data, which need nothing else to be understood or rendered.

use crate::diagnostic::{self as inner, Cause, Place, Sources};
use crate::render::{Locator, MessageFormat, Renderer};
use std::fmt;

/// An error, a warning or a note.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// A few words, such as `missing-element`, that `lamstr help` explains.
    pub code: &'static str,
    pub message: String,
    pub is_error: bool,
    /// A limit was reached, so the question is open.
    pub is_undecided: bool,
    /// The file, and the line and column from 1.
    pub place: Option<(String, u64, u64)>,
    /// An input that shows the fault.
    pub counterexample: Option<String>,
    pub labels: Vec<Label>,
    pub notes: Vec<String>,
    /// What to do about it.
    pub help: Option<String>,
    original: Original,
}

/// A remark on a place: the diagnostic's own, or a related one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    pub message: String,
    /// As in [`Diagnostic::place`].
    pub place: Option<(String, u64, u64)>,
}

/// What rendering needs. It says no more than the public fields do, so it is neither compared nor shown.
#[derive(Clone)]
struct Original {
    diagnostic: inner::Diagnostic,
    sources: Sources,
}

impl PartialEq for Original {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Original {}

impl fmt::Debug for Original {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl Diagnostic {
    /// As the command line writes it, without colours.
    pub fn render(&self, format: MessageFormat) -> String {
        Renderer::new(format).render(&self.original.sources, &self.original.diagnostic)
    }

    pub(super) fn new(sources: &Sources, diagnostic: &inner::Diagnostic) -> Self {
        Self::located(&mut Locator::default(), sources, diagnostic)
    }

    pub(super) fn all(sources: &Sources, diagnostics: &[inner::Diagnostic]) -> Vec<Self> {
        let mut locator = Locator::default();
        diagnostics.iter().map(|diagnostic| Self::located(&mut locator, sources, diagnostic)).collect()
    }

    fn located(locator: &mut Locator, sources: &Sources, diagnostic: &inner::Diagnostic) -> Self {
        let mut locate = |place: &Place| {
            locator.start(sources, place).map(|(file, point)| (file.to_owned(), point.line, point.column))
        };
        let place = locate(&diagnostic.place);
        let label = |label: &inner::Label| Label { message: label.message.clone(), place: locate(&label.place) };
        Diagnostic {
            code: diagnostic.code.spelling(),
            message: diagnostic.message.clone(),
            is_error: diagnostic.is_error(),
            is_undecided: diagnostic.cause == Cause::Limit,
            place,
            counterexample: diagnostic.counterexample.clone(),
            labels: diagnostic.labels.iter().map(label).collect(),
            notes: diagnostic.notes.clone(),
            help: diagnostic.help.clone(),
            original: Original { diagnostic: diagnostic.clone(), sources: sources.clone() },
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.place.iter().try_for_each(|(file, line, column)| write!(f, "{file}:{line}:{column}: "))?;
        write!(f, "{} [{}]", self.message, self.code)
    }
}

impl std::error::Error for Diagnostic {}
