//! The writer of the `tokens` and `sexp` formats, which spell names, texts and symbols alike.

use crate::alphabet::{QName, XML_NAMESPACE};
use crate::stream::Tag;
use crate::stream::notation::is_word_byte;
use std::fmt::Write;

#[derive(Default, Clone, PartialEq)]
pub struct NotationWriter {
    sexp: bool,
    depth: usize,
    line_has_token: bool,
    in_text: bool,
}

impl NotationWriter {
    pub fn tokens() -> Self {
        Self::default()
    }

    pub fn sexp() -> Self {
        NotationWriter { sexp: true, ..Self::default() }
    }

    fn separate(&mut self, out: &mut String) {
        if std::mem::replace(&mut self.line_has_token, true) {
            out.push(' ');
        }
    }

    pub fn end_line(&mut self, out: &mut String) {
        if std::mem::take(&mut self.line_has_token) {
            out.push('\n');
        }
    }

    /// Each whole s-expression has a line of its own.
    fn end_node(&mut self, out: &mut String) {
        if self.sexp && self.depth == 0 {
            self.end_line(out);
        }
    }

    pub fn start(&mut self, out: &mut String, tag: &impl Tag) {
        self.separate(out);
        self.depth += 1;
        out.push(if self.sexp { '(' } else { '<' });
        self.name(out, tag.name());
        let listed = self.sexp && tag.attributes().next().is_some();
        if listed {
            out.push_str(" (@");
        }
        for (name, value) in tag.attributes() {
            out.push_str(if self.sexp { " (" } else { " " });
            self.name(out, name);
            out.push(if self.sexp { ' ' } else { '=' });
            quote(out, value);
            out.extend(self.sexp.then_some(')'));
        }
        out.extend(if self.sexp { listed.then_some(')') } else { Some('>') });
    }

    pub fn end(&mut self, out: &mut String, name: &QName) {
        self.depth = self.depth.saturating_sub(1);
        if self.sexp {
            out.push(')');
            return self.end_node(out);
        }
        self.separate(out);
        out.push_str("</");
        self.name(out, name);
        out.push('>');
    }

    pub fn text(&mut self, out: &mut String, piece: &str) {
        if !std::mem::replace(&mut self.in_text, true) {
            self.separate(out);
            out.push('"');
        }
        escape(out, piece);
    }

    pub fn end_text(&mut self, out: &mut String) {
        if std::mem::take(&mut self.in_text) {
            out.push('"');
            self.end_node(out);
        }
    }

    pub fn symbol(&mut self, out: &mut String, symbol: &str) {
        self.separate(out);
        if !self.sexp || !self.is_word(symbol) {
            out.push('#');
        }
        self.word(out, symbol);
        self.end_node(out);
    }

    pub fn eof(&mut self, out: &mut String) {
        self.separate(out);
        out.push_str("eof");
    }

    /// Tags need not match here, so a namespace cannot be declared for a scope: each name spells out its own.
    fn name(&self, out: &mut String, name: &QName) {
        match name.uri() {
            "" => {}
            XML_NAMESPACE if self.is_word(name.local()) => out.push_str("xml:"),
            uri => {
                out.push('{');
                if uri.contains(['}', '"', '\n', '\r']) {
                    quote(out, uri);
                } else {
                    out.push_str(uri);
                }
                out.push('}');
            }
        }
        if name.local().contains(':') { quote(out, name.local()) } else { self.word(out, name.local()) }
    }

    fn is_word(&self, word: &str) -> bool {
        !word.is_empty()
            && !word.starts_with(['#', '{', '@', '\u{FEFF}'])
            && word.bytes().all(|byte| is_word_byte(byte, self.sexp))
    }

    fn word(&self, out: &mut String, word: &str) {
        if self.is_word(word) { out.push_str(word) } else { quote(out, word) }
    }
}

fn quote(out: &mut String, text: &str) {
    out.push('"');
    escape(out, text);
    out.push('"');
}

fn escape(out: &mut String, text: &str) {
    for character in text.chars() {
        if character.is_control() || matches!(character, '"' | '\\') {
            // Writing to a string cannot fail.
            let _ = write!(out, "{}", character.escape_default());
        } else {
            out.push(character);
        }
    }
}
