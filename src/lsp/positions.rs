//! The protocol's positions and URIs.

use serde_json::{Value, json};
use std::ops::Range;
use std::path::{Path, PathBuf};

pub struct Lines<'a> {
    text: &'a str,
    starts: Vec<usize>,
    is_utf8: bool,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str, is_utf8: bool) -> Self {
        let ends = text.match_indices(['\n', '\r']).filter(|(at, _)| !text[*at..].starts_with("\r\n"));
        Lines { text, starts: [0].into_iter().chain(ends.map(|(at, _)| at + 1)).collect(), is_utf8 }
    }

    pub fn width(&self, text: &str) -> usize {
        if self.is_utf8 { text.len() } else { text.encode_utf16().count() }
    }

    pub fn line_and_column(&self, offset: usize) -> [usize; 2] {
        let offset = self.text.floor_char_boundary(offset);
        let line = self.starts.partition_point(|start| *start <= offset) - 1;
        [line, self.width(&self.text[self.starts[line]..offset])]
    }

    pub fn position(&self, offset: usize) -> Value {
        let [line, character] = self.line_and_column(offset);
        json!({ "line": line, "character": character })
    }

    pub fn range(&self, range: Range<usize>) -> Value {
        json!({ "start": self.position(range.start), "end": self.position(range.end) })
    }

    /// A position past the end of its line, or of the text, is at that end.
    pub fn offset(&self, position: &Value) -> usize {
        let [line, mut left] = ["line", "character"].map(|field| position[field].as_u64().unwrap_or(0) as usize);
        let Some(&start) = self.starts.get(line) else { return self.text.len() };
        let is_reached = |character: char| {
            let rest = left.checked_sub(if self.is_utf8 { character.len_utf8() } else { character.len_utf16() });
            left = rest.unwrap_or(0);
            rest.is_none() || matches!(character, '\n' | '\r')
        };
        self.text[start..].find(is_reached).map_or(self.text.len(), |length| start + length)
    }

    pub fn offsets(&self, range: &Value) -> Range<usize> {
        let start = self.offset(&range["start"]);
        start..self.offset(&range["end"]).max(start)
    }
}

pub fn path_of(uri: &str) -> Option<PathBuf> {
    let encoded = uri.strip_prefix("file://")?.trim_start_matches("localhost");
    let path = percent_encoding::percent_decode_str(encoded).decode_utf8().ok()?;
    Some(PathBuf::from(if cfg!(windows) { path.trim_start_matches('/') } else { &path }))
}

pub fn uri_of(path: &Path) -> String {
    const ESCAPED: &percent_encoding::AsciiSet =
        &percent_encoding::NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');
    let path = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    format!("file:///{}", percent_encoding::utf8_percent_encode(path.trim_start_matches('/'), ESCAPED))
}
