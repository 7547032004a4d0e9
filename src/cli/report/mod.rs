//! Writes diagnostics to standard error, and turns them into the exit status.

mod human;
mod json;
mod locate;
mod short;
#[cfg(test)]
mod tests;

use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use super::output;
use crate::diagnostic::{Cause, Diagnostic, Severity, Sources};
use locate::Locator;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum MessageFormat {
    /// With excerpts of the source
    Human,
    /// One line each: `file:line:column: error[code]: message`
    Short,
    /// One JSON object a line
    Json,
}

pub struct Reporter {
    format: MessageFormat,
    color: bool,
    locator: Locator,
    worst: Option<Cause>,
}

impl Reporter {
    pub fn new(format: MessageFormat) -> Self {
        let color = std::io::stderr().is_terminal()
            && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
            && std::env::var_os("TERM").is_none_or(|value| value != "dumb");
        Reporter { format, color, locator: Locator::default(), worst: None }
    }

    pub fn format(&self) -> MessageFormat {
        self.format
    }

    pub fn report(&mut self, sources: &Sources, diagnostic: &Diagnostic) {
        if diagnostic.cause == Cause::Usage && output::pipe_closed() {
            return;
        }
        if diagnostic.is_error() {
            self.fail(diagnostic.cause);
        }
        let rendered = self.render(sources, diagnostic);
        // There is nowhere left to say that standard error cannot be written.
        let _ = std::io::stderr().write_all(rendered.as_bytes());
    }

    /// Reports each in turn. Was any of them an error?
    pub fn report_all(&mut self, sources: &Sources, diagnostics: &[Diagnostic]) -> bool {
        for diagnostic in diagnostics {
            self.report(sources, diagnostic);
        }
        diagnostics.iter().any(Diagnostic::is_error)
    }

    /// The value, or nothing once its errors have been reported.
    pub fn accept<T>(&mut self, outcome: Result<T, Vec<Diagnostic>>, sources: &Sources) -> Option<T> {
        outcome.map_err(|errors| self.report_all(sources, &errors)).ok()
    }

    /// Sets the exit status without a message.
    pub fn fail(&mut self, cause: Cause) {
        self.worst = self.worst.max(Some(cause));
    }

    pub fn has_failed(&self) -> bool {
        self.worst.is_some()
    }

    pub fn exit_status(&self) -> ExitCode {
        ExitCode::from(match self.worst {
            None => 0,
            Some(Cause::Fault) => 1,
            Some(Cause::Usage) => 2,
            Some(Cause::Limit) => 3,
        })
    }

    pub fn render(&mut self, sources: &Sources, diagnostic: &Diagnostic) -> String {
        let located = self.locator.locate_all(sources, diagnostic);
        match self.format {
            MessageFormat::Human => human::render(diagnostic, &located, self.color),
            MessageFormat::Short => short::render(diagnostic, &located),
            MessageFormat::Json => json::render(diagnostic, &located),
        }
    }
}

fn severity_word(severity: Severity) -> &'static str {
    match severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Note => "note",
    }
}

/// Replaces, one for one, the characters that could steer a terminal or break a line.
fn harmless(text: &str) -> String {
    let replace = |character: char| match character {
        '\t' => ' ',
        '\0'..='\x1f' => char::from_u32(0x2400 + character as u32).unwrap_or(char::REPLACEMENT_CHARACTER),
        '\x7f'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    text.chars().map(replace).collect()
}
