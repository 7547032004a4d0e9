//! The language's text: tokens, an error-tolerant parser, the tree and the formatter.

pub mod tree;

use crate::diagnostic::{Diagnostic, FileId, Span};

/// Parses a program or library. There is always a tree, however many mistakes there are.
pub fn parse_file(file: FileId, text: &str) -> (tree::File, Vec<Diagnostic>) {
    let unparsed = Diagnostic::error("syntax-error", Span::new(file, 0..text.len()), "no parser yet");
    (tree::File::default(), vec![unparsed])
}

/// Parses a text that is one type of streams.
pub fn parse_type(file: FileId, text: &str) -> (tree::Type, Vec<Diagnostic>) {
    let span = Span::new(file, 0..text.len());
    (tree::Type { kind: tree::TypeKind::Error, span }, vec![Diagnostic::error("syntax-error", span, "no parser yet")])
}
