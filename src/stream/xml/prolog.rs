//! What stands outside the root: the XML declaration, the DOCTYPE, and the gaps between documents.

use super::XmlReader;
use super::buffer::Buffer;
use super::dtd::{Doctype, Text};
use super::syntax::{self, Declaration, expected, malformed};
use crate::alphabet::Kind;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::Stall;
use crate::stream::notices::Repair;

#[derive(Clone, Default)]
pub(super) struct Prolog {
    pub declaration: Declaration,
    pub doctype: Option<Doctype>,
    /// Those two, a line each, as they are to be written before the document in UTF-8.
    written: String,
    /// A root has been read, and no new prolog has begun.
    has_root: bool,
    /// A declaration or DOCTYPE has been read, and its root has not.
    awaits_root: bool,
}

/// The length of the DOCTYPE that `text` starts with, if it is all there.
fn doctype_length(text: &str) -> Option<usize> {
    let (mut at, mut in_subset) = (2, false);
    loop {
        at += text[at..].find(['"', '\'', '[', ']', '<', '>'])?;
        let (rest, past) =
            (&text[at..], |from: usize, end: &str| Some(from + text[at + from..].find(end)? + end.len()));
        at += match rest.as_bytes()[0] {
            b'"' | b'\'' => past(1, &rest[..1])?,
            b'<' if rest.starts_with("<!--") => past(4, "-->")?,
            b'<' if rest.starts_with("<?") => past(2, "?>")?,
            b'>' if !in_subset => return Some(at + 1),
            byte => {
                in_subset = byte == b'[' || in_subset && byte != b']';
                1
            }
        };
    }
}

/// An XML declaration that names no other encoding than UTF-8.
fn in_utf8(declaration: &str) -> String {
    let label = declaration.split_once("encoding").and_then(|(_, rest)| rest.split(['"', '\'']).nth(1));
    match (declaration.split_once("encoding"), label.filter(|label| !label.eq_ignore_ascii_case("UTF-8"))) {
        (Some((before, rest)), Some(label)) => format!("{before}encoding{}\n", rest.replacen(label, "UTF-8", 1)),
        _ => format!("{declaration}\n"),
    }
}

impl XmlReader {
    pub fn written_prolog(&self) -> &str {
        &self.prolog.written
    }

    pub(super) fn read_outside(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        let several = self.options.several_documents;
        let mut is_after_preamble = false;
        loop {
            let is_at_start = std::mem::take(&mut is_after_preamble) || self.buffer.offset() == 0;
            let may_declare = is_at_start || several && self.prolog.has_root;
            if self.buffer.rest().is_empty() && !self.buffer.refill(stall)? {
                self.end_of_input()?;
                if !self.next_file(stall)? {
                    return Ok(());
                }
            } else if self.buffer.rest().starts_with([' ', '\t', '\n']) {
                self.skip_spaces();
            } else if may_declare && self.prolog.has_root && self.buffer.rest().starts_with('\u{FEFF}') {
                self.buffer.at += '\u{FEFF}'.len_utf8();
            } else if may_declare && self.starts_with_declaration(stall)? {
                self.read_declaration(stall)?;
            } else if self.is_before_document() && self.starts_with_declaration(stall)? {
                let error = malformed("nothing may come before the XML declaration, not even white space");
                self.repair(Repair::Preamble, 0, error)?;
                self.read_declaration(stall)?;
            } else if self.read_markup(stall)? {
                if self.markup_text.len() > self.options.limits.text {
                    return Err(self.options.limits.too_much_held("this run of comments"));
                }
            } else if self.prolog.has_root && !several {
                return Err(malformed(expected("nothing after the root element", self.buffer.rest())));
            } else if self.buffer.starts_with("<!DOCTYPE", stall)? {
                self.read_doctype(stall)?;
            } else if !self.buffer.rest().starts_with('<') {
                let error = malformed(expected("an element, since text must be inside one", self.buffer.rest()));
                if !self.is_before_document() {
                    return Err(error);
                }
                self.mend_text_before_root(error, stall)?;
                is_after_preamble = true;
            } else if self.is_before_document()
                && let Some(length) = self.markup_before_declaration()
            {
                self.repair(Repair::Preamble, 0, malformed("nothing may come before the XML declaration"))?;
                self.buffer.at += length;
                is_after_preamble = true;
            } else {
                (self.prolog.has_root, self.prolog.awaits_root) = (true, false);
                if !self.leave_out(stall)? {
                    return self.read_tag(stall);
                }
            }
        }
    }

    /// Nothing of the file's first document has been read, unless it is a comment or a processing instruction.
    fn is_before_document(&self) -> bool {
        !self.prolog.has_root && !self.prolog.awaits_root
    }

    fn end_of_input(&mut self) -> Result<(), Diagnostic> {
        (self.kind, self.buffer.token) = (Kind::Eof, self.buffer.at);
        if self.prolog.awaits_root || !self.prolog.has_root && !self.options.several_documents {
            return Err(Diagnostic::error(
                Code::TruncatedInput,
                Place::Nowhere,
                "the input ends before its root element",
            ));
        }
        Ok(())
    }

    /// Goes on to the stream's next file, if it has one. Nothing that the last one declared holds in it.
    fn next_file(&mut self, stall: Stall) -> Result<bool, Diagnostic> {
        if self.rest.is_exhausted() {
            return Ok(false);
        }
        stall();
        let Some(input) = self.rest.next().transpose()? else { return Ok(false) };
        self.base = input.base.clone();
        self.buffer = Buffer::new(input, &self.options);
        (self.prolog, self.entities) = Default::default();
        self.sieve.iter_mut().for_each(|sieve| sieve.begin_file());
        self.forget_names()?;
        Ok(true)
    }

    fn starts_with_declaration(&mut self, stall: Stall) -> Result<bool, Diagnostic> {
        if self.buffer.starts_with("<?xml", stall)? {
            self.hold(stall, |rest| rest.len() > "<?xml".len())?;
        }
        Ok(syntax::starts_with_declaration(self.buffer.rest()))
    }

    fn begin_document(&mut self) -> Result<(), Diagnostic> {
        if self.prolog.has_root {
            self.prolog = Prolog::default();
            self.entities.loaded.clear();
            self.forget_names()?;
        }
        self.prolog.awaits_root = true;
        Ok(())
    }

    fn read_declaration(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        self.begin_document()?;
        self.hold(stall, |rest| rest.contains('>'))?;
        let (declaration, length) =
            syntax::declaration(self.buffer.rest(), false).map_err(|flaw| self.at_flaw(flaw))?;
        self.prolog.declaration = declaration;
        self.prolog.written = in_utf8(&self.buffer.rest()[..length]);
        self.buffer.at += length;
        if self.buffer.rest().is_empty() {
            self.buffer.accept_encoding();
        }
        Ok(())
    }

    fn read_doctype(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        self.begin_document()?;
        if self.prolog.doctype.is_some() {
            return Err(malformed("a document may have only one DOCTYPE"));
        }
        let (doctype, length) = self.parse_doctype(stall).or_else(|error| self.mend_doctype(error))?;
        self.entities.amplification.loaded += doctype.dtd.size;
        self.prolog.doctype = Some(doctype);
        self.buffer.at += length;
        Ok(())
    }

    /// The DOCTYPE that the rest starts with, and its length.
    fn parse_doctype(&mut self, stall: Stall) -> Result<(Doctype, usize), Diagnostic> {
        let mut searched = 0;
        let length = loop {
            let held = self.buffer.rest().len();
            // A long one is searched again only when it has grown by a fair share.
            if held < 1 << 20 || held > searched + searched / 4 {
                searched = held;
                if let Some(length) = doctype_length(self.buffer.rest()) {
                    break length;
                }
            }
            if held > self.options.limits.text {
                return Err(self.options.limits.too_much_held("the DOCTYPE"));
            } else if !self.buffer.refill(stall)? {
                break doctype_length(self.buffer.rest()).unwrap_or(held);
            }
        };
        let (mark, content) = (self.buffer.mark(self.buffer.at), self.buffer.rest()[..length].to_owned());
        self.prolog.written.extend([&content, "\n"]);
        let text = Text::starting_at(mark, self.buffer.file().to_owned(), content);
        Ok((Doctype::parse(text, self.base.as_deref(), self.prolog.declaration, &self.options)?, length))
    }
}
