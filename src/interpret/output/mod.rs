//! An output of a running program. A checked program's tokens go straight to the writer; the type is followed only
//! where something was left to run time, or where white space may be added.

mod shared;

pub use shared::{OutputSeed, Written};

use super::files::Sink;
use super::tape::{Markup, Parent, Tape};
use super::{Executable, Literal, Settings, StreamPlan};
use crate::alphabet::{Format, Kind, Name, Prefixes, QName, Scope, Token};
use crate::diagnostic::{Code, Diagnostic, Place, Position};
use crate::schema::{Context, Found, Watcher, output_mismatch};
use crate::stream::{Shape, SharedTally, Tag, Writer};
use crate::vpa::Runtime;

pub const TEXT_REFUSED: Code = Code::InvalidOutputText;

const BUFFER: usize = 64 << 10;

#[expect(
    clippy::large_enum_variant,
    reason = "a capture is opened for each record, and a box would be allocated each time"
)]
pub enum Output<'a> {
    Stream(Box<StreamOutput<'a>>),
    Capture(Tape, Shape),
}

pub struct StreamOutput<'a> {
    plan: &'a StreamPlan,
    prefixes: &'a Prefixes,
    writer: Writer,
    buffer: String,
    sink: Sink<'a>,
    /// The input whose prolog it starts with.
    pub prolog_of: Option<usize>,
    /// The DTD of that prolog, if the output has a type that its defaults could break.
    pub kept_dtd: Option<std::sync::Arc<crate::stream::xml::dtd::Dtd>>,
    tally: SharedTally,
    /// The buffer is next emptied at this size.
    full: usize,
    /// From a write made while waiting for input.
    error: Option<Diagnostic>,
    /// Why nothing more is handed over. The run fails with this if it comes to its end.
    refusal: Option<Diagnostic>,
    /// Only if the output is not all proved.
    shape: Option<Shape>,
    runtime: Option<Runtime>,
    watchers: Vec<Watcher>,
    depth: usize,
    /// Text has been written since the last tag, and what has been kept of it for the type.
    in_text: bool,
    text: String,
    most_text: usize,
    indents: bool,
    /// By frame of the runtime, when indenting: whether its element may hold text, and the generation of that answer.
    mixed: Vec<Option<(u64, bool)>>,
    /// The element that the last tag ended, for messages.
    previous: Option<Name>,
}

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

impl<'a> StreamOutput<'a> {
    pub fn new(
        executable: &'a Executable,
        plan: &'a StreamPlan,
        sink: Sink<'a>,
        parameters: &[Literal],
        settings: &Settings,
    ) -> Result<Self, Diagnostic> {
        let mut buffer = String::new();
        let options = plan.format_options(parameters, settings)?;
        let mut writer = Writer::new(&mut buffer, plan.format, plan.layout.clone(), &options, settings.read.limits)?;
        let adds_space = plan.format == Format::Xml && (settings.indent || executable.code.copies);
        let is_followed = settings.unchecked || plan.has_deferred || !plan.checks.is_empty() || adds_space;
        if let Writer::Xml(xml) = &mut writer {
            xml.follow(plan.conventions.clone());
            match (settings.indent, plan.words) {
                (true, Some(_)) => xml.indent_surely(),
                (true, None) => xml.indent_provisionally(),
                (false, _) => {}
            }
        }
        Ok(StreamOutput {
            plan,
            prefixes: &executable.prefixes,
            writer,
            buffer,
            sink,
            full: BUFFER,
            error: None,
            refusal: None,
            shape: (settings.unchecked || plan.has_deferred).then(|| Shape::stream(plan.format)),
            runtime: plan
                .words
                .filter(|_| is_followed)
                .map(|words| Runtime::counting(executable.automaton.clone(), words)),
            watchers: plan.checks.iter().cloned().map(Watcher::new).collect(),
            depth: 0,
            in_text: false,
            text: String::new(),
            most_text: settings.read.limits.text,
            indents: settings.indent,
            mixed: Vec::new(),
            previous: None,
            prolog_of: options.prolog,
            kept_dtd: None,
            tally: settings.tally.clone(),
        })
    }

    pub fn has_type(&self) -> bool {
        self.plan.words.is_some()
    }

    pub fn into_sink(self) -> Sink<'a> {
        self.sink
    }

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
    fn end_text(&mut self) -> Result<(), Diagnostic> {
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

    /// Whether white space between two tags here would be no part of any text.
    #[inline]
    fn takes_space(&mut self) -> bool {
        !self.in_text && self.depth > 0 && self.runtime.as_ref().is_none_or(|runtime| !runtime.admits_text())
    }

    /// Whether a line break here would be no part of the text of the open element, wherever that has its text.
    fn takes_break(&mut self) -> bool {
        let takes_space = self.takes_space();
        let Some(runtime) = self.runtime.as_mut().filter(|_| takes_space) else { return takes_space };
        let (frame, generation) = runtime.frame_id();
        self.mixed.resize(self.mixed.len().max(frame + 1), None);
        self.mixed[frame].take_if(|(known, _)| *known != generation);
        let may_hold_text = || (generation, runtime.may_hold(|pattern| pattern.admits(Kind::Text)));
        !self.mixed[frame].get_or_insert_with(may_hold_text).1
    }

    /// Writes what stood before a tag in its input.
    fn carry<'m>(&mut self, space: &str, markup: impl Markup<'m>, before: Kind) {
        let (takes_space, takes_break) = (self.takes_space(), self.indents && self.takes_break());
        let Writer::Xml(xml) = &mut self.writer else { return };
        if before == Kind::End && xml.is_in_tag() && self.runtime.as_mut().is_some_and(Runtime::must_be_empty) {
            return;
        }
        let mut done = 0;
        for (offset, markup) in markup.map(|it| (it.0, Some(it.1))).chain([(space.len(), None)]) {
            if takes_space && !xml.is_indenting() && offset > done {
                xml.space(&mut self.buffer, &space[done..offset]);
            }
            done = offset;
            if let Some(markup) = markup {
                if takes_break {
                    xml.indent(&mut self.buffer, Kind::Start);
                }
                xml.markup(&mut self.buffer, markup);
            }
        }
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

    /// Whether bytes of an XML input can be written here as they are.
    #[inline]
    pub fn takes_bytes(&self) -> bool {
        matches!(self.writer, Writer::Xml(_)) && !self.indents && !self.in_text && self.depth > 0
    }

    #[inline]
    pub fn takes_as_written(&self, tag: &impl Tag) -> bool {
        matches!(&self.writer, Writer::Xml(xml) if tag.raw().is_some() && xml.has_prefixes_of(tag))
    }

    /// As [`Self::carry`] decides for white space before a tag, which may be the end of an element with no content.
    #[inline]
    pub fn carries_space(&mut self, is_bare_end: bool) -> bool {
        self.takes_space() && !(is_bare_end && self.runtime.as_mut().is_some_and(Runtime::must_be_empty))
    }

    /// Writes XML whose tokens have been given with `WRITES` off.
    pub fn bytes(&mut self, bytes: &str) {
        if let Writer::Xml(xml) = &mut self.writer {
            xml.close_tag(&mut self.buffer);
        }
        self.buffer.push_str(bytes);
    }

    /// Tells the writer which elements [`Self::bytes`] has left open, and whether it stopped short of a `>`.
    pub fn after_bytes<'n>(&mut self, open: impl Iterator<Item = &'n QName>, in_tag: bool) -> Result<(), Diagnostic> {
        if let Writer::Xml(xml) = &mut self.writer {
            xml.resume(open, in_tag);
        }
        self.drain_if_full()
    }

    #[inline(always)]
    pub fn start<const WRITES: bool>(&mut self, tag: &impl Tag) -> Result<(), Diagnostic> {
        if let Some(dtd) = &self.kept_dtd {
            super::files::refuse_defaults(dtd, tag)?;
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

    fn symbol(&mut self, symbol: &str) -> Result<(), Diagnostic> {
        self.end_text()?;
        self.writer.symbol(&mut self.buffer, symbol).or_else(|error| self.give_up(error))?;
        if self.runtime.as_mut().is_some_and(|runtime| !runtime.symbol(symbol)) {
            self.refuse(Found(Token::Symbol(symbol.into())))?;
        }
        self.drain_if_full()
    }

    #[inline]
    fn drain_if_full(&mut self) -> Result<(), Diagnostic> {
        if self.buffer.len() < self.full { Ok(()) } else { self.drain() }
    }

    #[inline(never)]
    fn drain(&mut self) -> Result<(), Diagnostic> {
        self.error.take().map_or(Ok(()), Err)?;
        if self.refusal.is_some() {
            self.buffer.clear();
        }
        let written = self.writer.hand_over(&mut self.buffer, self.sink.writer());
        self.full = self.buffer.len() + BUFFER;
        written.map_err(|error| self.unwritable(&error))
    }

    fn drain_and_flush(&mut self) -> Result<(), Diagnostic> {
        self.drain()?;
        self.sink.writer().flush().map_err(|error| self.unwritable(&error))
    }

    fn unwritable(&self, error: &std::io::Error) -> Diagnostic {
        let name = if let Sink::File(file) = &self.sink { file.name() } else { &self.plan.name };
        Diagnostic::usage(Code::UnwritableFile, Place::File(name.to_owned()), format!("cannot write `{name}`: {error}"))
    }

    /// Hands over what has been written so far. An error shows at the next write.
    pub fn flush(&mut self) {
        if let Err(error) = self.drain_and_flush() {
            (self.error, self.full) = (Some(error), 0);
        }
    }

    /// After an error: hands over everything, up to the offending token.
    pub fn abandon(&mut self) {
        if let Writer::Xml(xml) = &mut self.writer {
            xml.abandon(&mut self.buffer);
        }
        self.writer.end_text(&mut self.buffer);
        self.flush();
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

impl Output<'_> {
    /// Before a copied tag: the white space and comments that stood before it.
    #[inline]
    pub fn carry<'m>(&mut self, space: &str, markup: impl Markup<'m>, before: Kind) {
        if space.is_empty() && markup.size_hint().1 == Some(0) {
            return;
        }
        match self {
            Output::Stream(stream) => stream.carry(space, markup, before),
            Output::Capture(tape, _) => tape.carry(space, markup),
        }
    }

    #[inline]
    pub fn start(&mut self, tag: &impl Tag) -> Result<(), Diagnostic> {
        match self {
            Output::Stream(stream) => stream.start::<true>(tag),
            Output::Capture(tape, shape) => shape.start(tag.name()).map(|()| tape.start(tag, Parent::Kept)),
        }
    }

    #[inline]
    pub fn end(&mut self, name: &QName) -> Result<(), Diagnostic> {
        match self {
            Output::Stream(stream) => stream.end::<true>(name),
            Output::Capture(tape, shape) => shape.end(name).map(|()| tape.end(name)),
        }
    }

    /// Before the first piece of a text from a document, so that the prefixes in it keep their meaning.
    #[inline]
    pub fn bind_for_text(&mut self, text: &str, scope: Option<&Scope>) -> Result<(), Diagnostic> {
        match (self, scope) {
            (Output::Stream(stream), Some(scope)) => match &mut stream.writer {
                Writer::Xml(xml) => xml.bind_for_text(&mut stream.buffer, text, scope),
                _ => Ok(()),
            },
            (Output::Capture(tape, _), Some(scope)) => {
                tape.see(scope);
                Ok(())
            }
            (_, None) => Ok(()),
        }
    }

    /// Writes a text, or a piece of one, with the comments inside it.
    #[inline]
    pub fn piece<'m>(&mut self, text: &str, markup: impl Markup<'m>, is_plain: bool) -> Result<(), Diagnostic> {
        let stream = match self {
            Output::Stream(stream) => stream,
            Output::Capture(tape, _) => {
                if text.is_empty() {
                    tape.carry(text, markup)
                } else {
                    tape.text(text, markup, is_plain)
                }
                return Ok(());
            }
        };
        let mut done = 0;
        for (offset, markup) in markup {
            stream.piece::<true>(&text[done..offset], is_plain)?;
            done = offset;
            if let Writer::Xml(xml) = &mut stream.writer {
                xml.markup(&mut stream.buffer, markup);
            }
        }
        stream.piece::<true>(&text[done..], is_plain)
    }

    /// The last piece of a text has been written, though the format may join it to the next.
    #[inline]
    pub fn end_text(&mut self) -> Result<(), Diagnostic> {
        match self {
            Output::Stream(stream) if !stream.plan.format.merges_texts() => stream.end_text(),
            _ => Ok(()),
        }
    }

    pub fn symbol(&mut self, symbol: &str) -> Result<(), Diagnostic> {
        match self {
            Output::Stream(stream) => stream.symbol(symbol),
            Output::Capture(_, shape) => shape.symbol(symbol),
        }
    }
}
