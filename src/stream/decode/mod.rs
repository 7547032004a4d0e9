//! Bytes to text, a block at a time. What comes out is UTF-8. For XML it holds only characters that XML allows, and
//! has `\n` for every line end, so that nothing downstream looks at any of that again.

mod encoding;
mod feed;
mod mend;

pub use encoding::Encoding;
pub(super) use feed::Feed;
pub(super) use mend::AtFault;

use super::notices::Repair;
use super::place::{Mark, position};
use crate::diagnostic::{Code, Diagnostic, Place};
use encoding::{DECLARATION_BYTES, Transcoder};
use std::io::{self, Read};
use std::ops::Range;

const BLOCK: usize = 128 << 10;

/// After a fault, a block is converted this many bytes at a time, so that each fault costs little.
const WINDOW: usize = 256;

const REPLACEMENT: &str = "\u{FFFD}";

/// Decodes a whole program or schema file. Line ends become `\n`.
pub fn decode_source(name: &str, bytes: &[u8]) -> Result<String, Diagnostic> {
    let mut text = String::new();
    let error = match encoding::detect(bytes, true, None) {
        Ok(detected) => {
            let (encoding, mark) = detected.unwrap_or((Encoding::UTF_8, 0));
            let mut transcoder = Transcoder::new(encoding);
            let transcoded = transcoder.convert(&bytes[mark..], true);
            push_lines(&mut text, transcoded.text, &mut false);
            transcoded.error
        }
        Err(error) => Some(error),
    };
    let Some(mut error) = error else { return Ok(text) };
    error.place = position(name, Mark::START.after(&text), &text, text.len()).into();
    error.help = Some("save the file as UTF-8".into());
    Err(error)
}

pub(super) struct Decoder {
    bytes: Box<dyn Read + Send>,
    forced: Option<String>,
    is_xml: bool,
    /// Whether a later XML declaration may change the encoding.
    several_documents: bool,
    transcoder: Option<Transcoder>,
    /// The encoding of a declaration that ends the last block. Only the reader knows whether it is markup.
    offered: Option<Encoding>,
    block: Vec<u8>,
    filled: usize,
    ended: bool,
    after_return: bool,
    at_fault: AtFault,
}

impl Decoder {
    pub fn new(bytes: Box<dyn Read + Send>, forced: Option<String>, several_documents: bool) -> Self {
        Decoder {
            bytes,
            several_documents: several_documents && forced.is_none(),
            forced,
            is_xml: true,
            transcoder: None,
            offered: None,
            block: vec![0; 8 * DECLARATION_BYTES],
            filled: 0,
            ended: false,
            after_return: false,
            at_fault: AtFault::Fail,
        }
    }

    pub fn with(self, at_fault: AtFault) -> Self {
        Decoder { at_fault, ..self }
    }

    /// For the other formats, which declare no encoding and may hold any character.
    pub fn for_notation(bytes: Box<dyn Read + Send>, forced: Option<String>) -> Self {
        Decoder { is_xml: false, ..Decoder::new(bytes, forced, false) }
    }

    /// Appends a block, perhaps an empty one, and tells whether more may come. An error lies just after the text.
    pub fn read(&mut self, text: &mut String) -> Result<bool, Diagnostic> {
        if self.offered.take().is_none() {
            self.fill()?;
        }
        self.at_fault.begin_block(text);
        let mut start = 0;
        let is_unmarked = !self.is_xml && self.forced.is_none() && self.block[0].is_ascii();
        let mut transcoder = match self.transcoder.take() {
            Some(transcoder) => transcoder,
            // A first token may be shorter than a byte-order mark, and must not wait for more.
            None if is_unmarked => Transcoder::new(Encoding::UTF_8),
            None => match self.detect(text)? {
                Some((encoding, mark)) => {
                    start = mark;
                    Transcoder::new(encoding)
                }
                None => return Ok(true),
            },
        };
        let mut end = self.filled;
        if self.several_documents && !transcoder.encoding.is_utf16() {
            let (bytes, offered) = until_other_encoding(&self.block[start..end], transcoder.encoding, self.ended);
            (end, self.offered) = (start + bytes.len(), offered);
        }
        let last = self.ended && self.offered.is_none();
        let used = self.convert(&mut transcoder, start..end, last, text)?;
        self.transcoder = Some(transcoder);
        self.at_fault.count_lines(text);
        self.block.copy_within(used..self.filled, 0);
        self.filled -= used;
        Ok(!last)
    }

    fn detect(&mut self, text: &mut String) -> Result<Option<(Encoding, usize)>, Diagnostic> {
        let bytes = &self.block[..self.filled];
        encoding::detect(bytes, self.ended, self.forced.as_deref()).or_else(|error| {
            let Some(seen) = encoding::contradicted(bytes) else { return Err(error) };
            self.several_documents = false;
            self.at_fault.repair(Repair::WrongEncoding, error, text, "").map(|()| Some(seen))
        })
    }

    /// Appends the text of a stretch of the block, and tells how far it got: a character may be cut at the end.
    fn convert(
        &mut self,
        transcoder: &mut Transcoder,
        mut stretch: Range<usize>,
        last: bool,
        text: &mut String,
    ) -> Result<usize, Diagnostic> {
        let mut end = stretch.end;
        loop {
            let transcoded = transcoder.convert(&self.block[stretch.start..end], last && end == stretch.end);
            stretch.start += transcoded.bytes_used;
            let mut rest = transcoded.text;
            while let Some((at, character)) = self.is_xml.then(|| first_forbidden(rest)).flatten() {
                push_lines(text, &rest[..at], &mut self.after_return);
                self.at_fault.repair(Repair::ForbiddenCharacter, forbidden_character(character), text, REPLACEMENT)?;
                (rest, self.after_return) = (&rest[at + character.len_utf8()..], false);
            }
            match self.is_xml {
                true => push_lines(text, rest, &mut self.after_return),
                false => text.push_str(rest),
            }
            match transcoded.error {
                Some(error) if !self.is_xml => return Err(error.with_help("name its encoding with --encoding")),
                Some(error) => {
                    self.at_fault.repair(Repair::UndecodableBytes, error, text, REPLACEMENT)?;
                    self.after_return = false;
                }
                None if end == stretch.end => return Ok(stretch.start),
                None => {}
            }
            end = stretch.end.min(stretch.start + WINDOW);
        }
    }

    fn accept_encoding(&mut self) {
        if let Some(encoding) = self.offered {
            self.transcoder = Some(Transcoder::new(encoding));
        }
    }

    fn fill(&mut self) -> Result<(), Diagnostic> {
        while !self.ended {
            match self.bytes.read(&mut self.block[self.filled..]) {
                Ok(count) => {
                    self.filled += count;
                    self.ended = count == 0;
                    if self.filled == self.block.len() {
                        self.block.resize(BLOCK.min(4 * self.filled), 0);
                    }
                    break;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(super::read_failure(error)),
            }
        }
        Ok(())
    }
}

/// Cuts `bytes` after the first declaration of another encoding, or before one that is not all there yet.
fn until_other_encoding(bytes: &[u8], current: Encoding, ended: bool) -> (&[u8], Option<Encoding>) {
    const OPENING: &[u8] = b"<?xml";
    for start in memchr::memmem::find_iter(bytes, OPENING) {
        let head = &bytes[start..bytes.len().min(start + DECLARATION_BYTES)];
        match memchr::memchr(b'>', head) {
            Some(end) => match encoding::declared(&head[..end]) {
                Ok(other) if other != current && !other.is_utf16() => return (&bytes[..=start + end], Some(other)),
                _ => {}
            },
            None if !ended && head.len() < DECLARATION_BYTES => return (&bytes[..start], None),
            None => {}
        }
    }
    let begun = (1..OPENING.len()).find(|&length| !ended && bytes.ends_with(&OPENING[..length]));
    (&bytes[..bytes.len() - begun.unwrap_or(0)], None)
}

/// The first control character, U+FFFE or U+FFFF, with its offset.
fn first_forbidden(text: &str) -> Option<(usize, char)> {
    const STRIDE: usize = 256;
    let bytes = text.as_bytes();
    let control = |byte: u8| (byte < 0x20) & (byte != b'\t') & (byte != b'\n') & (byte != b'\r');
    let exactly = |at: &usize| control(bytes[*at]) || matches!(bytes[*at..], [0xEF, 0xBF, 0xBE | 0xBF, ..]);
    // Without a branch, so that it is vectorised; few strides of real text need the exact look.
    let suspect = |stride: &[u8]| stride.iter().fold(false, |found, &byte| found | control(byte) | (byte == 0xEF));
    let mut suspects = bytes.chunks(STRIDE).enumerate().filter(|(_, stride)| suspect(stride));
    let at = suspects.find_map(|(index, stride)| (index * STRIDE..index * STRIDE + stride.len()).find(exactly))?;
    Some((at, text[at..].chars().next()?))
}

fn forbidden_character(character: char) -> Diagnostic {
    let message = format!("the character U+{:04X} is not allowed in XML", u32::from(character));
    let error = Diagnostic::error(Code::BadCharacter, Place::Nowhere, message);
    match character {
        '\0' => error.with_note("the file may be binary, or in UTF-16 (see --encoding)"),
        _ => error,
    }
}

/// Appends `text` with `\r\n` and `\r` turned into `\n`.
fn push_lines(lines: &mut String, mut text: &str, after_return: &mut bool) {
    while !text.is_empty() {
        if std::mem::take(after_return) {
            text = text.strip_prefix('\n').unwrap_or(text);
        }
        let Some(end) = memchr::memchr(b'\r', text.as_bytes()) else { return lines.push_str(text) };
        lines.push_str(&text[..end]);
        lines.push('\n');
        text = &text[end + 1..];
        *after_return = true;
    }
}
