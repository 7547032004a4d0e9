//! Writes diagnostics to standard error, and turns them into the exit status.

use super::output;
use crate::diagnostic::{Cause, Diagnostic, Sources};
use crate::render::{MessageFormat, Renderer};
use std::io::{IsTerminal, Write};
use std::process::ExitCode;

pub struct Reporter {
    renderer: Renderer,
    worst: Option<Cause>,
}

impl Reporter {
    pub fn new(format: MessageFormat) -> Self {
        let mut renderer = Renderer::new(format);
        renderer.color = std::io::stderr().is_terminal()
            && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
            && std::env::var_os("TERM").is_none_or(|value| value != "dumb");
        Reporter { renderer, worst: None }
    }

    pub fn format(&self) -> MessageFormat {
        self.renderer.format
    }

    pub fn report(&mut self, sources: &Sources, diagnostic: &Diagnostic) {
        if diagnostic.cause == Cause::Usage && output::pipe_closed() {
            return;
        }
        if diagnostic.is_error() {
            self.fail(diagnostic.cause);
        }
        let rendered = self.renderer.render(sources, diagnostic);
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
}
