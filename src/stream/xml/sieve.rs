//! Leaves out the elements of some names that break the input's type.
//!
//! The reader follows the type with a runtime of its own. Before such an element it sets a bookmark, reads the element
//! on trial, and goes back. One that failed is then passed as a comment is, so the texts on its two sides join, and
//! whoever validates the tokens sees the document that remains. An element within others of these names is judged
//! first, and its verdict is kept, so each byte is read once more for each such element around it.

use super::chars::leading_name;
use super::{Stretch, XmlReader};
use crate::alphabet::{Kind, Token, is_blank};
use crate::diagnostic::{Cause, Code, Diagnostic, Place, Severity};
use crate::stream::{Stall, Tag, escape};
use crate::vpa::Runtime;
use std::collections::BTreeMap;
use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};

/// Elements deeper within others of these names than this share the fate of the one around them.
const NESTED_TRIALS: usize = 16;

/// Which invalid elements are left out, and where they go.
#[derive(Clone, Default)]
pub struct Skipping {
    /// Each is a local name, or a name as the document writes it.
    pub names: Vec<String>,
    pub rejects: Option<Arc<Mutex<dyn Write + Send>>>,
}

impl std::fmt::Debug for Skipping {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Skipping").field("names", &self.names).finish_non_exhaustive()
    }
}

/// Says why a runtime refuses a token.
type Explain = Box<dyn Fn(&mut Runtime, Token) -> Diagnostic + Send>;

struct Rejection {
    length: usize,
    line: u64,
    reason: Diagnostic,
    /// The declarations that its start tag needs to stand alone.
    inherited: String,
}

pub(super) struct Sieve {
    skipping: Skipping,
    runtime: Runtime,
    explain: Explain,
    /// By the offset of the element's start; `None` for one that stays.
    verdicts: BTreeMap<u64, Option<Rejection>>,
    trials: usize,
    /// The type is that of each document, and not of the whole input.
    is_of_each_document: bool,
    /// The runtime has taken the text that is being read.
    is_in_text: bool,
    /// Why the runtime has stopped, until the trial ends.
    fault: Option<Diagnostic>,
}

impl Sieve {
    fn new(skipping: Skipping, runtime: &Runtime, explain: Explain) -> Self {
        let (runtime, verdicts) = (runtime.clone(), BTreeMap::new());
        Sieve {
            skipping,
            runtime,
            explain,
            verdicts,
            trials: 0,
            is_of_each_document: false,
            is_in_text: false,
            fault: None,
        }
    }

    /// `tag` follows a `<`.
    fn judges(&self, tag: &str) -> bool {
        let written = leading_name(tag);
        let local = written.rsplit(':').next().unwrap_or_default();
        self.skipping.names.iter().any(|name| name == written || name == local)
    }

    /// Whether the next tag in `text` is surely of no concern.
    pub fn lets_pass(&self, text: &str) -> bool {
        text.split_once('<').is_some_and(|(_, tag)| leading_name(tag).len() < tag.len() && !self.judges(tag))
    }

    pub fn begin_file(&mut self) {
        self.verdicts.clear();
    }

    /// Takes the reader's token, with the white space before it.
    fn take(&mut self, reader: &XmlReader) {
        let (runtime, kind, text) = (&mut self.runtime, reader.kind, reader.text());
        let was_in_text = std::mem::replace(&mut self.is_in_text, kind == Kind::Text);
        if self.is_of_each_document && kind == Kind::Start && reader.depth() == 1 {
            runtime.restart();
        }
        let has_space = matches!(kind, Kind::Start | Kind::End) && reader.has_text();
        if has_space && runtime.admits_text() && runtime.keeps(text, reader.follower(kind)) {
            runtime.text(text);
        }
        let refused = match kind {
            Kind::Start if !runtime.start(reader.name().name(), reader.pairs()) => {
                let attributes = reader.attributes().map(|(name, value)| (name.clone(), value.into()));
                Token::Start(reader.name().clone(), attributes.collect())
            }
            Kind::End if !runtime.end(reader.name().name()) => Token::End(reader.name().clone()),
            Kind::Text if !was_in_text && !runtime.text(text) => Token::Text(text.into()),
            _ => return,
        };
        let mut fault = (self.explain)(runtime, refused);
        fault.place = reader.position().into();
        // Outside a trial, the reader adds the path as to any error.
        fault.notes.extend((self.trials > 0).then(|| format!("in {}", reader.path())));
        self.fault = Some(fault);
    }
}

impl XmlReader {
    /// Leaves out what the options' [`Skipping`] asks for, if anything. `runtime` stands at the input's start.
    pub fn skip_invalid(
        &mut self,
        runtime: &Runtime,
        explain: impl Fn(&mut Runtime, Token) -> Diagnostic + Send + 'static,
    ) {
        let sieve = |skipping| Box::new(Sieve::new(skipping, runtime, Box::new(explain)));
        self.sieve = self.options.skipping.clone().map(sieve);
    }

    /// Makes it an error for any document to break a type, for a caller that does no validating of its own.
    pub fn validate_each(
        &mut self,
        runtime: &Runtime,
        explain: impl Fn(&mut Runtime, Token) -> Diagnostic + Send + 'static,
    ) {
        let sieve = Sieve::new(Skipping::default(), runtime, Box::new(explain));
        self.sieve = Some(Box::new(Sieve { is_of_each_document: true, ..sieve }));
    }

    pub(super) fn is_on_trial(&self) -> bool {
        self.sieve.as_ref().is_some_and(|sieve| sieve.trials > 0)
    }

    /// Shows the sieve the token that has just been read.
    pub(super) fn sift(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        self.is_simple = false;
        if self.has_more && self.sieve.as_ref().is_some_and(|sieve| !sieve.is_in_text && sieve.runtime.needs_text()) {
            self.hold_text(stall)?;
        }
        if let Some(mut sieve) = self.sieve.take_if(|sieve| sieve.fault.is_none()) {
            sieve.take(self);
            let fault = sieve.fault.take_if(|_| sieve.trials == 0);
            self.sieve = Some(sieve);
            return fault.map_or(Ok(()), Err);
        }
        Ok(())
    }

    /// Passes the element that the rest starts with, if it is to be left out.
    pub(super) fn leave_out(&mut self, stall: Stall) -> Result<bool, Diagnostic> {
        if self.sieve.as_ref().is_none_or(|sieve| sieve.fault.is_some()) || self.entities.current().is_some() {
            return Ok(false);
        }
        self.hold(stall, |rest| 1 + leading_name(&rest[1..]).len() < rest.len())?;
        let (start, tag) = (self.buffer.offset(), &self.buffer.rest()[1..]);
        let Some(sieve) = self.sieve.as_mut().filter(|sieve| sieve.judges(tag)) else { return Ok(false) };
        if sieve.trials == 0 {
            sieve.verdicts = sieve.verdicts.split_off(&start);
        }
        if !sieve.verdicts.contains_key(&start) && sieve.trials < NESTED_TRIALS {
            self.try_element(stall)?;
        }
        let Some(sieve) = &self.sieve else { return Ok(false) };
        let Some(Some(rejection)) = sieve.verdicts.get(&start) else { return Ok(false) };
        if sieve.trials == 0 {
            self.reject(rejection, &sieve.skipping)?;
        }
        self.buffer.at += rejection.length;
        self.between.markup = true;
        Ok(true)
    }

    /// Reads the next element, notes the verdict on it, and puts everything back as it was.
    fn try_element(&mut self, stall: Stall) -> Result<(), Diagnostic> {
        let Some(sieve) = &mut self.sieve else { return Ok(()) };
        let (checkpoint, was_in_text) = (sieve.runtime.checkpoint(), sieve.is_in_text);
        let is_after_text = was_in_text || !is_blank(&self.built);
        // A text that is wrong is no fault of the element after it.
        let may_follow = was_in_text || !is_after_text || sieve.runtime.text(&self.built);
        sieve.trials += 1;
        let (start, line) = (self.buffer.offset(), self.buffer.mark(self.buffer.at).line);
        let (bookmark, built, between) = (self.buffer.bookmark(), self.built.clone(), self.between);
        let markup = (std::mem::take(&mut self.markup), std::mem::take(&mut self.markup_text));
        self.text = Stretch { range: 0..if is_after_text { 0 } else { built.len() }, is_built: true };
        if may_follow {
            self.read_element(start, stall)?;
        }
        let length = (self.buffer.offset() - start) as usize;
        let verdict = match self.sieve.as_mut().and_then(|sieve| sieve.fault.take()) {
            Some(limit) if limit.cause != Cause::Fault => return Err(limit),
            Some(reason) => Some(Rejection { length, line, reason, inherited: self.inherited_declarations()? }),
            None => None,
        };
        self.buffer.rewind(bookmark);
        self.bindings.leave(self.open.len());
        (self.built, self.between, (self.markup, self.markup_text)) = (built, between, markup);
        (self.text, self.is_plain) = (Stretch::default(), false);
        if let Some(sieve) = &mut self.sieve {
            sieve.runtime.roll_back(checkpoint);
            sieve.verdicts.insert(start, verdict);
            (sieve.trials, sieve.is_in_text) = (sieve.trials - 1, was_in_text);
        }
        Ok(())
    }

    fn read_element(&mut self, start: u64, stall: Stall) -> Result<(), Diagnostic> {
        let depth = self.depth();
        self.read_tag(stall)?;
        self.sift(stall)?;
        while self.depth() > depth {
            self.advance_fully(stall)?;
            if self.entities.bytes_read(&self.buffer) - start > self.options.limits.text as u64 {
                return Err(self.options.limits.too_much_held("an element that --skip-invalid names"));
            }
        }
        Ok(())
    }

    /// Of the element that has just ended.
    fn inherited_declarations(&self) -> Result<String, Diagnostic> {
        let mut written = String::new();
        for (prefix, uri) in self.namespaces() {
            if self.bindings.made_at(self.depth() + 1).all(|(own, _)| own != prefix) {
                written.extend([if prefix.is_empty() { " xmlns" } else { " xmlns:" }, prefix]);
                escape::attribute_value(&mut written, uri)?;
            }
        }
        Ok(written)
    }

    /// Reports the element that the rest starts with, and keeps it.
    fn reject(&self, rejection: &Rejection, skipping: &Skipping) -> Result<(), Diagnostic> {
        let element = &self.buffer.rest()[1..rejection.length];
        let (name, after_name) = element.split_at(leading_name(element).len());
        let mut warning = rejection.reason.clone().with_severity(Severity::Warning);
        warning.message = format!("the <{name}> of line {} is left out: {}", rejection.line, rejection.reason.message);
        warning.code = Code::SkippedElement;
        self.options.notices.left_out(warning);
        let Some(rejects) = &skipping.rejects else { return Ok(()) };
        let mut rejects = rejects.lock().unwrap_or_else(PoisonError::into_inner);
        writeln!(rejects, "<{name}{}{after_name}", rejection.inherited).map_err(|error| {
            Diagnostic::usage(Code::UnwritableFile, Place::Nowhere, format!("cannot write the rejects: {error}"))
        })
    }
}
