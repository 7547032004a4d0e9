//! Validates documents in one pass, and goes on after an error to find the next.

use super::shared::share_reading;
use super::{Context, Found, Language, Schema, Watcher, mismatch};
use crate::alphabet::{Kind, Name, Prefixes, Token};
use crate::diagnostic::{Code, Diagnostic, Place, Position};
use crate::stream::{Tag, XmlReader};
use crate::vpa::{Automaton, Runtime};
use crate::vpe::Vpe;
use std::ops::ControlFlow;
use std::sync::Arc;

/// Takes each diagnostic, and says whether to go on.
pub type Report<'a> = &'a mut dyn FnMut(Diagnostic) -> ControlFlow<()>;

pub struct Validator {
    pub(super) schema: Arc<Schema>,
    pub(super) runtime: Runtime,
    pub(super) watcher: Option<Watcher>,
    pub(super) faults: Vec<Diagnostic>,
}

struct Reading<'a> {
    reader: &'a XmlReader,
    is_end: bool,
    faults: &'a mut Vec<Diagnostic>,
}

impl Context for Reading<'_> {
    fn depth(&self) -> usize {
        self.reader.depth() + usize::from(self.is_end)
    }

    fn namespace(&self, prefix: &str) -> Option<&str> {
        self.reader.resolve_prefix(prefix)
    }

    fn is_unparsed_entity(&self, name: &str) -> bool {
        let entity = self.reader.doctype().and_then(|doctype| doctype.dtd.entities.get(name));
        entity.is_some_and(|entity| entity.is_unparsed())
    }

    fn position(&mut self) -> Option<Position> {
        Some(self.reader.position())
    }

    fn report(&mut self, fault: Diagnostic) {
        self.faults.push(fault);
    }
}

/// Hands on what the reader has found, and gives a fault that has no place the current token's.
fn drain(reader: &mut XmlReader, faults: &mut Vec<Diagnostic>, report: Report) -> ControlFlow<()> {
    for mut fault in std::mem::take(&mut reader.problems).into_iter().chain(faults.drain(..)) {
        if fault.place == Place::Nowhere {
            fault.place = reader.position().into();
            fault.notes.extend(Some(reader.path()).filter(|path| path != "/").map(|path| format!("in {path}")));
        }
        report(fault)?;
    }
    ControlFlow::Continue(())
}

/// Reads to the end, for what the reader itself finds.
pub fn check_well_formed(reader: &mut XmlReader, report: Report) -> Result<(), Diagnostic> {
    let mut schedule = reader.schedule();
    while reader.advance(&mut || ())? != Kind::Eof {
        if !reader.problems.is_empty() && drain(reader, &mut Vec::new(), report).is_break() {
            break;
        } else if schedule.is_due(reader) && schedule.chooses(reader) {
            share_reading(reader, &mut schedule);
        }
    }
    Ok(())
}

impl Validator {
    /// `root` is within the words of `xml`.
    pub fn new(schema: Arc<Schema>, automaton: &Automaton, root: Vpe) -> Self {
        Self::on(schema, Runtime::counting(automaton.stripped().into(), root))
    }

    pub(super) fn on(schema: Arc<Schema>, runtime: Runtime) -> Self {
        let watcher = (!schema.checks.forms.is_empty()).then(|| Watcher::new(schema.checks.clone()));
        Validator { schema, runtime, watcher, faults: Vec::new() }
    }

    /// Whether the schema declares a root of this name.
    pub(super) fn declares_root(&mut self, name: Name) -> bool {
        self.runtime.restart();
        self.runtime.openings(name).iter().any(|it| self.runtime.automaton().start_name(it.guard).is_some())
    }

    /// Goes on from the reader's current token, whose kind is given. An `Err` is what ended the reading.
    pub fn validate(&mut self, reader: &mut XmlReader, mut kind: Kind, report: Report) -> Result<(), Diagnostic> {
        self.runtime.restart();
        self.watcher.iter_mut().for_each(Watcher::restart);
        let (mut is_first_child, mut schedule) = (false, reader.schedule());
        loop {
            self.take(reader, kind, &mut is_first_child)?;
            let has_news = !self.faults.is_empty() || !reader.problems.is_empty();
            if has_news && (drain(reader, &mut self.faults, report).is_break() || self.runtime.is_exhausted())
                || kind == Kind::Eof
            {
                return Ok(());
            } else if kind == Kind::End && schedule.is_due(reader) && schedule.chooses(reader) {
                self.share(reader, &mut schedule);
            }
            kind = reader.advance(&mut || ())?;
        }
    }

    /// Takes the current token, and notes what is wrong with it.
    #[inline(always)]
    pub(super) fn take(
        &mut self,
        reader: &mut XmlReader,
        kind: Kind,
        is_first_child: &mut bool,
    ) -> Result<(), Diagnostic> {
        if kind != Kind::Text && (reader.has_text() || reader.between().markup || reader.between().escapes) {
            self.space(reader, kind, *is_first_child);
        }
        *is_first_child = kind == Kind::Start;
        match kind {
            Kind::Start if self.runtime.start(reader.name().name(), reader.pairs()) => self.watch_start(reader),
            Kind::Start => *is_first_child = self.bad_start(reader)?,
            Kind::End => self.end(reader),
            Kind::Text => self.text(reader)?,
            Kind::Symbol | Kind::Eof if self.runtime.accepts() => {}
            Kind::Symbol | Kind::Eof => self.refuse(Token::Eof),
        }
        Ok(())
    }

    #[cold]
    fn refuse(&mut self, token: Token) {
        self.faults.push(mismatch(&mut self.runtime, &Found(token), &Prefixes::default()));
    }

    /// What stands before a tag and is no text of its own.
    #[inline]
    fn space(&mut self, reader: &XmlReader, kind: Kind, is_first_child: bool) {
        if reader.has_text()
            && self.runtime.admits_text()
            && self.runtime.keeps(reader.text(), reader.follower(kind))
            && self.runtime.text(reader.text())
        {
            return self.watcher.iter_mut().for_each(|watcher| watcher.text(reader.text()));
        }
        if is_first_child && kind == Kind::End || reader.between().escapes || reader.is_standalone() {
            self.odd_space(reader, kind, is_first_child);
        }
    }

    #[cold]
    fn odd_space(&mut self, reader: &XmlReader, kind: Kind, is_first_child: bool) {
        let (is_dtd, frame) = (self.schema.language == Language::Dtd, self.runtime.frame());
        let is_strict =
            !frame.is_empty() && frame.iter().all(|opening| self.schema.without_space.contains(&opening.origin));
        let message = match () {
            () if is_first_child && kind == Kind::End && is_strict && reader.has_text() => {
                "found white space, which this element may not hold"
            }
            () if !is_dtd || frame.is_empty() => return,
            () if is_first_child && kind == Kind::End && is_strict => {
                "an element that is declared EMPTY may hold nothing, not even a comment"
            }
            () if self.runtime.admits_text() => return,
            () if reader.between().escapes => {
                "a CDATA section or character reference is text, which this element may not hold"
            }
            () if reader.has_text() && reader.is_in_external_element(kind) => {
                "the document says it is standalone, but an external declaration makes this white space ignorable"
            }
            () => return,
        };
        self.faults.push(Diagnostic::error(Code::InvalidText, Place::Nowhere, message));
    }

    #[inline]
    fn watch_start(&mut self, reader: &XmlReader) {
        if let Some(watcher) = &mut self.watcher {
            watcher.start(&self.runtime, reader, &mut Reading { reader, is_end: false, faults: &mut self.faults });
        }
    }

    /// Says whether the element has been entered all the same; if not, it has been passed.
    #[cold]
    fn bad_start(&mut self, reader: &mut XmlReader) -> Result<bool, Diagnostic> {
        self.refuse(Found::start(reader).0);
        if self.runtime.force_start(reader.name().name()) {
            self.watch_start(reader);
            return Ok(true);
        }
        for fault in &mut self.faults {
            fault.place = reader.position().into();
            fault.notes.push(format!("in {}", reader.path()));
        }
        let outer = reader.depth() - 1;
        while reader.depth() > outer {
            if let Err(error) = reader.advance(&mut || ()) {
                reader.problems.append(&mut self.faults);
                return Err(error);
            }
        }
        if outer == 0 {
            self.runtime.force_root();
        }
        Ok(false)
    }

    #[inline]
    fn end(&mut self, reader: &XmlReader) {
        if !self.runtime.end(reader.name().name()) {
            self.refuse(Token::End(reader.name().clone()));
            self.runtime.force_end();
        }
        if let Some(watcher) = &mut self.watcher {
            let mut context = Reading { reader, is_end: true, faults: &mut self.faults };
            watcher.end(&mut context);
            if reader.depth() == 0 {
                watcher.finish(&mut context);
            }
        }
    }

    #[inline]
    fn text(&mut self, reader: &mut XmlReader) -> Result<(), Diagnostic> {
        if reader.has_more() && (self.runtime.needs_text() || self.watcher.as_ref().is_some_and(Watcher::needs_text)) {
            reader.hold_text(&mut || ())?;
        }
        if self.runtime.text(reader.text()) {
            self.watcher.iter_mut().for_each(|watcher| watcher.text(reader.text()));
        } else {
            self.refuse(Token::Text(reader.text().into()));
            self.runtime.force_text();
        }
        while reader.has_more() {
            reader.advance(&mut || ())?;
        }
        Ok(())
    }

    /// The first thing that is wrong with a document in memory.
    pub fn first_fault(&mut self, document: &str, options: &crate::stream::ReadOptions) -> Option<Diagnostic> {
        let options = crate::stream::ReadOptions { several_documents: true, encoding: None, ..options.clone() };
        let (mut reader, mut first) =
            (XmlReader::new(crate::stream::Input::from_bytes("the document", document), &options), None);
        let mut report = |fault| {
            first = Some(fault);
            ControlFlow::Break(())
        };
        let ended = reader.advance(&mut || ()).and_then(|kind| self.validate(&mut reader, kind, &mut report));
        first.or(ended.err())
    }
}
