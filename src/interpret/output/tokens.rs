//! Gives each token to the writer, and to whatever follows the output: its shape, its type and its watchers.

use super::StreamOutput;
use crate::alphabet::{Kind, Name, QName, Token};
use crate::diagnostic::{Code, Diagnostic, Place, Position};
use crate::interpret::files::refuse_defaults;
use crate::schema::{Context, Found, Watcher, output_mismatch};
use crate::stream::{Shape, Tag, Writer};
use crate::vpa::Runtime;

/// What a monitor sees of an output.
struct Writing<'a> {
    writer: &'a Writer,
    depth: usize,
    fault: Option<Diagnostic>,
}

impl Context for Writing<'_> {
    fn depth(&self) -> usize {
        self.depth
    }

    fn namespace(&self, prefix: &str) -> Option<&str> {
        if let Writer::Xml(xml) = self.writer { xml.resolve_prefix(prefix) } else { prefix.is_empty().then_some("") }
    }

    fn is_unparsed_entity(&self, _: &str) -> bool {
        false
    }

    fn position(&mut self) -> Option<Position> {
        None
    }

    fn report(&mut self, fault: Diagnostic) {
        self.fault.get_or_insert(fault);
    }
}

impl StreamOutput<'_> {
    #[cold]
    fn refuse(&mut self, found: Found) -> Result<(), Diagnostic> {
        let Some(runtime) = &mut self.runtime else { unreachable!("only a type refuses a token") };
        let subject = format!("`{}` is not of its type", self.plan.name);
        let error = output_mismatch(runtime, &found, self.prefixes, self.previous, &subject);
        if runtime.is_exhausted() { Err(error) } else { self.give_up(error) }
    }

    /// A run whose output is all proved can write a wrong token only on its way to `abort`, which is the error to show.
    /// So it goes on, and all that it writes from here is dropped.
    #[cold]
    fn give_up(&mut self, error: Diagnostic) -> Result<(), Diagnostic> {
        if self.shape.is_some() || !self.watchers.is_empty() || !error.code.is_of_output() {
            return Err(error);
        }
        self.abandon();
        (self.writer, self.runtime, self.refusal) = (Writer::for_any_tokens(), None, Some(error));
        Ok(())
    }

    /// Only a writer of values knows the output's type. An error of any other is about spelling, which no proof covers.
    #[cold]
    fn writer_failed(&mut self, error: Diagnostic) -> Result<(), Diagnostic> {
        if let Writer::Values(_) = self.writer { self.give_up(error) } else { Err(error) }
    }

    fn watch(&mut self, show: impl Fn(&mut Watcher, &Runtime, &mut Writing)) -> Result<(), Diagnostic> {
        let Some(runtime) = &self.runtime else { return Ok(()) };
        let mut context = Writing { writer: &self.writer, depth: self.depth, fault: None };
        self.watchers.iter_mut().for_each(|watcher| show(watcher, runtime, &mut context));
        context.fault.map_or(Ok(()), Err)
    }

    /// The text that has been written is whole.
    #[inline]
    pub(super) fn end_text(&mut self) -> Result<(), Diagnostic> {
        if !std::mem::take(&mut self.in_text) {
            return Ok(());
        }
        self.writer.end_text(&mut self.buffer);
        if self.runtime.as_mut().is_some_and(|runtime| !runtime.text(&self.text)) {
            self.refuse(Found(Token::Text(self.text.clone())))?;
        }
        self.text.clear();
        Ok(())
    }

    #[inline(always)]
    fn before_tag<const WRITES: bool>(&mut self, tag: Kind) -> Result<(), Diagnostic> {
        if WRITES
            && self.indents
            && self.takes_break()
            && let Writer::Xml(xml) = &mut self.writer
        {
            xml.indent(&mut self.buffer, tag);
        }
        self.end_text()
    }

    #[inline(always)]
    pub fn start<const WRITES: bool>(&mut self, tag: &impl Tag) -> Result<(), Diagnostic> {
        if let Some(dtd) = &self.kept_dtd {
            refuse_defaults(dtd, tag)?;
        }
        self.before_tag::<WRITES>(Kind::Start)?;
        if WRITES {
            self.writer.start(&mut self.buffer, tag).or_else(|error| self.writer_failed(error))?;
        }
        self.depth += 1;
        if let Some(shape) = &mut self.shape {
            shape.start(tag.name())?;
        }
        if self.runtime.as_mut().is_some_and(|runtime| !runtime.start(tag.name().name(), tag.pairs())) {
            self.refuse(Found::start(tag))?;
        } else if !self.watchers.is_empty() {
            self.watch(|watcher, runtime, context| watcher.start(runtime, tag, context))?;
        }
        self.previous = None;
        if WRITES { self.drain_if_full() } else { Ok(()) }
    }

    #[inline(always)]
    pub fn end<const WRITES: bool>(&mut self, name: &QName) -> Result<(), Diagnostic> {
        self.before_tag::<WRITES>(Kind::End)?;
        let watched =
            if self.watchers.is_empty() { Ok(()) } else { self.watch(|watcher, _, context| watcher.end(context)) };
        if WRITES {
            self.writer.end(&mut self.buffer, name).or_else(|error| self.writer_failed(error))?;
            if self.depth == 1 && self.writer.has_own_bytes() {
                self.full = 0;
            }
        }
        self.depth = self.depth.saturating_sub(1);
        if let Some(shape) = &mut self.shape {
            shape.end(name)?;
        }
        if self.runtime.as_mut().is_some_and(|runtime| !runtime.end(name.name())) {
            self.refuse(Found(Token::End(name.clone())))?;
        } else if self.depth == 0 {
            self.watch(|watcher, _, context| watcher.finish(context))?;
        }
        self.previous = Some(name.name());
        watched?;
        if WRITES { self.drain_if_full() } else { Ok(()) }
    }

    #[inline(always)]
    pub fn piece<const WRITES: bool>(&mut self, piece: &str, is_plain: bool) -> Result<(), Diagnostic> {
        if piece.is_empty() {
            return Ok(());
        }
        if WRITES {
            self.writer.text(&mut self.buffer, piece, is_plain)?;
        }
        self.in_text = true;
        if let Some(shape) = &self.shape {
            shape.text()?;
        }
        if let Some(runtime) = &self.runtime {
            if !runtime.admits_text() {
                return self.refuse(Found(Token::Text(piece.into())));
            } else if runtime.needs_text() {
                self.text.push_str(piece);
            }
            if self.text.len() > self.most_text {
                let message = format!(
                    "a text to be checked is longer than {} bytes, the limit that --max-text-size sets",
                    self.most_text
                );
                return Err(Diagnostic::limit(Code::InputLimit, Place::Nowhere, message));
            }
            self.watchers.iter_mut().for_each(|watcher| watcher.text(piece));
        }
        if WRITES { self.drain_if_full() } else { Ok(()) }
    }

    /// Writes an element that holds just this text as one value, if the format has values and nothing follows the
    /// tokens. Says whether it has.
    #[inline]
    pub fn field(&mut self, name: Name, text: &str) -> Result<bool, Diagnostic> {
        let (Writer::Values(values), None, None, 1..) = (&mut self.writer, &self.runtime, &self.shape, self.depth)
        else {
            return Ok(false);
        };
        let is_written =
            values.field(&mut self.buffer, name, text).or_else(|error| self.give_up(error).map(|()| true))?;
        self.drain_if_full().map(|()| is_written)
    }

    pub(super) fn symbol(&mut self, symbol: &str) -> Result<(), Diagnostic> {
        self.end_text()?;
        self.writer.symbol(&mut self.buffer, symbol).or_else(|error| self.give_up(error))?;
        if self.runtime.as_mut().is_some_and(|runtime| !runtime.symbol(symbol)) {
            self.refuse(Found(Token::Symbol(symbol.into())))?;
        }
        self.drain_if_full()
    }

    pub fn finish(&mut self) -> Result<(), Diagnostic> {
        self.end_text()?;
        self.shape.as_ref().map_or(Ok(()), Shape::finish)?;
        if self.runtime.as_mut().is_some_and(|runtime| !runtime.accepts()) {
            self.refuse(Found(Token::Eof))?;
        }
        self.refusal.take().map_or(Ok(()), Err)?;
        self.tally.add(self.writer.finish(&mut self.buffer)?);
        self.drain_and_flush()
    }
}
