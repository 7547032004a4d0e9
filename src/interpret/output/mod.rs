//! An output of a running program. A checked program's tokens go straight to the writer; the type is followed only
//! where something was left to run time, or where white space may be added.

mod buffer;
mod shared;
mod space;
mod tokens;

pub use shared::{OutputSeed, Written};

use super::files::Sink;
use super::tape::{Markup, Parent, Tape};
use super::{Executable, Literal, Settings, StreamPlan};
use crate::alphabet::{Format, Kind, Name, Prefixes, QName, Scope};
use crate::diagnostic::{Code, Diagnostic};
use crate::schema::Watcher;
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
