//! Lines, columns and excerpts, worked out only when they are asked for.

use crate::diagnostic::Position;

/// An excerpt shows up to this many bytes on either side of its point.
pub(super) const EXCERPT: usize = 60;

/// A line and a column, both from 1: small enough to keep for an error that shows only later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark {
    pub line: u64,
    pub column: u64,
}

impl Mark {
    pub const START: Mark = Mark { line: 1, column: 1 };

    /// Where `text` ends if it starts here.
    pub(super) fn after(self, text: &str) -> Mark {
        let Some(last) = memchr::memrchr(b'\n', text.as_bytes()) else {
            return Mark { column: self.column + text.chars().count() as u64, ..self };
        };
        let lines = memchr::memchr_iter(b'\n', &text.as_bytes()[..=last]).count();
        Mark { line: self.line + lines as u64, column: text[last..].chars().count() as u64 }
    }
}

/// The position of `text[at..]`, which is at `mark`. The tag, reference or word there is highlighted.
pub(super) fn position(file: &str, mark: Mark, text: &str, at: usize) -> Position {
    let before = &text[text.ceil_char_boundary(at.saturating_sub(EXCERPT))..at];
    let before = before.rsplit('\n').next().unwrap_or_default();
    let after = text[at..text.floor_char_boundary(at + EXCERPT)].split('\n').next().unwrap_or_default();
    let first = after.chars().next().map_or(0, char::len_utf8);
    let length = match after.as_bytes().first() {
        Some(b'<') => after.find('>').map(|end| end + 1),
        Some(b'&' | b'%') => after.find([';', ' ', '<']).map(|end| end + 1),
        _ => after.find([' ', '<', '>', '=', '"', '\'']),
    };
    let highlight = before.len()..before.len() + length.unwrap_or(after.len()).max(first);
    Position { file: file.into(), line: mark.line, column: mark.column, excerpt: [before, after].concat(), highlight }
}

/// Nested names as `/a/b`, without the middle of a very long path.
pub fn path<'a>(names: impl Iterator<Item = &'a str>) -> String {
    const SHOWN: usize = 8;
    let mut names: Vec<&str> = names.collect();
    if names.len() > 3 * SHOWN {
        names.splice(SHOWN..names.len() - SHOWN, ["…"]);
    }
    format!("/{}", names.join("/"))
}
