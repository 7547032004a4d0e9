//! The writers of each format. They append to a buffer, which their owner has them hand over from time to time.
//!
//! A writer takes any tokens, which lets a message show an output that went wrong; [`Shape`] says which it should get.

mod conventions;
pub mod escape;
mod indent;
mod namespaces;
mod notation;
mod shape;
mod shared;
mod start_tag;
mod tally;
mod values;
mod xml;

use super::layout::Layout;
use super::{FormatOptions, Limits, Tag};
use crate::alphabet::{Format, QName, Scope, Token};
use crate::diagnostic::Diagnostic;
pub use conventions::{
    Conventions, LiteralDeclaration, LiteralElement, LiteralNames, Occasion, Undeclarable, XSI_NAMESPACE,
};
pub use namespaces::prefixes_in;
use notation::NotationWriter;
pub use shape::Shape;
pub use shared::{Share, Standing};
use std::io::{self, Write};
use std::sync::Arc;
pub use tally::{SharedTally, Tally};
pub use values::{ValueWriter, needs_guard};
pub use xml::XmlWriter;

/// Tokens as one line of their format, for a counterexample or a sample. They need not be a whole stream.
/// Tokens that the format has no way to show are given in the `tokens` format, which shows everything.
pub fn render(tokens: &[Token], format: Format) -> String {
    let has_values = format.has_layout() && format.is_readable();
    if let Some(values) = has_values.then(|| values::render(tokens, format)).flatten() {
        return values;
    }
    let mut writer = match format {
        Format::Text if tokens.iter().all(|token| matches!(token, Token::Text(_) | Token::Eof)) => Writer::Text,
        Format::Sexp => Writer::Notation(NotationWriter::sexp()),
        Format::Tokens | Format::Text => Writer::Notation(NotationWriter::tokens()),
        _ => Writer::Xml(XmlWriter::fragment()),
    };
    let mut out = String::new();
    if tokens.iter().any(|token| writer.token(&mut out, token).is_err()) {
        return render(tokens, Format::Tokens);
    }
    match &mut writer {
        Writer::Xml(xml) => xml.close_tag(&mut out),
        Writer::Notation(notation) if format == Format::Tokens && tokens.last() == Some(&Token::Eof) => {
            notation.eof(&mut out);
        }
        _ => {}
    }
    // An s-expression ends its line, and only white space between tokens is a real line break.
    if format == Format::Sexp { out.trim_end().replace('\n', " ") } else { out }
}

/// A whole XML document on one line, by a schema's conventions. The prefixes in its values are the schema's.
pub fn render_document(tokens: &[Token], conventions: &Conventions) -> Result<String, Diagnostic> {
    struct Lent<'a>(&'a QName, &'a [(QName, String)], &'a Scope);
    impl Tag for Lent<'_> {
        fn name(&self) -> &QName {
            self.0
        }
        fn attributes(&self) -> impl Iterator<Item = (&QName, &str)> + Clone {
            self.1.iter().map(|(name, value)| (name, value.as_str()))
        }
        fn lender(&self) -> Option<&Scope> {
            Some(self.2)
        }
    }
    let (mut xml, mut out) = (XmlWriter::fragment(), String::new());
    xml.follow(conventions.clone());
    for token in tokens {
        match token {
            Token::Start(name, attributes) => xml.start(&mut out, &Lent(name, attributes, &conventions.prefixes))?,
            Token::End(name) => xml.end(&mut out, name),
            Token::Text(text) => {
                xml.bind_for_text(&mut out, text, &conventions.prefixes)?;
                xml.text(&mut out, text, false)?;
            }
            Token::Symbol(symbol) => return Err(shape::no_symbols(symbol)),
            Token::Eof => {}
        }
    }
    xml.close_tag(&mut out);
    Ok(out)
}

fn hand_over_all(out: &mut String, sink: &mut dyn Write) -> io::Result<()> {
    let written = sink.write_all(out.as_bytes());
    out.clear();
    written
}

/// Errors have no place: the caller knows which term wrote the token.
#[expect(clippy::large_enum_variant, reason = "there is one for each output")]
pub enum Writer {
    Xml(XmlWriter),
    Notation(NotationWriter),
    Text,
    Values(ValueWriter),
}

impl Writer {
    /// A header or a prolog is written at once. A format that needs a layout and has none is shown as XML.
    pub fn new(
        out: &mut String,
        format: Format,
        layout: Option<Arc<Layout>>,
        options: &FormatOptions,
        limits: Limits,
    ) -> Result<Self, Diagnostic> {
        if options.declaration {
            out.push_str("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
        }
        out.extend(options.doctype.as_ref().map(|doctype| format!("<!DOCTYPE {doctype}>\n")));
        Ok(match (format, layout) {
            (_, Some(layout)) => Writer::Values(ValueWriter::new(out, format, layout, options, limits)?),
            (Format::Tokens, _) => Writer::Notation(NotationWriter::tokens()),
            (Format::Sexp, _) => Writer::Notation(NotationWriter::sexp()),
            (Format::Text, _) => Writer::Text,
            _ => Writer::Xml(XmlWriter::document()),
        })
    }

    pub fn for_any_tokens() -> Self {
        Writer::Notation(NotationWriter::tokens())
    }

    #[inline]
    pub fn start(&mut self, out: &mut String, tag: &impl Tag) -> Result<(), Diagnostic> {
        match self {
            Writer::Xml(xml) => return xml.start(out, tag),
            Writer::Notation(notation) => notation.start(out, tag),
            Writer::Values(values) => return values.start(out, tag),
            Writer::Text => {}
        }
        Ok(())
    }

    #[inline]
    pub fn end(&mut self, out: &mut String, name: &QName) -> Result<(), Diagnostic> {
        match self {
            Writer::Xml(xml) => xml.end(out, name),
            Writer::Notation(notation) => notation.end(out, name),
            Writer::Values(values) => return values.end(out, name),
            Writer::Text => {}
        }
        Ok(())
    }

    /// Writes a text, or the next piece of one. `plain` promises that XML can hold it as it is.
    #[inline]
    pub fn text(&mut self, out: &mut String, text: &str, plain: bool) -> Result<(), Diagnostic> {
        match self {
            Writer::Xml(xml) => return xml.text(out, text, plain),
            Writer::Notation(notation) => notation.text(out, text),
            Writer::Values(values) => return values.text(text, plain),
            Writer::Text => out.push_str(text),
        }
        Ok(())
    }

    /// Says that the last piece of a text has been written.
    #[inline]
    pub fn end_text(&mut self, out: &mut String) {
        if let Writer::Notation(notation) = self {
            notation.end_text(out);
        }
    }

    pub fn symbol(&mut self, out: &mut String, symbol: &str) -> Result<(), Diagnostic> {
        let Writer::Notation(notation) = self else { return Err(shape::no_symbols(symbol)) };
        notation.symbol(out, symbol);
        Ok(())
    }

    /// Writes one whole token; `eof` is nothing.
    fn token(&mut self, out: &mut String, token: &Token) -> Result<(), Diagnostic> {
        match token {
            Token::Start(name, attributes) => self.start(out, &(name, attributes.as_slice()))?,
            Token::End(name) => self.end(out, name)?,
            Token::Text(text) => {
                self.text(out, text, false)?;
                self.end_text(out);
            }
            Token::Symbol(symbol) => self.symbol(out, symbol)?,
            Token::Eof => {}
        }
        Ok(())
    }

    /// Moves as much of `out` to the sink as is final.
    pub fn hand_over(&mut self, out: &mut String, sink: &mut dyn Write) -> io::Result<()> {
        match self {
            Writer::Xml(xml) => xml.hand_over(out, sink),
            Writer::Values(values) => values.hand_over(out, sink),
            _ => hand_over_all(out, sink),
        }
    }

    /// Ends the stream, after which all of `out` is final.
    pub fn finish(&mut self, out: &mut String) -> Result<Tally, Diagnostic> {
        match self {
            Writer::Notation(notation) => notation.end_line(out),
            Writer::Values(values) => return values.finish(out),
            Writer::Xml(_) | Writer::Text => {}
        }
        Ok(Tally::default())
    }

    /// Whether bytes are ready that are not in the owner's buffer.
    #[inline]
    pub fn has_own_bytes(&self) -> bool {
        matches!(self, Writer::Values(values) if values.has_own_bytes())
    }
}
