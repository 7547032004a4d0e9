//! Everything between tags: character data, CDATA sections, comments and processing instructions.

use super::chars::leading_spaces;
use super::syntax::{Flaw, instruction_target, malformed};
use super::{Between, Stretch, XmlReader};
use crate::alphabet::{Kind, is_blank};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::Stall;
use memchr::{memchr2, memmem};

/// A text is handed over in pieces of about this size.
const PIECE: usize = 64 << 10;

impl XmlReader {
    #[inline(never)]
    pub(super) fn advance_fully(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        self.bindings.leave(self.open.len());
        self.built.clear();
        self.markup.clear();
        self.markup_text.clear();
        (self.text, self.between) = (Stretch::default(), Between::default());
        if std::mem::take(&mut self.is_empty_element) {
            self.close();
        } else if self.open.is_empty() {
            self.read_outside(stall)?;
        } else if self.has_more || !(self.can_go_fast() && self.advance_fast()) {
            self.read_content(stall, 0)?;
        }
        let is_bare = !self.between.markup && !self.between.escapes && !self.has_more && self.is_plain;
        self.is_simple = is_bare && self.can_go_fast() && self.bindings.depth <= self.open.len();
        if self.sieve.is_some() { self.sift(stall) } else { Ok(()) }
    }

    fn can_go_fast(&mut self) -> bool {
        self.is_plain |= self.built.is_empty();
        let is_unsifted = self.sieve.as_ref().is_none_or(|sieve| sieve.lets_pass(self.buffer.rest()));
        self.options.fast_path && is_unsifted && !self.open.is_empty() && self.entities.current().is_none()
    }

    /// Reads to the next tag, or until a piece more than `held` bytes of text has been built.
    pub(super) fn read_content(&mut self, stall: Stall, held: usize) -> Result<(), Diagnostic> {
        let mut is_text = std::mem::take(&mut self.has_more);
        if !is_text {
            self.buffer.token = self.buffer.at;
        }
        self.is_plain = false;
        loop {
            let before = self.built.len();
            if self.buffer.rest().is_empty() && !self.buffer.refill(stall)? {
                self.leave_entity()?;
            } else if self.in_cdata {
                self.read_cdata(stall)?;
            } else if self.buffer.rest().starts_with('&') {
                self.read_reference(stall)?;
            } else if !self.buffer.rest().starts_with('<') {
                self.read_characters(stall)?;
            } else if self.buffer.starts_with("<![CDATA[", stall)? {
                self.buffer.at += "<![CDATA[".len();
                (self.in_cdata, self.between.escapes) = (true, true);
            } else if !self.read_markup(stall)? && !self.leave_out(stall)? {
                break;
            }
            is_text = is_text || !is_blank(&self.built[before..]);
            let size = self.built.len() + self.markup_text.len();
            if is_text && size >= held + PIECE {
                self.has_more = true;
                break;
            } else if size > self.options.limits.text {
                return Err(self.options.limits.too_much_held("this run of white space and comments"));
            }
        }
        self.text = Stretch { range: 0..self.built.len(), is_built: true };
        if is_text {
            self.kind = Kind::Text;
            return Ok(());
        }
        self.read_tag(stall)
    }

    /// How much of the rest cannot be the start of a `]]>` that the buffer cuts short.
    fn before_brackets(&self) -> usize {
        let rest = self.buffer.rest();
        rest.len() - rest.bytes().rev().take(2).take_while(|byte| *byte == b']').count()
    }

    fn take(&mut self, length: usize) {
        self.built.push_str(&self.buffer.rest()[..length]);
        self.buffer.at += length;
    }

    fn read_characters(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        let rest = self.buffer.rest().as_bytes();
        let mut end = memchr2(b'<', b'&', rest).unwrap_or_else(|| self.before_brackets());
        if let Some(at) = memchr::memchr_iter(b'>', &rest[..end]).find(|at| rest[..*at].ends_with(b"]]")) {
            self.buffer.at += at - 2;
            return Err(malformed("`]]>` is not allowed in text").with_help("write `]]&gt;`"));
        } else if end == 0 && !self.buffer.refill(stall)? {
            end = self.buffer.rest().len();
        }
        self.take(end);
        Ok(())
    }

    fn read_cdata(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        match memmem::find(self.buffer.rest().as_bytes(), b"]]>") {
            Some(end) => {
                self.take(end);
                self.buffer.at += "]]>".len();
                self.in_cdata = false;
            }
            None => {
                self.take(self.before_brackets());
                if !self.buffer.refill(stall)? {
                    return Err(self.cut_short("a CDATA section"));
                }
            }
        }
        Ok(())
    }

    /// Reads a comment or a processing instruction, if one is next.
    pub(super) fn read_markup(&mut self, stall: Stall) -> Result<bool, Diagnostic> {
        let start = self.markup_text.len();
        if self.buffer.starts_with("<!--", stall)? {
            self.keep("<!--".len());
            self.read_until("--", "a comment", stall)?;
            if !self.buffer.starts_with("-->", stall)? {
                return Err(match self.buffer.rest() {
                    "--" => self.cut_short("a comment"),
                    _ => malformed("`--` is not allowed inside a comment"),
                });
            }
            self.keep("-->".len());
        } else if self.buffer.starts_with("<?", stall)? {
            self.hold(stall, |rest| {
                rest.bytes().skip(2).rev().skip(1).any(|byte| byte <= b' ' || byte == b'?') || rest.ends_with('>')
            })?;
            let length = instruction_target(self.buffer.rest()).map(str::len).map_err(|flaw| self.at_flaw(flaw))?;
            self.keep(2 + length);
            self.read_until("?>", "a processing instruction", stall)?;
            self.keep("?>".len());
        } else {
            return Ok(false);
        }
        self.between.markup = true;
        if self.options.trivia {
            self.markup.push((self.built.len(), start..self.markup_text.len()));
        }
        Ok(true)
    }

    fn keep(&mut self, length: usize) {
        if self.options.trivia {
            self.markup_text.push_str(&self.buffer.rest()[..length]);
        }
        self.buffer.at += length;
    }

    /// Passes what comes before a terminator of two bytes.
    fn read_until(&mut self, terminator: &str, what: &str, stall: Stall) -> Result<(), Diagnostic> {
        loop {
            let rest = self.buffer.rest();
            if let Some(end) = memmem::find(rest.as_bytes(), terminator.as_bytes()) {
                self.keep(end);
                return Ok(());
            }
            self.keep(rest.len() - usize::from(rest.ends_with(&terminator[..1])));
            if self.markup_text.len() > self.options.limits.text {
                return Err(self.options.limits.too_much_held(&format!("{what} that may be copied")));
            } else if !self.buffer.refill(stall)? {
                return Err(self.cut_short(what));
            }
        }
    }

    /// Reads on until a name has all arrived, or the input ends.
    pub(super) fn hold(&mut self, stall: Stall, is_whole: impl Fn(&str) -> bool) -> Result<(), Diagnostic> {
        while !is_whole(self.buffer.rest()) {
            if self.buffer.rest().len() > self.options.limits.name + 4 {
                return Err(self.options.limits.name_too_long());
            } else if !self.buffer.refill(stall)? {
                break;
            }
        }
        Ok(())
    }

    pub(super) fn skip_spaces(&mut self) {
        self.buffer.at += leading_spaces(self.buffer.rest());
    }

    /// Moves to a flaw in the rest, so that it is reported there.
    pub(super) fn at_flaw(&mut self, flaw: Flaw) -> Diagnostic {
        self.buffer.at += flaw.at;
        flaw.error
    }

    pub(super) fn cut_short(&mut self, inside: &str) -> Diagnostic {
        self.buffer.at = self.buffer.text.len();
        match self.entities.current() {
            Some(_) => malformed(format!("the entity ends inside {inside}")),
            None => Diagnostic::error(Code::TruncatedInput, Place::Nowhere, format!("the input ends inside {inside}")),
        }
    }
}
