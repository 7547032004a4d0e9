//! Diagnostics as the protocol has them.

use super::report::Report;
use super::workspace::Workspace;
use crate::diagnostic::{Diagnostic, Place, Severity, Span};
use gen_lsp_types::{self as protocol, DiagnosticRelatedInformation, DiagnosticSeverity, Location, Position, Range};

/// A counterexample can be a whole document, which no tooltip has room for.
const LONGEST_REMARK: usize = 2000;

impl Report {
    pub fn for_client(&self, workspace: &Workspace) -> Vec<protocol::Diagnostic> {
        self.diagnostics.iter().map(|diagnostic| self.translate(workspace, diagnostic)).collect()
    }

    /// A fault in an import is shown at the first of its places that is in this document.
    pub fn own_span(&self, diagnostic: &Diagnostic) -> Span {
        let own = places(diagnostic).find_map(|(place, _)| match place {
            Place::Source(span) if span.file == self.file => Some(*span),
            _ => None,
        });
        own.unwrap_or(Span::new(self.file, 0..0))
    }

    pub fn translate(&self, workspace: &Workspace, diagnostic: &Diagnostic) -> protocol::Diagnostic {
        let own = self.own_span(diagnostic);
        let related =
            places(diagnostic).filter(|(place, _)| **place != Place::Source(own)).filter_map(|(place, message)| {
                Some(DiagnosticRelatedInformation {
                    location: self.location(workspace, place)?,
                    message: message.into(),
                })
            });
        let severity = match diagnostic.severity {
            Severity::Error => DiagnosticSeverity::Error,
            Severity::Warning => DiagnosticSeverity::Warning,
            Severity::Note => DiagnosticSeverity::Information,
        };
        protocol::Diagnostic {
            range: workspace.location(&self.sources, own).range,
            severity: Some(severity),
            code: Some(diagnostic.code.to_string().into()),
            source: Some("lamstr".into()),
            message: whole_message(diagnostic).into(),
            related_information: Some(related.collect()),
            ..Default::default()
        }
    }

    fn location(&self, workspace: &Workspace, place: &Place) -> Option<Location> {
        match place {
            Place::Source(span) => Some(workspace.location(&self.sources, *span)),
            Place::Document(at) => {
                let from_zero = |count: u64| u32::try_from(count.saturating_sub(1)).unwrap_or(u32::MAX);
                let position = Position { line: from_zero(at.line), character: from_zero(at.column) };
                Some(Location { uri: workspace.uri(&at.file), range: Range { start: position, end: position } })
            }
            Place::Nowhere | Place::File(_) => None,
        }
    }
}

/// Stands for a check that panicked, which must not look like one that found nothing.
pub fn unfinished() -> protocol::Diagnostic {
    protocol::Diagnostic {
        severity: Some(DiagnosticSeverity::Error),
        source: Some("lamstr".into()),
        message: String::from("the check did not finish; this is a fault in lamstr").into(),
        ..Default::default()
    }
}

fn places(diagnostic: &Diagnostic) -> impl Iterator<Item = (&Place, &str)> {
    let labels = diagnostic.labels.iter().map(|label| (&label.place, label.message.as_str()));
    [(&diagnostic.place, "here")].into_iter().chain(labels)
}

fn whole_message(diagnostic: &Diagnostic) -> String {
    let mut message = diagnostic.message.clone();
    let remarks = [
        ("Fails on", diagnostic.counterexample.as_slice()),
        ("Note", &diagnostic.notes),
        ("Help", diagnostic.help.as_slice()),
    ];
    for (heading, texts) in remarks {
        for text in texts {
            message += &format!("\n{heading}: {}", &text[..text.floor_char_boundary(LONGEST_REMARK)]);
        }
    }
    message
}
