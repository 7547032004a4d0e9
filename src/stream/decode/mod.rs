//! Bytes to text, a block at a time. What comes out is UTF-8. For XML it holds only characters that XML allows, and
//! has `\n` for every line end, so that nothing downstream looks at any of that again.

mod encoding;
mod feed;

pub use encoding::Encoding;
pub(super) use feed::Feed;

use super::place::{Mark, position};
use crate::diagnostic::{Diagnostic, Place};
use encoding::{DECLARATION_BYTES, Transcoder};
use std::io::{self, Read};

const BLOCK: usize = 128 << 10;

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
        }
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
        let mut start = 0;
        let is_unmarked = !self.is_xml && self.forced.is_none() && self.block[0].is_ascii();
        let transcoder = match &mut self.transcoder {
            Some(transcoder) => transcoder,
            // A first token may be shorter than a byte-order mark, and must not wait for more.
            empty if is_unmarked => empty.insert(Transcoder::new(Encoding::UTF_8)),
            empty => match encoding::detect(&self.block[..self.filled], self.ended, self.forced.as_deref())? {
                Some((encoding, mark)) => {
                    start = mark;
                    empty.insert(Transcoder::new(encoding))
                }
                None => return Ok(true),
            },
        };
        let mut bytes = &self.block[start..self.filled];
        if self.several_documents && !transcoder.encoding.is_utf16() {
            (bytes, self.offered) = until_other_encoding(bytes, transcoder.encoding, self.ended);
        }
        let last = self.ended && self.offered.is_none();
        let transcoded = transcoder.convert(bytes, last);
        let forbidden = self.is_xml.then(|| first_forbidden(transcoded.text)).flatten();
        let (allowed, rest) = transcoded.text.split_at(forbidden.unwrap_or(transcoded.text.len()));
        match self.is_xml {
            true => push_lines(text, allowed, &mut self.after_return),
            false => text.push_str(allowed),
        }
        if let Some(mut error) = rest.chars().next().map(forbidden_character).or(transcoded.error) {
            error.help = if self.is_xml { error.help.take() } else { Some("name its encoding with --encoding".into()) };
            return Err(error);
        }
        let used = start + transcoded.bytes_used;
        self.block.copy_within(used..self.filled, 0);
        self.filled -= used;
        Ok(!last)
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

/// The offset of the first control character, U+FFFE or U+FFFF.
fn first_forbidden(text: &str) -> Option<usize> {
    const STRIDE: usize = 256;
    let bytes = text.as_bytes();
    let control = |byte: u8| (byte < 0x20) & (byte != b'\t') & (byte != b'\n') & (byte != b'\r');
    let exactly = |at: &usize| control(bytes[*at]) || matches!(bytes[*at..], [0xEF, 0xBF, 0xBE | 0xBF, ..]);
    // Without a branch, so that it is vectorised; few strides of real text need the exact look.
    let suspect = |stride: &[u8]| stride.iter().fold(false, |found, &byte| found | control(byte) | (byte == 0xEF));
    let mut suspects = bytes.chunks(STRIDE).enumerate().filter(|(_, stride)| suspect(stride));
    suspects.find_map(|(index, stride)| (index * STRIDE..index * STRIDE + stride.len()).find(exactly))
}

fn forbidden_character(character: char) -> Diagnostic {
    let message = format!("the character U+{:04X} is not allowed in XML", u32::from(character));
    let error = Diagnostic::error("bad-character", Place::Nowhere, message);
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
