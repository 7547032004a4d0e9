//! Which words a format has, checked one token at a time.

use crate::alphabet::{Format, Name, QName, Token};
use crate::diagnostic::{Code, Diagnostic, Place};

#[derive(Clone, PartialEq)]
pub struct Shape {
    format: Format,
    /// Whether text may stand outside every element.
    loose_text: bool,
    is_piece: bool,
    open: Vec<Name>,
}

impl Shape {
    /// A whole stream of a format.
    pub fn stream(format: Format) -> Self {
        Shape { format, loose_text: !format.holds_elements(), is_piece: false, open: Vec::new() }
    }

    /// What a `capture` may hold.
    pub fn nodes() -> Self {
        Shape { format: Format::Xml, loose_text: true, is_piece: false, open: Vec::new() }
    }

    /// Any contiguous piece of a stream.
    pub fn piece(format: Format) -> Self {
        Shape { loose_text: true, is_piece: true, ..Shape::stream(format) }
    }

    /// Takes any token; `eof` ends the words.
    pub fn take(&mut self, token: &Token) -> Result<(), Diagnostic> {
        match token {
            Token::Start(name, _) => self.start(name),
            Token::End(name) => self.end(name),
            Token::Text(_) => self.text(),
            Token::Symbol(symbol) => self.symbol(symbol),
            Token::Eof if self.is_piece => Ok(()),
            Token::Eof => self.finish(),
        }
    }

    #[inline]
    pub fn start(&mut self, name: &QName) -> Result<(), Diagnostic> {
        match self.format {
            Format::Tokens => {}
            Format::Text => return Err(no_tags("<", name)),
            _ => self.open.push(name.name()),
        }
        Ok(())
    }

    #[inline]
    pub fn end(&mut self, name: &QName) -> Result<(), Diagnostic> {
        match self.open.pop() {
            Some(open) if open == name.name() => Ok(()),
            None if self.format == Format::Tokens || self.is_piece && self.format != Format::Text => Ok(()),
            open => Err(self.stray_end(open, name)),
        }
    }

    #[cold]
    fn stray_end(&self, open: Option<Name>, name: &QName) -> Diagnostic {
        let written = name.written();
        match open {
            _ if self.format == Format::Text => no_tags("</", name),
            Some(open) => ill_formed(format!("`</{written}>` is written where `<{open:?}>` is open")),
            None => ill_formed(format!("`</{written}>` is written where no element is open")),
        }
    }

    #[inline]
    pub fn text(&self) -> Result<(), Diagnostic> {
        if self.loose_text || !self.open.is_empty() {
            return Ok(());
        }
        Err(ill_formed("text is written outside every element".into())
            .with_help("write it inside an element, or declare the output `as text`"))
    }

    pub fn symbol(&self, symbol: &str) -> Result<(), Diagnostic> {
        if matches!(self.format, Format::Tokens | Format::Sexp) { Ok(()) } else { Err(no_symbols(symbol)) }
    }

    pub fn finish(&self) -> Result<(), Diagnostic> {
        let Some(open) = self.open.last() else { return Ok(()) };
        Err(ill_formed(format!("`<{open:?}>` is written and never closed"))
            .with_help("write each element as `t!a[…]`, which closes it"))
    }
}

#[cold]
fn ill_formed(message: String) -> Diagnostic {
    Diagnostic::error(Code::IllFormedOutput, Place::Nowhere, message)
}

#[cold]
fn no_tags(opening: &str, name: &QName) -> Diagnostic {
    ill_formed(format!("`{opening}{}>` is written, but the format `text` has no tags", name.written()))
        .with_help("for the text inside a path's node, write `t!val r.a`")
}

pub(super) fn no_symbols(symbol: &str) -> Diagnostic {
    ill_formed(format!("`#{symbol}` is written, but only the formats `tokens` and `sexp` have symbols"))
}
