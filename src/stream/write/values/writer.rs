//! The writer of whichever format follows a layout.

use super::Shaper;
use super::csv::CsvEncoder;
use super::json::JsonEncoder;
#[cfg(feature = "parquet")]
use super::parquet::ParquetEncoder;
use crate::alphabet::{Attributes, Format, Name, NameMap, NameSet, Pattern, Prefixes, QName, Token, ValueSet};
use crate::diagnostic::Diagnostic;
use crate::stream::layout::{Direction, Layout, Request, Table};
use crate::stream::write::Tally;
use crate::stream::{FormatOptions, Limits, Tag};
use crate::vpa::Automaton;
use crate::vpe::{Guard, Vpe};
use std::io::{self, Write};
use std::sync::Arc;

pub enum ValueWriter {
    Json(Box<Shaper<JsonEncoder>>),
    Csv(Box<Shaper<CsvEncoder>>),
    #[cfg(feature = "parquet")]
    Parquet(Box<Shaper<ParquetEncoder>>),
}

/// Runs `$body` on the walk, whatever its encoder.
macro_rules! with_walk {
    ($writer:expr, $walk:ident => $body:expr) => {
        match $writer {
            ValueWriter::Json($walk) => $body,
            ValueWriter::Csv($walk) => $body,
            #[cfg(feature = "parquet")]
            ValueWriter::Parquet($walk) => $body,
        }
    };
}

impl ValueWriter {
    /// A header is written at once.
    pub fn new(
        out: &mut String,
        format: Format,
        layout: Arc<Layout>,
        options: &FormatOptions,
        limits: Limits,
    ) -> Result<Self, Diagnostic> {
        Ok(match format {
            Format::Csv | Format::Tsv => {
                let mut table = Table::of(&layout)?;
                if options.join.is_none() {
                    table.spread(&layout);
                }
                let encoder = CsvEncoder::new(out, table, options, limits);
                ValueWriter::Csv(Shaper::new(encoder, layout, options, limits))
            }
            #[cfg(feature = "parquet")]
            Format::Parquet => {
                let encoder = ParquetEncoder::new(Table::of(&layout)?, options, limits)?;
                ValueWriter::Parquet(Shaper::new(encoder, layout, options, limits))
            }
            #[cfg(not(feature = "parquet"))]
            Format::Parquet => {
                use crate::diagnostic::{Code, Place};
                let message = "this lamstr was built without its `parquet` feature";
                return Err(Diagnostic::limit(Code::Unsupported, Place::Nowhere, message));
            }
            _ => ValueWriter::Json(Shaper::new(
                JsonEncoder::new(layout.clone(), format, limits),
                layout,
                options,
                limits,
            )),
        })
    }

    #[inline]
    pub fn start(&mut self, out: &mut String, tag: &impl Tag) -> Result<(), Diagnostic> {
        with_walk!(self, walk => walk.start(out, tag))
    }

    #[inline]
    pub fn end(&mut self, out: &mut String, name: &QName) -> Result<(), Diagnostic> {
        with_walk!(self, walk => walk.end(out, name))
    }

    #[inline]
    pub fn text(&mut self, text: &str, plain: bool) -> Result<(), Diagnostic> {
        with_walk!(self, walk => walk.text(text, plain))
    }

    #[inline]
    pub fn field(&mut self, out: &mut String, name: Name, text: &str) -> Result<bool, Diagnostic> {
        with_walk!(self, walk => walk.field(out, name, text))
    }

    /// Whether bytes are ready that are not in the owner's buffer.
    #[inline]
    pub fn has_own_bytes(&self) -> bool {
        match self {
            #[cfg(feature = "parquet")]
            ValueWriter::Parquet(walk) => walk.encoder.has_bytes(),
            _ => false,
        }
    }

    pub fn hand_over(&mut self, out: &mut String, sink: &mut dyn Write) -> io::Result<()> {
        let settled = match self {
            ValueWriter::Json(walk) => walk.encoder.settle(out),
            ValueWriter::Csv(_) => out.len(),
            #[cfg(feature = "parquet")]
            ValueWriter::Parquet(walk) => return sink.write_all(&walk.encoder.take_bytes()),
        };
        sink.write_all(out.drain(..settled).as_str().as_bytes())
    }

    pub fn finish(&mut self, out: &mut String) -> Result<Tally, Diagnostic> {
        match self {
            ValueWriter::Json(walk) => walk.encoder.finish(out),
            ValueWriter::Csv(walk) => walk.tally.guarded = walk.encoder.guarded,
            #[cfg(feature = "parquet")]
            ValueWriter::Parquet(walk) => walk.encoder.finish()?,
        }
        Ok(with_walk!(self, walk => std::mem::take(&mut walk.tally)))
    }
}

/// Whole elements as an input that gives them back, if the format has one.
pub fn render(tokens: &[Token], format: Format) -> Option<String> {
    let mut automaton = Automaton::default();
    let words = own_type(&mut automaton, tokens)?;
    let request = Request { format, direction: Direction::Writing, prefixes: &Prefixes::default(), numerals: &[] };
    let layout = Arc::new(Layout::of(&mut automaton, words, request));
    let mut out = String::new();
    let mut writer = ValueWriter::new(&mut out, format, layout, &FormatOptions::new(format), Limits::DEFAULT).ok()?;
    for token in tokens {
        match token {
            Token::Start(name, attributes) => writer.start(&mut out, &(name, attributes.as_slice())).ok()?,
            Token::End(name) => writer.end(&mut out, name).ok()?,
            Token::Text(text) => writer.text(text, false).ok()?,
            Token::Symbol(_) | Token::Eof => {}
        }
    }
    writer.finish(&mut out).ok()?;
    let out = out.trim_end_matches(['\r', '\n']);
    Some(if format.is_table() { out.replace("\r\n", "\n") } else { out.replace('\n', " ") })
}

/// The type that has these tags, and any texts where these are.
fn own_type(automaton: &mut Automaton, tokens: &[Token]) -> Option<Vpe> {
    let (mut outer, mut siblings) = (Vec::new(), Vec::new());
    for token in tokens {
        match token {
            Token::Start(name, attributes) => {
                let names: Vec<Name> = attributes.iter().map(|(name, _)| name.name()).collect();
                let mut allowed = NameMap::constant(ValueSet::none());
                names.iter().for_each(|name| allowed.set(*name, ValueSet::all()));
                let tag = Pattern::start(NameSet::single(name.name()), Attributes::new(allowed, names, Vec::new())?);
                outer.push((tag, std::mem::take(&mut siblings)));
            }
            Token::End(_) => {
                let (tag, earlier) = outer.pop()?;
                let content = automaton.sequence(std::mem::replace(&mut siblings, earlier));
                siblings.push(automaton.element_in(&tag, content));
            }
            Token::Text(_) => siblings.push(automaton.token(Guard::TEXT)),
            Token::Symbol(_) => return None,
            Token::Eof => {}
        }
    }
    outer.is_empty().then(|| automaton.sequence(siblings))
}
