//! The one diagnostic type that every stage reports with. `render` turns it into text.

mod code;
mod source;

pub use code::Code;
pub use source::{FileId, Source, Sources, Span};

/// How much a diagnostic weighs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
    Note,
}

/// What an error says about the question that was asked. It decides the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// The program, schema or document is at fault.
    Fault,
    /// A wrong call, or a file that could not be read or written.
    Usage,
    /// A stated limit was reached, or the question is undecided.
    Limit,
}

/// A point in a document that was streamed, and so is no longer in memory.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Position {
    pub file: String,
    /// From 1.
    pub line: u64,
    /// From 1, in characters.
    pub column: u64,
    /// A short stretch of the line around the point; may be empty.
    pub excerpt: String,
    /// The bytes of `excerpt` that are meant.
    pub highlight: std::ops::Range<usize>,
}

/// Where a diagnostic points.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    Nowhere,
    File(String),
    Source(Span),
    Document(Box<Position>),
}

impl From<Span> for Place {
    fn from(span: Span) -> Self {
        Place::Source(span)
    }
}

impl From<Option<Span>> for Place {
    fn from(span: Option<Span>) -> Self {
        span.map_or(Place::Nowhere, Place::Source)
    }
}

impl From<Position> for Place {
    fn from(position: Position) -> Self {
        Place::Document(Box::new(position))
    }
}

/// A remark on a place: the diagnostic's own, or a related one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub place: Place,
    pub message: String,
}

/// An edit that an editor can offer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fix {
    pub span: Span,
    pub edit: Edit,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Edit {
    /// A title, and the text to put in the span's place.
    Replace(String, String),
    /// The first name in the span becomes the second.
    Rename(String, String),
    /// The statement around the span runs only on this condition.
    Guard(String),
    /// The span gets a text on either side.
    Wrap { title: String, before: String, after: String },
}

/// The content of a [`Diagnostic`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Details {
    pub severity: Severity,
    pub cause: Cause,
    pub code: Code,
    pub message: String,
    pub place: Place,
    pub labels: Vec<Label>,
    pub notes: Vec<String>,
    pub help: Option<String>,
    /// An input that shows the fault, in its stream's format.
    pub counterexample: Option<String>,
    pub fixes: Vec<Fix>,
}

/// An error, warning or note. Boxed, so that results stay one word wide on hot paths.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Details>);

impl std::ops::Deref for Diagnostic {
    type Target = Details;
    fn deref(&self) -> &Details {
        &self.0
    }
}

impl std::ops::DerefMut for Diagnostic {
    fn deref_mut(&mut self) -> &mut Details {
        &mut self.0
    }
}

/// So that `?` takes one error out of a function that can give several.
impl From<Diagnostic> for Vec<Diagnostic> {
    fn from(diagnostic: Diagnostic) -> Self {
        vec![diagnostic]
    }
}

impl Diagnostic {
    /// A fault in a program, schema or document.
    #[cold]
    pub fn error(code: Code, place: impl Into<Place>, message: impl Into<String>) -> Self {
        Diagnostic(Box::new(Details {
            severity: Severity::Error,
            cause: Cause::Fault,
            code,
            message: message.into(),
            place: place.into(),
            labels: Vec::new(),
            notes: Vec::new(),
            help: None,
            counterexample: None,
            fixes: Vec::new(),
        }))
    }

    /// Something safe but surely not meant.
    pub fn warning(code: Code, place: impl Into<Place>, message: impl Into<String>) -> Self {
        Self::error(code, place, message).with_severity(Severity::Warning)
    }

    /// Something worth knowing, with nothing to mend.
    pub fn note(code: Code, place: impl Into<Place>, message: impl Into<String>) -> Self {
        Self::error(code, place, message).with_severity(Severity::Note)
    }

    /// A wrong call, or a file that could not be read or written.
    pub fn usage(code: Code, place: impl Into<Place>, message: impl Into<String>) -> Self {
        let mut diagnostic = Self::error(code, place, message);
        diagnostic.cause = Cause::Usage;
        diagnostic
    }

    /// A limit that was reached. The message names the limit and its flag.
    pub fn limit(code: Code, place: impl Into<Place>, message: impl Into<String>) -> Self {
        let mut diagnostic = Self::error(code, place, message);
        diagnostic.cause = Cause::Limit;
        diagnostic
    }

    pub fn with_severity(mut self, severity: Severity) -> Self {
        self.severity = severity;
        self
    }

    pub fn with_label(mut self, place: impl Into<Place>, message: impl Into<String>) -> Self {
        self.labels.push(Label { place: place.into(), message: message.into() });
        self
    }

    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    pub fn with_fix(self, title: impl Into<String>, span: Span, replacement: impl Into<String>) -> Self {
        self.with_edit(Edit::Replace(title.into(), replacement.into()), span)
    }

    pub fn with_edit(mut self, edit: Edit, span: Span) -> Self {
        self.fixes.push(Fix { span, edit });
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// The candidate that `misspelt` most likely stands for, if one is close.
pub fn closest<'a>(misspelt: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let tolerance = (misspelt.chars().count() / 3).max(1);
    candidates
        .into_iter()
        .filter(|candidate| *candidate != misspelt)
        .map(|candidate| (strsim::damerau_levenshtein(&misspelt.to_lowercase(), &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= tolerance && *distance < misspelt.chars().count())
        .min()
        .map(|(_, candidate)| candidate)
}
