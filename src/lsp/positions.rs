//! The protocol's positions and URIs.

use gen_lsp_types::{self as protocol, Position, Uri};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// What the client counts columns in.
#[derive(Clone, Copy)]
pub enum Encoding {
    Utf8,
    Utf16,
}

impl Encoding {
    fn width(self, character: char) -> u32 {
        match self {
            Encoding::Utf8 => character.len_utf8() as u32,
            Encoding::Utf16 => character.len_utf16() as u32,
        }
    }
}

/// Converts between the bytes of a text and positions in it.
pub struct Lines<'a> {
    text: &'a str,
    starts: Vec<usize>,
    encoding: Encoding,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str, encoding: Encoding) -> Self {
        let ends = text.match_indices(['\n', '\r']).filter(|(at, _)| !text[*at..].starts_with("\r\n"));
        Lines { text, starts: [0].into_iter().chain(ends.map(|(at, _)| at + 1)).collect(), encoding }
    }

    pub fn width(&self, text: &str) -> u32 {
        text.chars().map(|character| self.encoding.width(character)).sum()
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = self.text.floor_char_boundary(offset);
        let line = self.starts.partition_point(|start| *start <= offset) - 1;
        Position { line: line as u32, character: self.width(&self.text[self.starts[line]..offset]) }
    }

    pub fn range(&self, range: Range<usize>) -> protocol::Range {
        protocol::Range { start: self.position(range.start), end: self.position(range.end) }
    }

    /// A position past the end of its line, or of the text, is at that end.
    pub fn offset(&self, position: Position) -> usize {
        let Some(&start) = self.starts.get(position.line as usize) else { return self.text.len() };
        let mut column = 0;
        let is_reached = |character: char| {
            column += self.encoding.width(character);
            column > position.character || matches!(character, '\n' | '\r')
        };
        self.text[start..].find(is_reached).map_or(self.text.len(), |length| start + length)
    }

    pub fn offsets(&self, range: protocol::Range) -> Range<usize> {
        let start = self.offset(range.start);
        start..self.offset(range.end).max(start)
    }
}

pub fn path_of(uri: &Uri) -> Option<PathBuf> {
    let encoded = uri.as_ref().strip_prefix("file://")?.trim_start_matches("localhost");
    let path = percent_encoding::percent_decode_str(encoded).decode_utf8().ok()?;
    Some(PathBuf::from(if cfg!(windows) { path.trim_start_matches('/') } else { &path }))
}

pub fn uri_of(path: &Path) -> Uri {
    const ESCAPED: &percent_encoding::AsciiSet =
        &percent_encoding::NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');
    let path = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    format!("file:///{}", percent_encoding::utf8_percent_encode(path.trim_start_matches('/'), ESCAPED)).into()
}
