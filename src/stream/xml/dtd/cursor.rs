//! Moving through a DTD's text, into parameter entities and out of them.

use super::parser::Parser;
use super::reading::{Context, Reading};
use super::{EntityValue, Origin};
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::xml::chars::{leading_name, leading_spaces, leading_token};
use crate::stream::xml::external::{self, Located, Refusal, Role};
use crate::stream::xml::syntax::{Flaw, expected, recursive};
use std::sync::Arc;

pub fn unloadable(system: &str, refusal: Refusal) -> Diagnostic {
    let message = format!("cannot load the DTD `{system}`: {}", refusal.reason);
    Diagnostic::usage(Code::UnloadableDtd, Place::Nowhere, message).with_help(refusal.help)
}

impl Parser<'_> {
    pub fn rest(&self) -> &str {
        &self.frame.text.content[self.frame.at..]
    }

    pub fn origin(&self) -> Origin {
        let here = || Origin { text: Arc::clone(&self.frame.text), range: self.frame.at..self.frame.at };
        self.frame.reference.clone().unwrap_or_else(here)
    }

    /// From `start` to here, if both are in one file.
    pub fn since(&self, mut start: Origin) -> Origin {
        let end = self.origin();
        if Arc::ptr_eq(&start.text, &end.text) {
            start.range.end = start.range.end.max(end.range.end);
        }
        start
    }

    pub fn place(&self, error: Diagnostic) -> Diagnostic {
        let origin = self.origin();
        origin.text.place(error, origin.range.start)
    }

    pub fn malformed(&self, message: impl Into<String>) -> Diagnostic {
        self.place(Diagnostic::error(Code::MalformedDtd, Place::Nowhere, message))
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        self.malformed(expected(what, self.rest()))
    }

    pub fn flawed(&mut self, flaw: Flaw) -> Diagnostic {
        self.frame.at += flaw.at;
        self.place(flaw.error)
    }

    pub fn eat(&mut self, word: &str) -> bool {
        let found = self.rest().starts_with(word);
        self.frame.at += if found { word.len() } else { 0 };
        found
    }

    pub fn expect(&mut self, word: &str) -> Result<(), Diagnostic> {
        if self.eat(word) { Ok(()) } else { Err(self.expected(&format!("`{word}`"))) }
    }

    pub fn name(&mut self, what: &str) -> Result<String, Diagnostic> {
        self.word(leading_name(self.rest()).len(), what)
    }

    /// The name of an entity or a notation.
    pub fn colonless_name(&mut self, what: &str) -> Result<String, Diagnostic> {
        if leading_name(self.rest()).contains(':') {
            return Err(self.malformed(format!("{what} may not hold `:`")));
        }
        self.name(what)
    }

    pub fn name_token(&mut self, what: &str) -> Result<String, Diagnostic> {
        self.word(leading_token(self.rest()).len(), what)
    }

    fn word(&mut self, length: usize, what: &str) -> Result<String, Diagnostic> {
        if length == 0 {
            return Err(self.expected(what));
        }
        if length > self.options.limits.name {
            return Err(self.place(self.options.limits.name_too_long()));
        }
        let word = self.rest()[..length].to_owned();
        self.frame.at += length;
        Ok(word)
    }

    /// Steps over an opening quote, and gives the length of what lies before the closing one.
    pub fn open_literal(&mut self, what: &str) -> Result<usize, Diagnostic> {
        let quote = self.rest().chars().next().filter(|quote| matches!(quote, '"' | '\''));
        let quote = quote.ok_or_else(|| self.expected(what))?;
        let length = self.rest()[1..].find(quote).ok_or_else(|| self.malformed("this quote is never closed"))?;
        self.frame.at += 1;
        Ok(length)
    }

    /// Skips white space inside a declaration, where each end of a parameter entity counts as some.
    pub fn space(&mut self) -> Result<bool, Diagnostic> {
        let mut found = false;
        loop {
            let length = leading_spaces(self.rest());
            self.frame.at += length;
            if self.rest().is_empty() && self.frame.sections_before.is_none() {
                self.leave();
            } else if self.rest().strip_prefix('%').is_some_and(|rest| !leading_name(rest).is_empty()) {
                self.enter_reference(Context::InDeclaration)?;
            } else {
                return Ok(found || length > 0);
            }
            found = true;
        }
    }

    pub fn required_space(&mut self) -> Result<(), Diagnostic> {
        if self.space()? { Ok(()) } else { Err(self.expected("white space")) }
    }

    /// Reads `%name;` and goes into its text.
    pub fn enter_reference(&mut self, context: Context) -> Result<(), Diagnostic> {
        if context != Context::BetweenDeclarations && !self.frame.external {
            return Err(self.malformed("in the internal subset, `%name;` may stand only between declarations"));
        }
        let start = self.origin();
        self.frame.at += 1;
        let name = self.name("the name of a parameter entity")?;
        self.expect(";")?;
        self.dtd.open = true;
        let origin = self.since(start);
        let here = |error| origin.text.place(error, origin.range.start);
        let Some(entity) = self.parameters.get(&name) else {
            let message = format!("the parameter entity `{name}` is not declared");
            return self.undeclared(Diagnostic::error(Code::UndeclaredEntity, Place::Nowhere, message), &origin);
        };
        let mut frame = match entity.value.clone() {
            EntityValue::Internal(text) => Reading {
                reference: Some(origin.clone()),
                external: self.frame.external,
                trusted: entity.trusted,
                ..Reading::of_file(text, 0, self.frame.base.clone())
            },
            EntityValue::External(id) => {
                let role = if context == Context::InLiteral { Role::Value } else { Role::Declarations };
                let located = external::locate(&id, role, self.options).map_err(|why| unloadable(&id.system, why));
                self.file(located.map_err(here)?)?
            }
            EntityValue::Unparsed(_) => return Ok(()),
        };
        self.amplification.charge(&frame.text, 0, &self.options.limits).map_err(here)?;
        if !self.active.insert(Arc::as_ptr(&frame.text)) {
            return Err(here(recursive(&name)));
        }
        frame.sections_before = (context == Context::BetweenDeclarations).then_some(self.sections.len());
        self.enter(frame);
        Ok(())
    }

    pub fn file(&mut self, Located { path, trusted }: Located) -> Result<Reading, Diagnostic> {
        let identity = crate::stream::identity(&path);
        let (text, start) = match self.files.get(&identity) {
            Some(known) => known.clone(),
            None => {
                let loaded = external::load(&path, self.declaration, &self.options.limits)?;
                self.amplification.loaded += loaded.0.content.len() as u64;
                self.files.entry(identity).or_insert(loaded).clone()
            }
        };
        Ok(Reading { trusted, ..Reading::of_file(text, start, Some(path.into())) })
    }

    pub fn enter(&mut self, frame: Reading) {
        self.serials += 1;
        self.trusted &= frame.trusted;
        self.outer.push(std::mem::replace(&mut self.frame, Reading { serial: self.serials, ..frame }));
    }

    pub fn leave(&mut self) {
        if let Some(outer) = self.outer.pop() {
            self.active.remove(&Arc::as_ptr(&self.frame.text));
            self.trusted &= outer.trusted;
            self.frame = outer;
        }
    }
}
