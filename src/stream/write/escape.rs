//! Escaping for XML, such that a conforming reader gives back the same string.

use crate::diagnostic::{Code, Diagnostic, Place};
use crate::stream::scan::{self, angle, below, equal};

/// The first byte of U+FFFE and U+FFFF, among other characters.
const NONCHARACTER_LEAD: u8 = 0xEF;

/// The bytes that need a second look: controls, and `marked`, less `plain`.
const fn special(marked: &[u8], plain: &[u8]) -> [bool; 256] {
    let mut table = [false; 256];
    let mut index = 0;
    while index < 0x20 {
        table[index] = true;
        if index < marked.len() {
            table[marked[index] as usize] = true;
        }
        index += 1;
    }
    index = 0;
    while index < plain.len() {
        table[plain[index] as usize] = false;
        index += 1;
    }
    table[NONCHARACTER_LEAD as usize] = true;
    table
}

/// Every `>` is escaped, because `]]>` can be split between two writes.
static IN_TEXT: [bool; 256] = special(b"<>&", b"\t\n");
static IN_ATTRIBUTE: [bool; 256] = special(b"<&\"", b"");

#[inline]
pub fn text(out: &mut String, text: &str) -> Result<(), Diagnostic> {
    escape(out, text, &IN_TEXT)
}

/// Writes `="value"`.
pub fn attribute_value(out: &mut String, value: &str) -> Result<(), Diagnostic> {
    out.push_str("=\"");
    escape(out, value, &IN_ATTRIBUTE)?;
    out.push('"');
    Ok(())
}

fn escape(out: &mut String, mut rest: &str, special: &[bool; 256]) -> Result<(), Diagnostic> {
    let may_be_special =
        |word| below(word, b' ') | angle(word) | equal(word, b'&') | equal(word, b'"') | equal(word, NONCHARACTER_LEAD);
    while let Some(at) = scan::find(rest, may_be_special) {
        out.push_str(&rest[..at]);
        let mut characters = rest[at..].chars();
        match characters.next().unwrap_or_default() {
            character if !special[usize::from(rest.as_bytes()[at])] => out.push(character),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '"' => out.push_str("&quot;"),
            '\t' => out.push_str("&#9;"),
            '\n' => out.push_str("&#10;"),
            '\r' => out.push_str("&#13;"),
            character @ ('\0'..' ' | '\u{FFFE}' | '\u{FFFF}') => return Err(bad_character(character)),
            character => out.push(character),
        }
        rest = characters.as_str();
    }
    out.push_str(rest);
    Ok(())
}

fn bad_character(character: char) -> Diagnostic {
    let message = format!("U+{:04X} is written, but XML cannot hold that character", u32::from(character));
    Diagnostic::error(Code::BadCharacter, Place::Nowhere, message).with_help("remove it first, with `replace`")
}
