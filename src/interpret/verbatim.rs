//! Copies a run of tokens as the bytes that they were read from. Each is still validated, and the output's type still
//! follows them; what is saved is the instructions for each, and spelling it out again.
//!
//! A run takes only what the reader's fast path does, so it stays inside one buffer. It ends before the first token
//! that it is not sure of, which the ordinary instructions then get.

use super::input::{Input, Source};
use super::output::{Output, StreamOutput};
use super::patterns::Matcher;
use crate::alphabet::Kind;
use crate::diagnostic::Diagnostic;
use crate::stream::{Tag, XmlReader};
use crate::vpa::Runtime;

#[derive(Default)]
pub struct Run {
    /// The spellings of the elements that it has opened and not closed.
    pub open: Vec<u32>,
    pub tokens: usize,
    /// The reader's bytes that have been copied and not yet written. A start tag's `>` goes with the next token.
    bytes: std::ops::Range<usize>,
    in_tag: bool,
}

/// Why a run ends at a token that has been read.
enum Stop {
    Declined(Kind),
    Invalid(Kind),
}

impl Run {
    /// Copies tokens that match `plain`, and the end tags of those, to at most `deepest` levels.
    #[inline]
    pub fn copy(
        &mut self,
        input: &mut Input,
        output: &mut Output,
        plain: Option<&mut Matcher>,
        deepest: usize,
    ) -> Result<(), Diagnostic> {
        self.open.clear();
        self.tokens = 0;
        let is_ready = input.is_between_tokens();
        let (Source::Xml(reader), Some(runtime), Output::Stream(stream), true) =
            (&mut input.source, &mut input.runtime, output, is_ready)
        else {
            return Ok(());
        };
        if !stream.takes_bytes() {
            return Ok(());
        }
        (self.bytes, self.in_tag) = (reader.offset()..reader.offset(), false);
        let stop = self.take_tokens(reader, runtime, stream, plain, deepest);
        self.write(reader, stream);
        if self.tokens > 0 {
            stream.after_bytes(self.open.iter().map(|spelling| reader.spelled(*spelling)), self.in_tag)?;
        }
        match stop? {
            Some(Stop::Invalid(kind)) => return Err(input.invalid(kind)),
            Some(Stop::Declined(kind)) => input.ahead = Some(kind),
            None => {}
        }
        Ok(())
    }

    #[inline(never)]
    fn take_tokens(
        &mut self,
        reader: &mut XmlReader,
        runtime: &mut Runtime,
        stream: &mut StreamOutput,
        mut plain: Option<&mut Matcher>,
        deepest: usize,
    ) -> Result<Option<Stop>, Diagnostic> {
        let takes_texts = plain.as_ref().is_none_or(|plain| plain.texts == Some(true));
        let mut is_own_end = false;
        while let Some(kind) = reader.advance_in_buffer() {
            let is_plain = match kind {
                Kind::Start => {
                    plain.as_mut().is_none_or(|plain| plain.start_named(reader.name().name()) == Some(true))
                        && self.open.len() < deepest
                        && stream.takes_as_written(reader)
                }
                Kind::End => !self.open.is_empty(),
                _ => true,
            };
            if !is_plain || reader.has_text() && !takes_texts && (kind == Kind::Text || runtime.admits_text()) {
                return Ok(Some(Stop::Declined(kind)));
            }
            let is_token = Input::keeps_space(reader, runtime, kind);
            if is_token {
                self.text(reader, stream, reader.token_offset())?;
            }
            if !Input::validate_xml(reader, runtime, kind, &mut || ())? {
                return Ok(Some(Stop::Invalid(kind)));
            }
            if !is_token && kind != Kind::Text && reader.has_text() {
                if stream.carries_space(kind == Kind::End && self.in_tag) {
                    (self.bytes.end, self.in_tag) = (reader.token_offset(), false);
                } else {
                    self.leave_out_space(reader, stream, kind);
                }
            }
            match kind {
                Kind::Start => {
                    (self.bytes.end, self.in_tag) = (reader.raw_end(), true);
                    is_own_end = reader.is_empty_element();
                    self.open.push(reader.spelling());
                    self.tokens += 1;
                    stream.start::<false>(reader)?;
                }
                Kind::End => {
                    if self.in_tag && !is_own_end {
                        self.write(reader, stream);
                        stream.bytes("/>");
                        self.bytes.start = reader.offset();
                    }
                    (self.bytes.end, self.in_tag) = (reader.offset(), false);
                    self.open.pop();
                    self.tokens += 1;
                    stream.end::<false>(reader.name())?;
                }
                _ => self.text(reader, stream, reader.offset())?,
            }
        }
        Ok(None)
    }

    #[inline(always)]
    fn text(&mut self, reader: &XmlReader, stream: &mut StreamOutput, end: usize) -> Result<(), Diagnostic> {
        (self.bytes.end, self.in_tag) = (end, false);
        self.tokens += 1;
        stream.piece::<false>(reader.text(), true)
    }

    /// Goes on from the current tag, without the white space before it.
    #[cold]
    fn leave_out_space(&mut self, reader: &XmlReader, stream: &mut StreamOutput, kind: Kind) {
        self.write(reader, stream);
        if self.in_tag && kind == Kind::Start {
            stream.bytes(">");
            self.in_tag = false;
        }
        self.bytes = reader.token_offset()..reader.token_offset();
    }

    fn write(&mut self, reader: &XmlReader, stream: &mut StreamOutput) {
        if !self.bytes.is_empty() {
            stream.bytes(reader.bytes(self.bytes.clone()));
            self.bytes.start = self.bytes.end;
        }
    }
}
