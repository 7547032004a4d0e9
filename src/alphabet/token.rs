//! Concrete tokens that own their data: counterexamples, samples and buffers are made of them.

use super::{Name, XML_NAMESPACE};
use std::sync::Arc;

/// The kinds of token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Start,
    End,
    Text,
    Symbol,
    Eof,
}

impl Kind {
    pub const ALL: [Kind; 5] = [Kind::Start, Kind::End, Kind::Text, Kind::Symbol, Kind::Eof];
}

/// A name with its spelling. Cheap to clone. Compares by namespace and local part, never by prefix.
#[derive(Clone, Debug)]
pub struct QName {
    name: Name,
    spelling: Arc<Spelling>,
}

#[derive(Debug)]
struct Spelling {
    uri: Box<str>,
    written: Box<str>,
    local_start: usize,
}

impl QName {
    /// A name met in a document. `prefix` is empty where there is none.
    pub fn new(uri: &str, prefix: &str, local: &str) -> Self {
        let written = if prefix.is_empty() { local.to_owned() } else { format!("{prefix}:{local}") };
        let spelling = Spelling { uri: uri.into(), local_start: written.len() - local.len(), written: written.into() };
        QName { name: Name::observed(uri, local), spelling: Arc::new(spelling) }
    }

    /// What patterns see.
    #[inline]
    pub fn name(&self) -> Name {
        self.name
    }

    /// The same for its clones, and for no other name while any of them lives.
    #[inline]
    pub(crate) fn identity(&self) -> usize {
        Arc::as_ptr(&self.spelling).addr()
    }

    #[inline]
    pub fn uri(&self) -> &str {
        &self.spelling.uri
    }

    /// `prefix:local`, or `local`.
    #[inline]
    pub fn written(&self) -> &str {
        &self.spelling.written
    }

    #[inline]
    pub fn prefix(&self) -> &str {
        &self.written()[..self.spelling.local_start.saturating_sub(1)]
    }

    #[inline]
    pub fn local(&self) -> &str {
        &self.written()[self.spelling.local_start..]
    }
}

impl From<Name> for QName {
    fn from(name: Name) -> Self {
        let uri = name.namespace().uri();
        QName::new(uri, if uri == XML_NAMESPACE { "xml" } else { "" }, name.local())
    }
}

impl PartialEq for QName {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.spelling, &other.spelling) || (self.local() == other.local() && self.uri() == other.uri())
    }
}

impl Eq for QName {}

/// One token.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Token {
    Start(QName, Vec<(QName, String)>),
    End(QName),
    /// Never empty.
    Text(String),
    Symbol(String),
    Eof,
}

impl Token {
    pub fn kind(&self) -> Kind {
        match self {
            Token::Start(..) => Kind::Start,
            Token::End(_) => Kind::End,
            Token::Text(_) => Kind::Text,
            Token::Symbol(_) => Kind::Symbol,
            Token::Eof => Kind::Eof,
        }
    }
}

/// A stream's format, which says which words exist.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Format {
    #[default]
    Xml,
    Tokens,
    Sexp,
    Text,
    Csv,
    Tsv,
    Json,
    Jsonl,
    Parquet,
}

impl Format {
    pub const ALL: [Format; 9] = [
        Format::Xml,
        Format::Tokens,
        Format::Sexp,
        Format::Text,
        Format::Csv,
        Format::Tsv,
        Format::Json,
        Format::Jsonl,
        Format::Parquet,
    ];

    /// The word that follows `as`.
    pub fn keyword(self) -> &'static str {
        match self {
            Format::Xml => "xml",
            Format::Tokens => "tokens",
            Format::Sexp => "sexp",
            Format::Text => "text",
            Format::Csv => "csv",
            Format::Tsv => "tsv",
            Format::Json => "json",
            Format::Jsonl => "jsonl",
            Format::Parquet => "parquet",
        }
    }

    pub fn from_keyword(word: &str) -> Option<Format> {
        Self::ALL.into_iter().find(|format| format.keyword() == word)
    }

    /// Whether adjacent texts are read back as one.
    pub fn merges_texts(self) -> bool {
        !matches!(self, Format::Tokens | Format::Sexp)
    }

    pub fn is_readable(self) -> bool {
        !matches!(self, Format::Text | Format::Parquet)
    }

    /// Whether a stream is a sequence of elements, as in XML.
    pub fn holds_elements(self) -> bool {
        self == Format::Xml || self.has_layout()
    }

    /// Whether a stream's type decides how its tokens are spelt.
    pub fn has_layout(self) -> bool {
        self.is_table() || matches!(self, Format::Json | Format::Jsonl)
    }

    pub fn is_table(self) -> bool {
        matches!(self, Format::Csv | Format::Tsv | Format::Parquet)
    }
}
