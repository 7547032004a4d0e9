//! Diagnostics as text, for people and for tools.

mod human;
mod json;
mod locate;
mod short;
#[cfg(test)]
mod tests;

pub use locate::Locator;

use crate::diagnostic::{Diagnostic, Severity, Sources};

/// How a diagnostic is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum MessageFormat {
    /// With excerpts of the source
    Human,
    /// One line each: `file:line:column: error[code]: message`
    Short,
    /// One JSON object a line
    Json,
}

pub struct Renderer {
    pub format: MessageFormat,
    /// Whether the `human` format uses a terminal's colours.
    pub color: bool,
    locator: Locator,
}

impl Renderer {
    pub fn new(format: MessageFormat) -> Self {
        Renderer { format, color: false, locator: Locator::default() }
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
