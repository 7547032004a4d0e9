//! The bytes of an output: those that are copied into its buffer as they are, and their way on to the sink.

use super::{BUFFER, StreamOutput};
use crate::alphabet::QName;
use crate::diagnostic::{Code, Diagnostic, Place};
use crate::interpret::files::Sink;
use crate::stream::{Tag, Writer};

impl StreamOutput<'_> {
    /// Whether bytes of an XML input can be written here as they are.
    #[inline]
    pub fn takes_bytes(&self) -> bool {
        matches!(self.writer, Writer::Xml(_)) && !self.indents && !self.in_text && self.depth > 0
    }

    #[inline]
    pub fn takes_as_written(&self, tag: &impl Tag) -> bool {
        matches!(&self.writer, Writer::Xml(xml) if tag.raw().is_some() && xml.has_prefixes_of(tag))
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

    #[inline]
    pub(super) fn drain_if_full(&mut self) -> Result<(), Diagnostic> {
        if self.buffer.len() < self.full { Ok(()) } else { self.drain() }
    }

    #[inline(never)]
    pub(super) fn drain(&mut self) -> Result<(), Diagnostic> {
        self.error.take().map_or(Ok(()), Err)?;
        if self.refusal.is_some() {
            self.buffer.clear();
        }
        let written = self.writer.hand_over(&mut self.buffer, self.sink.writer());
        self.full = self.buffer.len() + BUFFER;
        written.map_err(|error| self.unwritable(&error))
    }

    pub(super) fn drain_and_flush(&mut self) -> Result<(), Diagnostic> {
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
}
